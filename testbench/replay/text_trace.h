// Traces that are text: lists of pages or addresses, valgrind lackey logs, din and CSV.
#pragma once

#include "testbench/replay/trace.h"

namespace faultline::replay {

// Input::start_text must have succeeded.
std::unique_ptr<Trace> read_text_trace(Input input, const TraceOptions& options);

}  // namespace faultline::replay
