// What the RTL costs the host, on a program that is nearly all TLB hits and on one whose random
// updates miss and walk.
#include "testbench/benchmarks/measure.h"

namespace faultline::bench {
namespace {

void compare_modes(benchmark::State& state, const Arguments& run) {
  const auto in = [&](const std::string& mode) {
    return faultline(run + test::set({"rtl.mode=" + mode}));
  };
  const std::vector<Measurement> runs = race({in("off"), in("on"), in("lockstep")});
  state.counters["off_MIPS"] = runs[0].mips();
  state.counters["lockstep_MIPS"] = runs[2].mips();
  state.counters["on_times_slower"] = runs[1].seconds / runs[0].seconds;
  goal_at_least(state, "on_MIPS", runs[1].mips(), 1);
}

FAULTLINE_BENCHMARK(rtl_sort) {
  compare_modes(state, Arguments{"run", "sort"} + test::set({"arg.rounds=5"}));
}

FAULTLINE_BENCHMARK(rtl_scatter) {
  compare_modes(state,
                Arguments{"run", "scatter"} + test::set({"arg.size=4MiB", "arg.updates=500000"}));
}

}  // namespace
}  // namespace faultline::bench
