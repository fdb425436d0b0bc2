// What the command itself costs: starting a run, and a sweep beyond its simulations.
#include <algorithm>
#include <cmath>

#include "testbench/benchmarks/measure.h"
#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/utility.h"

namespace faultline::bench {
namespace {

double sweep_seconds(const test::TempFolder& out, const Arguments& more) {
  return measure(faultline(Arguments{"sweep", "--out", out.path()} + more)).seconds;
}

// A trivial program from start to exit, kernel and all, against QEMU's board with a small image.
FAULTLINE_BENCHMARK(start_up) {
  const Arguments trivial = test::utility({"exit"});
  const std::vector<Measurement> runs =
      race({faultline(Arguments{"run"} + trivial), test::qemu_bare("protection"),
            faultline(Arguments{"run", "--set", "dram.size=16GiB"} + trivial)},
           10);
  state.counters["ms"] = runs[0].seconds * 1e3;
  state.counters["16GiB_ms"] = runs[2].seconds * 1e3;
  state.counters["16GiB_MiB"] = static_cast<double>(runs[2].peak_kib) / 1024;
  goal_at_most(state, "times_qemu", runs[0].seconds / runs[1].seconds, 1);
}

// Each is the fastest of three, as in race(); a sweep needs a new folder every time.
FAULTLINE_BENCHMARK(sweep_two_jobs) {
  const Arguments grid =
      Arguments{"--vary", "run.seed=1..16"} + test::utility({"spin", "20000000"});
  double one = HUGE_VAL;
  double two = HUGE_VAL;
  for (int round = 0; round < 3; ++round) {
    one = std::min(one, sweep_seconds(test::TempFolder(), Arguments{"--jobs", "1"} + grid));
    two = std::min(two, sweep_seconds(test::TempFolder(), Arguments{"--jobs", "2"} + grid));
  }
  goal_at_least(state, "speed_up", one / two, 1.8);
}

// The whole time of each point, its small simulation included. Seconds for 1,000 are ms for one.
FAULTLINE_BENCHMARK(sweep_overhead) {
  const test::TempFolder out;
  const Arguments grid{"--jobs", "1", "--vary", "run.seed=1..1000"};
  const double seconds = sweep_seconds(out, grid + test::utility({"exit"}));
  state.counters["reused_ms_per_point"] = sweep_seconds(out, grid + test::utility({"exit"}));
  goal_at_most(state, "ms_per_point", seconds, 50);
}

}  // namespace
}  // namespace faultline::bench
