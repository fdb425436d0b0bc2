// The built-in workloads: against qemu-riscv64, and against the misses that arithmetic predicts.
#include <gtest/gtest.h>

#include <algorithm>

#include "testbench/tests/support/faultline.h"

namespace faultline::test {
namespace {

struct Workload {
  const char* scenario;
  const char* program;
  Arguments arguments;  // NAME=VALUE, in the program's order.
};

Arguments settings_of(const Workload& workload) {
  Arguments settings;
  for (const std::string& argument : workload.arguments) settings.push_back("arg." + argument);
  return set(settings);
}

Arguments on_qemu(const Workload& workload) {
  Arguments command{"qemu-riscv64", share_path(std::string("programs/") + workload.program)};
  for (const std::string& argument : workload.arguments) {
    command.push_back(argument.substr(argument.find('=') + 1));
  }
  return command;
}

class Workloads : public testing::TestWithParam<Workload> {};

TEST_P(Workloads, PrintsWhatQemuDoesAndMarksItsRegion) {
  const Simulation run = simulate(Arguments{"run", GetParam().scenario} + settings_of(GetParam()));
  ASSERT_EQ(run.status, 0) << run;
  EXPECT_TRUE(run.out.starts_with(std::string(GetParam().program) + ": ok, ")) << run;
  EXPECT_EQ(run.out, run_process(on_qemu(GetParam())).out);
  EXPECT_GT(run["roi.cpu.instructions"], 1000);
  EXPECT_LT(run["roi.cpu.instructions"], run["cpu.instructions"]);
  EXPECT_EQ(run["roi.faults.minor"], 0) << "first touches belong before the region";
}

INSTANTIATE_TEST_SUITE_P(
    Small, Workloads,
    testing::Values(Workload{"stream", "stream", {"size=100KiB", "passes=3"}},
                    Workload{"strided", "strided", {"size=100KiB", "stride=1000", "passes=300"}},
                    Workload{"random-update", "random-update", {"size=100 kb", "updates=9000"}},
                    Workload{"pointer-chase", "pointer-chase", {"size=100K", "laps=2"}},
                    Workload{"hash-join", "hash-join", {"size=100KiB"}},
                    Workload{"graph-search", "graph-search", {"size=100KiB"}},
                    Workload{"matmul-naive", "matmul", {"size=50KiB"}},
                    Workload{"matmul-blocked", "matmul", {"size=50KiB", "block=7"}},
                    Workload{"black-scholes", "black-scholes", {"size=8KiB", "passes=2"}},
                    Workload{"sort", "sort", {"size=10KiB", "rounds=2"}},
                    Workload{"scatter", "random-update", {"size=1MiB", "updates=9000"}}),
    [](const auto& info) {
      std::string name = info.param.scenario;
      std::ranges::replace(name, '-', '_');
      return name;
    });

// A column of B spans 42 pages, and a tile of each matrix 3 or 4.
TEST(Matmul, TilesSpareASmallTlb) {
  const Arguments machine = set({"arg.size=500KiB", "dtlb.entries=24"});
  const Simulation naive = simulate(Arguments{"run", "matmul-naive"} + machine);
  const Simulation blocked = simulate(Arguments{"run", "matmul-blocked"} + machine);
  EXPECT_GE(naive["roi.dtlb.misses"], 146 * 146 * 41);
  EXPECT_LT(blocked["roi.dtlb.misses"], naive["roi.dtlb.misses"] / 50);
}

// Of 256 pages chosen uniformly, 32 are in the TLB.
TEST(RandomUpdate, MissesAsOftenAsChancePredicts) {
  const Simulation run = simulate(Arguments{"run", "random-update"} +
                                  set({"arg.size=1MiB", "arg.updates=100000", "dtlb.entries=32"}));
  EXPECT_NEAR(run["roi.dtlb.misses"] / 100'000, 1 - 32.0 / 256, 0.01);
}

TEST(WorkloadArguments, ABadSizeIsNamed) {
  for (const char* size : {"arg.size=lots", "arg.size=0", "arg.size=-1", "arg.size=1.5MiB"}) {
    const ProcessResult run = run_faultline({"run", "stream", "--set", size});
    EXPECT_EQ(run.status, 1) << run;
    EXPECT_NE(run.err.find("stream: SIZE is"), std::string::npos) << run;
  }
}

}  // namespace
}  // namespace faultline::test
