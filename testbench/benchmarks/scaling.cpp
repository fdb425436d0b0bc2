// Ten times the instructions, frames, processes or TLB entries must cost no more than the job
// needs. `growth` is the host time for each unit of work in the large run, over that in the small
// one.
#include <fmt/core.h>

#include "testbench/benchmarks/measure.h"
#include "testbench/tests/support/bare.h"

namespace faultline::bench {
namespace {

// 1 is ideal; the rest allows for the host's own caches, which a larger job outgrows.
constexpr double most_growth = 1.5;

void compare(benchmark::State& state, const Arguments& small, const Arguments& large,
             const std::string& work) {
  const std::vector<Measurement> runs = race({faultline(small), faultline(large)});
  const double more_work = runs[1][work] / runs[0][work];
  state.counters["times_work"] = more_work;
  state.counters["times_seconds"] = runs[1].seconds / runs[0].seconds;
  state.counters["more_MiB"] = static_cast<double>(runs[1].peak_kib - runs[0].peak_kib) / 1024;
  goal_at_most(state, "growth", runs[1].seconds / runs[0].seconds / more_work, most_growth);
}

FAULTLINE_BENCHMARK(scaling_instructions) {
  compare(state, {"boot", test::bare_image("sort-short")}, {"boot", test::bare_image("sort")},
          "cpu.instructions");
}

// The same number of faults, over twice as many pages as there are frames.
FAULTLINE_BENCHMARK(scaling_frames) {
  const auto with = [](int frames) {
    return Arguments{"run", "strided"} + test::set({fmt::format("kernel.frames={}", frames),
                                                    fmt::format("arg.size={}KiB", 8 * frames),
                                                    fmt::format("arg.passes={}", 20'000 / frames)});
  };
  compare(state, with(500), with(5000), "kernel.evictions");
}

// Each process does the same job. The quantum is short, so that they all run at once.
FAULTLINE_BENCHMARK(scaling_processes) {
  const test::TempFolder folder;
  const auto with = [&](int copies) {
    const std::string text =
        fmt::format("[[program]]\npath = 'sort'\nargs = ['16KiB', '20']\ncopies = {}\n", copies);
    return Arguments{"run", folder.write(fmt::format("{}.toml", copies), text), "--set",
                     "kernel.quantum=500us"};
  };
  compare(state, with(10), with(100), "cpu.instructions");
}

// Nearly every access of this image misses at both sizes, and so searches and replaces.
FAULTLINE_BENCHMARK(scaling_tlb_entries) {
  const Arguments scatter{"boot", test::bare_image("scatter")};
  compare(state, scatter + test::set({"dtlb.entries=32", "l2tlb.entries=512"}),
          scatter + test::set({"dtlb.entries=320", "l2tlb.entries=5120"}), "dtlb.accesses");
}

}  // namespace
}  // namespace faultline::bench
