// The rules that results rest on: a run is deterministic, looking and speed change nothing, and
// idle time costs the host nothing.
#include <gtest/gtest.h>

#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/utility.h"

namespace faultline::test {
namespace {

// Two processes that page against each other, with every source of chance in use.
struct Rules : ::testing::Test {
  Simulation simulated(const Arguments& more, const ProcessOptions& options = {}) const {
    Simulation result = simulate(Arguments{"run", scenario} + more, options);
    EXPECT_EQ(result.status, 0) << result;
    return result;
  }

  static void expect_same(const Simulation& first, const Simulation& second) {
    EXPECT_EQ(first.out, second.out);
    EXPECT_EQ(first.metrics.size(), second.metrics.size());
    for (const auto& [name, value] : first.metrics) EXPECT_EQ(second[name], value) << name;
  }

  TempFolder folder;
  const std::string scenario = folder.write("mix.toml", R"(
    [set]
    kernel.frames = 40
    kernel.quantum = "100us"
    dtlb = { entries = 8, policy = "random" }
    disk = { model = "ssd", error_rate = 0.02 }
    [[program]]
    path = "strided"
    args = ["192KiB", "1KiB", "2"]
    [[program]]
    path = ")" + guest_path("utility") + R"("
    args = ["chance"])");
};

TEST_F(Rules, TheSameInputsGiveTheSameBytes) {
  const auto outputs = [&](const std::string& name, const ProcessOptions& options) {
    const std::string stem = folder / name;
    const ProcessResult result = run_faultline(
        {"run", scenario, "--stats", stem + ".json", "--wave", stem + ".vcd"}, options);
    EXPECT_EQ(result.status, 0) << result;
    const std::string statistics = read_text(stem + ".json");
    return Arguments{result.out, statistics.substr(0, statistics.find("\"host\"")),
                     read_text(stem + ".vcd")};
  };
  const Arguments first = outputs("a", {});
  EXPECT_TRUE(has(first[1], "\"swap.outs\""));
  EXPECT_TRUE(first == outputs("other", {.folder = "/", .environment = {"TZ=JST-9", "LC_ALL=C"}}));
}

TEST_F(Rules, TheSeedIsWhereChanceComesFrom) {
  const Simulation first = simulated({});
  const Simulation second = simulated(set({"run.seed=2"}));
  EXPECT_NE(first.out, second.out);
  EXPECT_NE(first["dtlb.misses"], second["dtlb.misses"]);
}

TEST_F(Rules, LookingChangesNoMetric) {
  const Simulation plain = simulated({});
  ASSERT_GT(plain["swap.outs"], 0);
  for (const Arguments& look :
       {Arguments{"--wave", folder / "os.fst"},
        {"--wave", folder / "mmu.vcd", "--set", "wave.detail=mmu", "--set", "wave.max_size=4MiB"},
        {"--record", folder / "references"},
        {"--set", "run.interval=50us"},
        {"--out", folder / "out"}}) {
    SCOPED_TRACE(look[1]);
    expect_same(plain, simulated(look));
  }
}

TEST_F(Rules, NoIntervalHoldsMoreDiskTimeThanItsLength) {
  const std::string path = folder / "stats.json";
  const ProcessResult result = run_faultline(Arguments{"run", "belady", "--stats", path} +
                                             set({"disk.latency=2ms", "run.interval=500us"}));
  ASSERT_EQ(result.status, 0) << result;
  double most = 0;
  for (const auto& [name, value] : flatten_json(read_text(path))) {
    if (name.starts_with("/intervals/disk.busy_ns/")) most = std::max(most, std::stod(value));
  }
  EXPECT_NEAR(most, 500'000, 1000);
}

TEST_F(Rules, SpeedChangesNoMetric) {
  for (const Arguments& machine :
       {Arguments{},
        set({"dtlb.policy=plru", "itlb.entries=2", "l2tlb.entries=0", "cpu.frequency=1.3GHz"}),
        set({"l1d.size=0", "l1i.size=1KiB", "l2.size=0", "disk.model=hdd", "mmu.asid_bits=0"})}) {
    SCOPED_TRACE(::testing::PrintToString(machine));
    expect_same(simulated(machine), simulated(machine + set({"run.fast_paths=false"})));
  }
}

// The probe's page has left the TLB by then, so the store that ends the region takes time.
TEST_F(Rules, SpeedChangesNoMetricOfARegion) {
  const Arguments run =
      Arguments{"run", "random-update"} +
      set({"arg.size=1MiB", "arg.updates=2000", "dtlb.entries=2", "l2tlb.entries=32"});
  const Simulation fast = simulate(run);
  ASSERT_GT(fast["roi.cpu.cycles"], 0);
  expect_same(fast, simulate(run + set({"run.fast_paths=false"})));
}

// Valgrind counts the host's instructions, which no load on the host changes.
TEST_F(Rules, IdleTimeCostsTheHostNothing) {
  const auto cost = [&](const std::string& latency) {
    const ProcessResult result = run_process(
        Arguments{"valgrind", "--tool=cachegrind", "--cache-sim=no",
                  "--cachegrind-out-file=" + folder / "counts", faultline_path(), "run", "--stats",
                  folder / "stats.json", "--set", "disk.latency=" + latency} +
        utility({"exit"}));
    EXPECT_EQ(result.status, 0) << result;
    const std::string counts = read_text(folder / "counts");
    return std::pair{std::stod(counts.substr(counts.rfind("summary:") + sizeof "summary:")),
                     read_statistics(folder / "stats.json")["time.idle_ns"]};
  };
  const auto [short_cost, short_idle] = cost("1ms");
  const auto [long_cost, long_idle] = cost("1s");
  EXPECT_GT(long_idle, 900 * short_idle);
  const double more_waits_of_10_ms = (long_idle - short_idle) / 1e7;
  EXPECT_LT((long_cost - short_cost) / more_waits_of_10_ms, 500);
}

}  // namespace
}  // namespace faultline::test
