// The RTL in whole runs, as a user meets it.
#include <gtest/gtest.h>

#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/waveform.h"

#define EXPECT_HAS(text, part) EXPECT_PRED_FORMAT2(testing::IsSubstring, part, text)

namespace faultline::test {
namespace {

Arguments in_mode(const std::string& mode) { return set({"rtl.mode=" + mode}); }

// Two processes, and misses in every TLB.
Arguments small_run() { return Arguments{"run", "cow"} + set({"arg.pages=64"}); }

// Returns the run without the RTL.
Simulation expect_same_in_every_mode(const Arguments& run, int status = 0) {
  const Simulation off = simulate(run);
  EXPECT_EQ(off.status, status) << off;
  EXPECT_FALSE(off.host.contains("rtl.cycles"));
  for (const char* mode : {"on", "lockstep"}) {
    SCOPED_TRACE(mode);
    const Simulation rtl = simulate(run + in_mode(mode));
    EXPECT_EQ(rtl.status, status) << rtl;
    EXPECT_EQ(rtl.out, off.out);
    EXPECT_EQ(rtl.metrics, off.metrics) << rtl;
    EXPECT_GE(rtl.host.at("rtl.itlb.cycles"), off["itlb.accesses"]);
    EXPECT_GE(rtl.host.at("rtl.dtlb.cycles"), off["dtlb.accesses"]);
    EXPECT_GE(rtl.host.at("rtl.l2tlb.cycles"), off["l2tlb.accesses"]);
    EXPECT_GE(rtl.host.at("rtl.walker.cycles"), off["walker.reads"]);
    EXPECT_GE(rtl.host.at("rtl.interlock.cycles"), off["disk.reads"]);
  }
  return off;
}

TEST(SameMetrics, AtTheStartOfTheDemo) {
  const Simulation off = expect_same_in_every_mode(
      Arguments{"run", "demo"} + set({"run.max_instructions=2000000"}), 3);
  EXPECT_GE(off["cpu.instructions"], 2'000'000);
}

TEST(SameMetrics, WithCopyOnWrite) {
  EXPECT_GE(expect_same_in_every_mode(small_run())["faults.cow"], 10);
}

TEST(SameMetrics, WithAConflictAtTheInterlock) {
  const Arguments run = Arguments{"run", "interlock"} + set({"kernel.pin_io=false"});
  EXPECT_GT(expect_same_in_every_mode(run)["interlock.conflicts"], 0);
}

TEST(SameMetrics, WithAGlibcProgramUnderSv57AndSoftwareAdBits) {
  const Simulation off = expect_same_in_every_mode(
      Arguments{"run", "black-scholes"} +
      set({"arg.passes=1", "kernel.frames=16", "mmu.format=sv57", "mmu.ad_bits=software"}));
  EXPECT_GT(off["swap.outs"], 0);
}

TEST(Geometry, ASweepNeedsNoRebuild) {
  const TempFolder folder;
  const ProcessResult sweep =
      run_faultline(Arguments{"sweep", "strided", "--out", folder / "out", "--jobs", "2"} +
                    set({"arg.size=64KiB", "arg.passes=100"}) +
                    Arguments{"--vary", "dtlb.entries=12,48", "--vary", "dtlb.ways=3", "--vary",
                              "dtlb.policy=plru", "--vary", "rtl.mode=off,on"});
  ASSERT_EQ(sweep.status, 0) << sweep;

  const auto results = flatten_json(read_text(folder / "out/results.json"));
  std::map<std::string, double> misses;
  for (const std::string point : {"/points/0", "/points/1", "/points/2", "/points/3"}) {
    const std::string name =
        results.at(point + "/values/dtlb.entries") + " " + results.at(point + "/values/rtl.mode");
    misses[name] = std::stod(results.at(point + "/metrics/dtlb.misses"));
  }
  EXPECT_EQ(misses.at("12 on"), misses.at("12 off"));
  EXPECT_EQ(misses.at("48 on"), misses.at("48 off"));
  // 16 pages fit in 48 entries. In 12, at least 4 miss in each of the 99 later passes.
  EXPECT_GE(misses.at("12 on"), misses.at("48 on") + 4 * 99);
}

TEST(Geometry, TheDefaultIsBuiltWithFaultline) {
  const TempFolder folder;
  const Simulation run = simulate(small_run() + in_mode("on") + set({"run.max_instructions=1000"}),
                                  {.environment = {"FAULTLINE_RTL_CACHE=" + folder / "cache"}});
  EXPECT_TRUE(run.host.contains("rtl.cycles")) << run;
  EXPECT_FALSE(exists(folder / "cache")) << run;
}

TEST(Geometry, WhatTheRtlDoesNotCoverIsRefusedByName) {
  const std::pair<Arguments, std::string> refusals[] = {
      {{"mmu.format=hashed"}, "mmu.format = hashed"},
      {{"mmu.format=radix", "mmu.level_bits=[10,10]"}, "mmu.format = radix"},
      {{"l2tlb.policy=random"}, "l2tlb.policy = random"},
      {{"dtlb.superpage_entries=4"}, "dtlb.superpage_entries = 4"},
      {{"itlb.entries=2048"}, "itlb.entries = 2048"},
      {{"l2tlb.entries=16384"}, "l2tlb.entries = 16384"},
      {{"walker.cache_entries=2048"}, "walker.cache_entries = 2048"},
      {{"rtl.sources=/no/such/folder"}, "rtl.sources: /no/such/folder"},
  };
  for (const auto& [settings, named] : refusals) {
    const ProcessResult run = run_faultline(small_run() + in_mode("on") + set(settings));
    EXPECT_EQ(run.status, 2) << run;
    EXPECT_HAS(run.err, named);
  }
}

size_t rises_within(const Edges& edges, Stretch stretch) {
  size_t rises = 0;
  for (const auto& [time, value] : edges) {
    rises += value == 1 && time > stretch.first && time <= stretch.second ? 1 : 0;
  }
  return rises;
}

TEST(RtlWaveform, SharesTheKernelsTimeAxisAndIsStillWhileTheDiskWorks) {
  const TempFolder folder;
  const Arguments run =
      small_run() + in_mode("on") + set({"disk.latency=10ms", "run.max_instructions=150000"});
  const Simulation seen = simulate(run + Arguments{"--wave", folder / "rtl.vcd"} +
                                   set({"wave.detail=rtl",
                                        "wave.signals=cpu.state,kernel,mmu.*fault*,rtl.*.clk_i,"
                                        "rtl.walker.rsp_*,rtl.walker.page_q"}));
  EXPECT_EQ(seen.metrics, simulate(run).metrics);
  EXPECT_EQ(seen.err.find("reported late"), std::string::npos) << seen;
  const Waveform wave = read_waveform(folder / "rtl.vcd");

  // The walker answers "not present" in the cycle in which the hart traps.
  const uint64_t fault = wave.stretches("mmu.page_fault").at(0).first;
  EXPECT_EQ(wave.value_at("kernel.fault_active", fault), 1);
  EXPECT_EQ(wave.value_at("rtl.walker.rsp_valid_o", fault), 1);
  EXPECT_EQ(wave.value_at("rtl.walker.rsp_page_fault_o", fault), 2);
  EXPECT_EQ(wave.value_at("rtl.walker.page_q", fault),
            wave.value_at("mmu.fault_address", fault) >> 12);

  constexpr uint64_t idle_state = 2;
  const Edges& states = wave["cpu.state"];
  auto idle = states.begin();
  while (idle + 1 < states.end() && idle->second != idle_state) ++idle;
  ASSERT_LT(idle + 1, states.end());
  const Stretch wait{idle->first + 1000, (idle + 1)->first - 1000};
  EXPECT_GT(wait.second - wait.first, 9'900'000'000);
  for (const std::string block : {"itlb", "dtlb", "l2tlb", "walker", "interlock"}) {
    const Edges& clock = wave["rtl." + block + ".clk_i"];
    EXPECT_GT(rises_within(clock, {wave.begin, wave.end}), 0) << block;
    EXPECT_EQ(rises_within(clock, wait), 0) << block;
  }
}

// A copy of one of our modules with one change, taken in through FAULTLINE_USER_RTL.
class PlantedFault : public testing::Test {
 protected:
  void plant(const std::string& file, const std::string& right, const std::string& wrong) {
    std::string text = read_text(source_path("rtl/" + file));
    const size_t place = text.find(right);
    ASSERT_NE(place, std::string::npos) << file << " no longer has: " << right;
    const std::string copy =
        folder_.write("mine/" + file, text.replace(place, right.size(), wrong));
    const ProcessResult cmake = run_process({"cmake", "-S", source_path("rtl"), "-B",
                                             folder_ / "build", "-DFAULTLINE_USER_RTL=" + copy});
    ASSERT_EQ(cmake.status, 0) << cmake;
  }

  void plant_extra_cycle() {
    plant("walker.sv", "count_t'(Latency - 1)", "count_t'(starting ? Latency : Latency - 1)");
  }

  // With no second level, a planted TLB is verilated once.
  Arguments run(const std::string& mode) const {
    return small_run() + in_mode(mode) +
           set({"l2tlb.entries=0", "rtl.sources=" + folder_ / "build/share/faultline/rtl/user"});
  }

  std::string error_of(const Arguments& arguments, int status = 3) const {
    const ProcessResult result = run_faultline(arguments);
    EXPECT_EQ(result.status, status) << result;
    return result.err;
  }

  TempFolder folder_;
};

TEST_F(PlantedFault, TheAsidIgnored) {
  plant("tlb.sv", "(global_q[entry] || asid_q[entry] == asid)", "(asid == asid)");
  const std::string error = error_of(run("lockstep"));
  EXPECT_HAS(error, "the result of the lookup");
  EXPECT_HAS(error, "model: a miss");
  EXPECT_HAS(error, "RTL:   a hit");
}

TEST_F(PlantedFault, TheWrongVictim) {
  plant("tlb.sv", "fill_way = victim;", "fill_way = ~victim;");
  EXPECT_HAS(error_of(run("lockstep")), "the victim of the fill");
}

TEST_F(PlantedFault, DNotSetAndTheWaveformEndsThere) {
  plant("walker.sv", "= touched;", "= touched; leaf_d.d = mem_rdata_i.d;");
  const std::string error =
      error_of(run("lockstep") + Arguments{"--wave", folder_ / "end.vcd"} +
               set({"wave.detail=rtl", "wave.trigger=end", "wave.before=1us"}));
  EXPECT_HAS(error, "the result of the walk for a store");

  const std::string heading = "lockstep mismatch in walker at ";
  ASSERT_NE(error.find(heading), std::string::npos);
  const uint64_t at = 1000 * std::stoull(error.substr(error.find(heading) + heading.size()));
  const Waveform wave = read_waveform(folder_ / "end.vcd");
  EXPECT_EQ(wave.value_at("rtl.walker.mem_write_o", at), 1);
  EXPECT_EQ(wave.value_at("rtl.walker.mem_wdata_o", at) & 0xc0, 0x40);  // A without D.
  EXPECT_GE(wave.end, at);
  EXPECT_LT(wave.end, at + 1'000'000);
}

TEST_F(PlantedFault, OneExtraCycleWhichOnMeasures) {
  plant_extra_cycle();
  EXPECT_HAS(error_of(run("lockstep")), "the cycle count of the walk");

  const Simulation ours = simulate(run("off"));
  const Simulation slower = simulate(run("on"));
  EXPECT_EQ(slower.status, 0) << slower;
  EXPECT_NEAR(slower["walker.latency_ns.p50"], ours["walker.latency_ns.p50"] + 1, 0.01);
}

TEST_F(PlantedFault, ASweepRunsItsPointsAgainWhenTheBlockChanges) {
  Arguments sweep = run("on") + Arguments{"--vary", "arg.writes=1", "--out", folder_ / "out"};
  sweep.front() = "sweep";
  plant_extra_cycle();
  error_of(sweep, 0);
  plant("walker.sv", "endmodule", "end module");
  error_of(sweep, 1);
}

TEST_F(PlantedFault, AFailedAssertionStopsTheRun) {
  plant("walker.sv", "= touched;", "= mem_rdata_i;");
  const std::string error = error_of(run("on"));
  EXPECT_HAS(error, "the RTL of walker failed at ");
  EXPECT_HAS(error, "only_a_leaf_is_written");
}

TEST_F(PlantedFault, ASyntaxErrorIsBadInput) {
  plant("range_table.sv", "endmodule", "end module");
  const std::string error = error_of(run("on"), 2);
  EXPECT_HAS(error, "%Error: range_table.sv:");
  EXPECT_HAS(error, "range_table.sv could not be built");
}

}  // namespace
}  // namespace faultline::test
