// Tells the formats apart.
#include "testbench/replay/trace.h"

#include <fmt/core.h>

#include "hw/core/outcome.h"
#include "testbench/replay/champsim.h"
#include "testbench/replay/input.h"
#include "testbench/replay/record.h"
#include "testbench/replay/text_trace.h"

namespace faultline::replay {

std::unique_ptr<Trace> open_trace(const std::string& path, const TraceOptions& options) {
  return open_trace(Input::from_file(path), options);
}

std::unique_ptr<Trace> open_trace(Input input, const TraceOptions& options) {
  const bool detect = options.format == Format::detect;
  const std::string_view sample = input.peek(4 * kib).substr(0, 4 * kib);
  if (options.format == Format::record || (detect && sample.starts_with(record_magic))) {
    return read_record(std::move(input), options);
  }
  if (options.format != Format::champsim && input.start_text()) {
    return read_text_trace(std::move(input), options);
  }
  if (options.format == Format::champsim || (detect && looks_like_champsim(sample))) {
    return std::make_unique<ChampSimTrace>(std::move(input), options.page_bits());
  }
  throw InputError(fmt::format(
      "{}: holds binary data{}; --format names the kinds of trace, which may be compressed with "
      "gzip, bzip2, xz or zstd but not packed with tar or zip",
      input.name(), detect ? " that is neither a record nor a ChampSim trace" : ", not text"));
}

}  // namespace faultline::replay
