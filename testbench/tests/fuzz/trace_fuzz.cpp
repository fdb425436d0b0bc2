// The trace readers: any bytes are refused as bad input, or replay with no more faults than
// references. The input's length picks the options, so that a seed is an ordinary trace.
// Sources: testbench/replay/input.cpp testbench/replay/trace.cpp testbench/replay/text_*.cpp
// Sources: testbench/replay/record.cpp testbench/replay/frames.cpp sw/policy/*.cpp
#include <cstdlib>

#include "testbench/replay/frames.h"
#include "testbench/replay/input.h"
#include "testbench/replay/trace.h"

namespace faultline::replay {
namespace {

void replay_bytes(std::string_view bytes, const TraceOptions& options) {
  constexpr size_t most_steps = 100'000;  // A few compressed bytes can stand for any number.
  PageIndexer pages;
  std::vector<Step> steps;
  try {
    const auto trace = open_trace(Input::from_memory(bytes, "input"), options);
    for (std::vector<Event> events; steps.size() < most_steps; events.clear()) {
      if (trace->read_steps(steps, pages)) continue;
      trace->read(events);
      if (events.empty()) break;
      for (const Event& event : events) {
        const Step::Kind kind = event.kind == EventKind::free ? Step::free : Step::write;
        if (event.paged) steps.emplace_back(pages.index_of({event.page, event.space}), kind);
      }
    }
  } catch (const InputError& error) {
    if (!std::string_view(error.what()).starts_with("input:")) std::abort();
  }
  Frames frames(policy::kinds[bytes.size() % std::size(policy::kinds)], 3,
                {.tick = 5, .window = 4});
  frames.run({steps, pages.size()});
  if (frames.counts().faults > frames.counts().references) std::abort();
}

}  // namespace
}  // namespace faultline::replay

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace faultline::replay;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  replay_bytes(bytes, {});
  replay_bytes(bytes, {.format = static_cast<Format>(size % std::size(format_names)),
                       .radix = static_cast<Radix>(size % 3),
                       .numbers = static_cast<Numbers>(size / 3 % 3),
                       .column = size % 5 == 0 ? "2" : ""});
  return 0;
}
