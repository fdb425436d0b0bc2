// Faultline's speed on the default machine, with all timing on, beside QEMU with none.
#include <stdexcept>

#include "testbench/benchmarks/measure.h"
#include "testbench/tests/support/bare.h"

namespace faultline::bench {
namespace {

Arguments boot(const std::string& image) { return faultline({"boot", test::bare_image(image)}); }

void race_qemu(benchmark::State& state, const Arguments& ours, const Arguments& qemu, double goal,
               int rounds = 3) {
  const std::vector<Measurement> runs = race({ours, qemu}, rounds);
  // QEMU's console has the kernel's own messages too.
  if (runs[1].out.find(runs[0].out) == std::string::npos) {
    throw std::runtime_error("QEMU printed " + runs[1].out + "and Faultline " + runs[0].out);
  }
  state.counters["seconds"] = runs[0].seconds;
  state.counters["qemu_seconds"] = runs[1].seconds;
  state.counters["mips"] = runs[0].mips();
  goal_at_least(state, "times_qemu", runs[1].seconds / runs[0].seconds, goal);
}

FAULTLINE_BENCHMARK(speed_sort) { race_qemu(state, boot("sort"), test::qemu_bare("sort"), 0.5); }

FAULTLINE_BENCHMARK(speed_scatter) {
  race_qemu(state, boot("scatter"), test::qemu_bare("scatter"), 2.5);
}

FAULTLINE_BENCHMARK(speed_floating_point) {
  const std::vector<Measurement> runs =
      race({faultline({"run", "black-scholes", "--set", "arg.passes=1000"}), boot("sort")});
  state.counters["mips"] = runs[0].mips();
  state.counters["sort_mips"] = runs[1].mips();
  goal_at_least(state, "times_sort", runs[0].mips() / runs[1].mips(), 0.5);
}

// The gain must hold beyond the two speed images, so every workload shows its rate.
FAULTLINE_BENCHMARK(speed_workloads_mips) {
  for (const char* scenario : {"stream", "random-update", "pointer-chase", "hash-join",
                               "graph-search", "matmul-naive", "matmul-blocked", "sort"}) {
    state.counters[scenario] = race({faultline({"run", scenario})})[0].mips();
  }
}

// The image touches its 64 MiB table, and under 1 MiB more.
FAULTLINE_BENCHMARK(memory_beyond_touched) {
  const Measurement run = measure(boot("scatter-short") + test::set({"dram.size=16GiB"}));
  goal_at_most(state, "MiB", static_cast<double>(run.peak_kib) / 1024 - 64, 64);
}

// With 1 GiB of swap, and a working set four times the frames: DRAM and swap hold 80 MiB at most.
FAULTLINE_BENCHMARK(memory_beyond_touched_when_swapping) {
  const Measurement run =
      measure(faultline({"run", "strided"}) +
              test::set({"arg.size=64MiB", "arg.passes=2", "kernel.frames=4096"}));
  goal_at_most(state, "MiB", static_cast<double>(run.peak_kib) / 1024 - (64 + 16), 64);
}

}  // namespace
}  // namespace faultline::bench
