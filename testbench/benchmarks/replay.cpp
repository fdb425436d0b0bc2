// The speed of `faultline replay` on a record, and how its time and memory grow with the trace.
#include <cmath>

#include "hw/core/random.h"
#include "testbench/benchmarks/measure.h"
#include "testbench/io/files.h"
#include "testbench/replay/record.h"

namespace faultline::bench {
namespace {

constexpr uint64_t pages = 65'536;
constexpr uint64_t frames = 8192;
constexpr uint64_t long_trace = 100'000'000;

// Independent references with Zipf's distribution, a third of them stores. About a quarter fault,
// so this is much harder than a program's trace.
std::string write_record(const std::string& path, uint64_t references) {
  AtomicFile file(path);
  replay::RecordWriter writer([&](std::string_view bytes) { file.write(bytes); }, 4096);
  Random random(1, "replay");
  for (uint64_t rank = 0; rank < pages; ++rank) {
    const uint64_t page = random.next() >> 37;
    writer.number_of({static_cast<uint32_t>(rank), page, page});
  }
  for (uint64_t i = 0; i < references; ++i) {
    const double share = static_cast<double>(random.next() >> 11) / (uint64_t{1} << 53);
    const auto rank = static_cast<uint64_t>(std::exp2(share * std::log2(pages))) - 1;
    writer.reference(rank, i % 3 == 0 ? Access::store : Access::load);
  }
  writer.finish();
  file.commit();
  return path;
}

void measure_policy(benchmark::State& state, const std::string& policy) {
  const test::TempFolder folder;
  const auto command = [&](const std::string& name, uint64_t references) {
    return faultline({"replay", write_record(folder / name, references), "--policy", policy,
                      "--frames", std::to_string(frames), "--json"});
  };
  const auto runs = race({command("short", long_trace / 10), command("long", long_trace)});
  state.counters["fault_rate"] =
      std::stod(test::flatten_json(runs[1].out)["/0/faults"]) / long_trace;
  state.counters["times_seconds"] = runs[1].seconds / runs[0].seconds;
  state.counters["more_MiB"] = static_cast<double>(runs[1].peak_kib - runs[0].peak_kib) / 1024;
  goal_at_least(state, "M_references_a_second", long_trace / runs[1].seconds / 1e6, 30);
}

FAULTLINE_BENCHMARK(replay_lru) { measure_policy(state, "lru"); }
FAULTLINE_BENCHMARK(replay_clock) { measure_policy(state, "clock"); }

}  // namespace
}  // namespace faultline::bench
