// The settings of the hart: its clock, and what each class of instruction costs before any stall.
#pragma once

#include "hw/core/types.h"

namespace faultline {

class Parameters;

struct CpuConfig {
  uint64_t frequency = 1'000'000'000;
  Cycles alu_latency{1};
  Cycles multiply_latency{3};
  Cycles divide_latency{20};
  Cycles load_latency{1};
  Cycles store_latency{1};
  Cycles atomic_latency{2};
  Cycles branch_latency{1};
  Cycles taken_penalty{1};
  Cycles float_latency{3};
  Cycles float_divide_latency{20};
  Cycles system_latency{2};
  Cycles trap_latency{5};
};

void declare(Parameters& parameters, CpuConfig& config);

}  // namespace faultline
