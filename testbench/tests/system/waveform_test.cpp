// Waveforms and intervals of whole runs, held against the statistics of the same runs.
#include "testbench/tests/support/waveform.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <csignal>
#include <numeric>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/faultline.h"

namespace faultline::test {
namespace {

using testing::HasSubstr;

constexpr uint64_t major = 2;  // Of kernel.fault_kind.
constexpr uint64_t idle = 2;   // Of cpu.state.

// 48 dirty pages go round in 32 frames, so after the first pass every touch writes and reads.
Arguments paging(const std::string& passes = "3") {
  return Arguments{"run", "strided"} +
         set({"arg.size=192KiB", "arg.passes=" + passes, "kernel.frames=32", "disk.latency=1ms"});
}

// A run that writes a VCD and, through --out, an FST.
struct BothFormats {
  Arguments options() const {
    return Arguments{"--wave", folder / "w.vcd", "--out", out} + set({"wave.format=fst"});
  }
  Waveform read() const {
    const Waveform waveform = read_waveform(folder / "w.vcd");
    EXPECT_TRUE(waveform == read_waveform(out + "/wave.fst"));
    EXPECT_TRUE(waveform == parse_vcd(read_text(folder / "w.vcd")));
    return waveform;
  }

  TempFolder folder;
  std::string out = folder / "out";
};

double ns(const Stretch& stretch) { return (stretch.second - stretch.first) / 1000.0; }

TEST(Waveform, HasTheStatisticsCountsAndLatenciesInItsEdges) {
  const BothFormats files;
  const Simulation run = simulate(paging() + files.options());
  ASSERT_EQ(run.status, 0) << run;
  EXPECT_THAT(run.err, testing::Not(HasSubstr("reported late")));
  const Waveform waveform = files.read();

  std::map<std::string, std::vector<double>> latencies;
  for (const Stretch& fault : waveform.stretches("kernel.fault_active")) {
    const bool is_major = waveform.value_at("kernel.fault_kind", fault.second - 1) == major;
    latencies[is_major ? "major" : "minor"].push_back(ns(fault));
  }
  EXPECT_GE(run["faults.major"], 3 * 48);
  for (const std::string kind : {"minor", "major"}) {
    std::vector<double>& all = latencies[kind];
    ASSERT_EQ(all.size(), run["faults." + kind]);
    std::ranges::sort(all);
    const std::string stem = "faults." + kind + "_latency_ns.";
    EXPECT_NEAR(all.back(), run[stem + "max"], 0.01);
    EXPECT_NEAR(all[(all.size() - 1) / 2], run[stem + "p50"], 0.01);
    EXPECT_NEAR(std::reduce(all.begin(), all.end()) / all.size(), run[stem + "mean"], 0.01);
  }
  EXPECT_EQ(waveform.stretches("mmu.page_fault").size(), run["faults.traps"]);
  EXPECT_EQ(waveform.stretches("kernel.writeback").size(), run["swap.outs"]);
  EXPECT_EQ(waveform.stretches("disk.irq").size(), run["disk.reads"] + run["disk.writes"]);
  EXPECT_EQ(waveform.stretches("kernel.thrashing").size(), run["kernel.thrashing_onsets"]);
  EXPECT_NEAR(waveform.end / 1000.0, run["time.total_ns"], 0.01);

  double idle_ns = 0;
  const Edges& states = waveform["cpu.state"];
  for (size_t i = 0; i + 1 < states.size(); ++i) {
    if (states[i].second == idle) idle_ns += ns({states[i].first, states[i + 1].first});
  }
  EXPECT_NEAR(idle_ns, run["time.idle_ns"], 0.01);
}

TEST(Waveform, ShowsOneFaultInOrderRoundATrigger) {
  const TempFolder folder;
  const Simulation run = simulate(
      paging() + Arguments{"--wave", folder / "w.fst"} +
      set({"wave.detail=mmu", "wave.trigger=major:100", "wave.before=200ns", "wave.after=200ns"}));
  ASSERT_EQ(run.status, 0) << run;
  EXPECT_THAT(run.err, testing::Not(HasSubstr("reported late")));
  const Waveform waveform = read_waveform(folder / "w.fst");

  const std::vector<Stretch> faults = waveform.stretches("kernel.fault_active");
  const auto fault = std::ranges::find(faults, waveform.begin + 200'001, &Stretch::first);
  ASSERT_NE(fault, faults.end());
  uint64_t time = fault->first;
  const auto next_rise = [&](const std::string& name) {
    for (const Stretch& stretch : waveform.stretches(name)) {
      if (stretch.first >= time) return time = stretch.first;
    }
    return time = UINT64_MAX;
  };
  EXPECT_EQ(next_rise("mmu.page_fault"), fault->first);
  EXPECT_EQ(waveform.value_at("mmu.vaddr", time - 1), waveform.value_at("mmu.fault_address", time));
  EXPECT_LT(next_rise("kernel.writeback"), fault->second);
  EXPECT_EQ(waveform.value_at("disk.write", next_rise("disk.dma_active")), 1U);
  EXPECT_LT(next_rise("disk.irq"), fault->second);
  EXPECT_EQ(waveform.value_at("disk.write", next_rise("disk.dma_active")), 0U);
  EXPECT_LT(next_rise("disk.irq"), fault->second);
  EXPECT_EQ(waveform.value_at("cpu.state", fault->second), 0U);
}

TEST(Waveform, OpensOnTheFirstMajorFaultThatTrapped) {
  const TempFolder folder;
  ASSERT_EQ(run_faultline(paging("1") + Arguments{"--out", folder.path()}).status, 0);
  const Waveform waveform = read_waveform(folder / "wave.vcd");
  std::vector<uint64_t> majors;
  for (const Stretch& fault : waveform.stretches("kernel.fault_active")) {
    if (waveform.value_at("kernel.fault_kind", fault.second - 1) == major) {
      majors.push_back(fault.first);
    }
  }
  const auto trapped = std::ranges::find_if(
      majors, [&](uint64_t at) { return waveform.value_at("mmu.page_fault", at) == 1; });
  ASSERT_NE(trapped, majors.end());
  EXPECT_NE(trapped, majors.begin());  // Loading the program comes before it.
  // The line holds the zoom, and then the markers.
  EXPECT_THAT(read_text(folder / "wave.gtkw"),
              testing::ContainsRegex("\n\\*[-.0-9]+ " + std::to_string(*trapped) + " "));
}

TEST(Waveform, StillOpensAfterASignal) {
  for (const int signal : {SIGINT, SIGTERM}) {
    const BothFormats files;
    Process process(Arguments{faultline_path()} + paging("100000000") + files.options());
    ASSERT_TRUE(eventually([&] {
      return !run_process({"find", files.folder.path(), "-name", ".w.vcd.*", "-size", "+0"})
                  .out.empty();
    }));
    EXPECT_FALSE(exists(files.folder / "w.vcd"));  // It has its name only when it is whole.
    process.signal(signal);
    EXPECT_EQ(process.wait().status, 128 + signal);
    EXPECT_EQ(files.read().stretches("mmu.page_fault").size(),
              read_statistics(files.out + "/stats.json")["faults.traps"]);
    EXPECT_TRUE(exists(files.out + "/report.html"));
  }
}

TEST(Waveform, StillOpensAfterALimitAndAfterTheKernelStops) {
  for (const auto& [setting, reason] :
       {std::pair("run.max_time=30ms", "limit"), std::pair("kernel.frames=1", "kernel.frames")}) {
    const BothFormats files;
    const Simulation run = simulate(paging() + set({setting}) + files.options());
    EXPECT_EQ(run.status, 3) << run;
    EXPECT_THAT(run.err, HasSubstr(reason));
    const Waveform waveform = files.read();
    EXPECT_GT(run["faults.traps"], 0);
    EXPECT_EQ(waveform.stretches("mmu.page_fault").size(), run["faults.traps"]);
    EXPECT_NEAR(waveform.end / 1000.0, run["time.total_ns"], 0.01);
  }
}

TEST(Waveform, IsTheSameEveryTimeAndChangesNoMetric) {
  const BothFormats first;
  const BothFormats second;
  const Arguments watch = set({"run.interval=7ms"});
  const Simulation watched = simulate(paging("1") + watch + first.options());
  simulate(paging("1") + watch + second.options());

  EXPECT_EQ(watched.metrics, simulate(paging("1")).metrics);
  for (const char* name :
       {"w.vcd", "out/wave.fst", "out/perfetto.json", "out/profile.json", "out/intervals.csv"}) {
    EXPECT_TRUE(read_text(first.folder / name) == read_text(second.folder / name)) << name;
  }
}

TEST(Waveform, ShowsTheFaultsOfAGuestThatDoesNotUseTheProbePort) {
  const BothFormats files;
  const Simulation run = simulate(Arguments{"boot", bare_image("translation")} + files.options());
  ASSERT_EQ(run.status, 0) << run;
  const Waveform waveform = files.read();

  std::map<uint64_t, double> by_cause;
  for (const Stretch& trap : waveform.stretches("mmu.page_fault")) {
    ++by_cause[waveform.value_at("mmu.fault_cause", trap.first)];
  }
  EXPECT_THAT(by_cause, testing::ElementsAre(testing::Pair(12, run["faults.fetch"]),
                                             testing::Pair(13, run["faults.load"]),
                                             testing::Pair(15, run["faults.store"])));
  EXPECT_FALSE(run.metrics.contains("faults.major"));
}

TEST(Waveform, SaysUnderItsOwnNameThatItReachedTheSizeCap) {
  const TempFolder folder;
  const ProcessResult result = run_faultline(paging() + set({"wave.max_size=16KiB"}) +
                                             Arguments{"--quiet", "--wave", folder / "w.vcd"});
  EXPECT_EQ(result.status, 0);
  EXPECT_THAT(result.err, HasSubstr(folder / "w.vcd ends at"));
  EXPECT_THAT(result.err, HasSubstr("wave.max_size = 16KiB"));
  EXPECT_LE(read_text(folder / "w.vcd").size(), 16U << 10);
  EXPECT_FALSE(read_waveform(folder / "w.vcd").stretches("mmu.page_fault").empty());
}

TEST(Waveform, CapsThePerfettoTraceOfAFolderButNotOneAskedForByName) {
  const TempFolder folder;
  const Simulation run = simulate(paging("1") + set({"wave.perfetto_size=16KiB"}) +
                                  Arguments{"--wave", folder / "w.json", "--out", folder / "out"});
  ASSERT_EQ(run.status, 0) << run;
  EXPECT_THAT(run.err, HasSubstr("perfetto.json ends at"));
  EXPECT_THAT(run.err, HasSubstr("wave.perfetto_size = 16KiB"));
  const std::string capped = read_text(folder / "out/perfetto.json");
  EXPECT_LE(capped.size(), 16U << 10);
  EXPECT_EQ(flatten_json(capped).at("/otherData/format"), "1");
  EXPECT_GT(read_text(folder / "w.json").size(), 16U << 10);
  EXPECT_NEAR(read_waveform(folder / "out/wave.vcd").end / 1000.0, run["time.total_ns"], 0.01);
}

TEST(Waveform, SaysThatRtlNetsNeedTheRtl) {
  const TempFolder folder;
  const auto messages = [&](const std::string& mode) {
    return run_faultline(paging() + Arguments{"--wave", folder / "w.vcd"} +
                         set({"wave.detail=rtl", "rtl.mode=" + mode, "run.max_instructions=100"}))
        .err;
  };
  EXPECT_THAT(messages("off"), HasSubstr("no RTL nets to record; set rtl.mode"));
  EXPECT_THAT(messages("on"), testing::Not(HasSubstr("no RTL nets")));
}

TEST(Waveform, RefusesAFileThatItCannotWriteBeforeTheRun) {
  const TempFolder folder;
  for (const auto& [name, cause] :
       {std::pair("w.txt", ".vcd, .fst"), std::pair("none/w.vcd", "No such file")}) {
    const ProcessResult result = run_faultline(paging() + Arguments{"--wave", folder / name});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr(cause));
    EXPECT_EQ(result.out, "");
  }
}

TEST(Waveform, OfAnEarlierRunOutlastsBadInputThatIsFoundLate) {
  const TempFolder folder;
  const Arguments run = paging("1") + Arguments{"--out", folder / "out"};
  const auto files = [&] {
    return read_text(folder / "out/wave.vcd") + read_text(folder / "out/perfetto.json") +
           read_text(folder / "out/wave.gtkw");
  };
  ASSERT_EQ(run_faultline(run).status, 0);
  const std::string before = files();

  folder.write("rtl/tlb.sv", "no module");
  const ProcessResult refused =
      run_faultline(run + set({"rtl.mode=on", "rtl.sources=" + folder / "rtl"}),
                    {.environment = {"FAULTLINE_RTL_CACHE=" + folder / "cache"}});
  EXPECT_EQ(refused.status, 2) << refused;
  EXPECT_TRUE(files() == before);
}

TEST(Intervals, AreRefusedWhenTooShortToHoldAnything) {
  const ProcessResult result = run_faultline(paging() + set({"run.interval=1ns"}));
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, HasSubstr("1us or more"));
}

TEST(Intervals, AddUpToTheWholeRun) {
  const TempFolder folder;
  const Simulation run =
      simulate(paging() + set({"run.interval=20ms"}) + Arguments{"--out", folder.path()});
  const auto json = flatten_json(read_text(folder / "stats.json"));
  const auto rows = static_cast<size_t>(run["time.total_ns"] / 20e6) + 1;
  const auto cell = [&](const std::string& name, size_t row) {
    return std::stod(json.at("/intervals/" + name + "/" + std::to_string(row)));
  };

  for (const std::string name : {"faults.major", "cpu.instructions", "time.idle_ns"}) {
    double sum = 0;
    for (size_t row = 0; row < rows; ++row) sum += cell(name, row);
    EXPECT_EQ(sum, run[name]) << name;
  }
  EXPECT_NEAR(cell("end_ns", 2), 60e6, 1000);
  // In the middle, each fault is a write and a read of 1 ms.
  EXPECT_NEAR(cell("faults.major", rows / 2), 10, 1);
  const std::string csv = read_text(folder / "intervals.csv");
  EXPECT_THAT(csv, testing::StartsWith("end_ns,"));
  EXPECT_EQ(std::ranges::count(csv, '\n'), rows + 1);
}

}  // namespace
}  // namespace faultline::test
