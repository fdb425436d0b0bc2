// The kernel's paging against textbook counts and definitions.
#include <algorithm>
#include <sstream>

#include "testbench/tests/support/waveform.h"
#include "testbench/tests/system/kernel_runs.h"

namespace faultline::test {
namespace {

TEST(Textbook, BeladysAnomaly) {
  for (const std::string policy : {"fifo", "clock"}) {
    const Simulation three = run_cleanly({"belady"}, {"kernel.policy=" + policy});
    EXPECT_EQ(roi_faults(three), 9);
    EXPECT_EQ(three.out, "belady: ok, 9 faults\n");
    EXPECT_EQ(roi_faults(run_cleanly({"belady"}, {"kernel.policy=" + policy, "kernel.frames=4"})),
              10);
  }
}

TEST(Textbook, EveryOneOf102400StoresFaults) {
  const Simulation run = run_cleanly({"thrash"}, {"kernel.frames=99", "kernel.policy=clock"});
  EXPECT_EQ(run["roi.faults.minor"], 100);
  EXPECT_EQ(run["roi.faults.major"], 102'300);
  EXPECT_EQ(run["roi.swap.outs"], 102'400 - 99);
  EXPECT_EQ(run["kernel.peak_frames"], 99);
  for (const std::string statistic : {"mean", "p50", "max"}) {
    EXPECT_GE(run["roi.faults.major_latency_ns." + statistic], 4.0e6);
    EXPECT_LE(run["roi.faults.major_latency_ns." + statistic], 4.2e6);
  }
  EXPECT_GT(run["roi.disk.busy_ns"], 0.99 * run["roi.time.total_ns"]);
}

TEST(Textbook, ThrashingWithOtherPoliciesAndFrames) {
  for (const std::string policy : {"fifo", "clock"}) {
    const Simulation run =
        run_cleanly({"thrash"}, {"kernel.policy=" + policy, "kernel.frames=32", "arg.columns=4"});
    EXPECT_EQ(run["roi.faults.minor"], 100);
    EXPECT_EQ(run["roi.faults.major"], 300);
    EXPECT_EQ(run["roi.swap.outs"], 400 - 32);
  }
  const Simulation fits = run_cleanly({"thrash"}, {"kernel.frames=100"});
  EXPECT_EQ(roi_faults(fits), 100);
  EXPECT_EQ(fits["roi.swap.outs"], 0);
}

TEST(Textbook, TheDemoFitsThenPressesThenThrashes) {
  const Simulation run = run_cleanly({"demo"});
  std::istringstream lines(run.out);
  std::vector<double> faults_for_each_visit;
  std::string word;
  for (double pages, visits, faults; lines >> word >> pages >> word >> visits >> word >> faults;) {
    faults_for_each_visit.push_back(faults / visits);
    std::getline(lines, word);
  }
  ASSERT_EQ(faults_for_each_visit.size(), 3) << run;
  EXPECT_GT(faults_for_each_visit[1], 2 * faults_for_each_visit[0]);
  EXPECT_GT(faults_for_each_visit[2], 0.5);  // 256 pages at random, in under 64 frames.
  EXPECT_GT(run["kernel.thrashing_ns"], 0);
}

TEST(Interlock, PinningPreventsTheConflict) {
  EXPECT_EQ(run_cleanly({"interlock"}).out, "interlock: ok, 0 bytes corrupted\n");
}

TEST(Interlock, WithoutPinningItStallsOrStopsOrDataIsCorrupted) {
  const Simulation stalled = run_kernel({"interlock"}, {"kernel.pin_io=false"});
  EXPECT_EQ(stalled.status, 0) << stalled;
  EXPECT_GT(stalled["roi.interlock.conflicts"], 0);

  EXPECT_EQ(run_kernel({"interlock"}, {"kernel.pin_io=false", "disk.interlock=stop"}).status, 3);

  const Simulation off = run_kernel({"interlock"}, {"kernel.pin_io=false", "disk.interlock=off"});
  EXPECT_EQ(off.status, 1);
  EXPECT_EQ(off.out, "interlock: WRONG RESULT, 4096 bytes corrupted\n");
  EXPECT_GT(off["roi.interlock.conflicts"], 0);
}

TEST(Interlock, TheConflictShowsInTheWaveform) {
  auto conflict_rises = [](const std::string& pin) {
    const TempFolder folder;
    run_kernel({"interlock", "--wave", folder / "run.vcd"}, {"kernel.pin_io=" + pin});
    return !parse_vcd(read_text(folder / "run.vcd")).stretches("disk.conflict").empty();
  };
  EXPECT_TRUE(conflict_rises("false"));
  EXPECT_FALSE(conflict_rises("true"));
}

TEST(Paging, ACleanPageIsNeverWrittenAndGetrusageCountsFaults) {
  const Simulation run = run_case({"fault_counts"});
  EXPECT_EQ(run["roi.kernel.evictions"], 8);
  EXPECT_EQ(run["roi.swap.outs"], 4);
  EXPECT_EQ(run["roi.disk.writes"], 4);
  EXPECT_EQ(run["roi.swap.ins"], 4);
}

// Page 4 makes the hand clear every R. Page 2 is still in the TLB, and its second use must set R
// again, so that 5 replaces 3 and not 2.
TEST(Paging, ClearedReferencedAndModifiedBitsAreSetAgain) {
  const Arguments string = {"--", share_path("programs/belady"), "1", "2", "3", "4", "2", "5", "2"};
  for (const std::string bits : {"hardware", "software"}) {
    EXPECT_EQ(roi_faults(run_cleanly(string, {"kernel.frames=3", "mmu.ad_bits=" + bits})), 5);
    EXPECT_EQ(run_case({"dirty_again"}, {"mmu.ad_bits=" + bits})["kernel.file_writes"], 2);
  }
  EXPECT_EQ(roi_faults(run_cleanly(string, {"kernel.frames=3", "kernel.policy=fifo"})), 6);
}

TEST(Paging, AProgramIsLoadedLazily) {
  const Simulation run = run_case({"nothing"});
  const auto file_pages = static_cast<double>(read_text(guest_path("by_definition")).size()) / 4096;
  EXPECT_GT(run["kernel.file_reads"], 0);
  EXPECT_LT(run["kernel.file_reads"], file_pages / 2);
}

// The model's fetches would be right without the fence, and a real hart's would not.
TEST(Paging, EachFrameThatIsFilledWithCodeIsFenced) {
  const Simulation run = run_case({"code_from_swap"});
  EXPECT_EQ(run["roi.swap.ins"], 6);
  EXPECT_EQ(run["roi.cpu.instruction_fences"], 3);
}

TEST(Paging, BootDoesNoWorkForEachPageOfDramOrSwap) {
  const Simulation small = run_case({"nothing"}, {"dram.size=8MiB", "swap.size=1MiB"});
  const Simulation large = run_case({"nothing"}, {"dram.size=16GiB", "swap.size=256GiB"});
  const double frames_in_16_gib = 4 << 20;
  EXPECT_LT(large["cpu.instructions"] - small["cpu.instructions"], frames_in_16_gib / 64);
}

// The direct map is half of Sv39's 512 GiB, and DRAM starts at 2 GiB.
TEST(Paging, DramBeyondTheKernelsReachIsLeftUnused) {
  const Simulation run = run_case({"last_holder"}, {"dram.size=1TiB"});
  EXPECT_TRUE(says(run, "only the first 254 GiB of dram.size")) << run;
}

TEST(Paging, AHashedTableServesDramBeyond64GiB) {
  const Simulation run = run_cleanly({"cow"}, {"mmu.format=hashed", "dram.size=128GiB"});
  EXPECT_GT(run["walker.probes"], 0);
}

TEST(Paging, PopulatingToReadDirtiesNothing) {
  EXPECT_EQ(run_case({"populate_to_read"})["swap.outs"], 3);
}

TEST(Paging, DramAloneLimitsTheFrames) {
  const Simulation run = run_cleanly({"cow"}, {"dram.size=2MiB"});
  EXPECT_GT(run["swap.outs"], 1000 - 512);
}

TEST(Paging, EveryInstructionRetiresInFewFramesWhateverThePolicy) {
  for (const std::string policy : {"clock", "nfu"}) {
    run_cleanly({"shared"}, {"kernel.frames=4", "arg.pages=2", "kernel.policy=" + policy});
  }
}

TEST(Fork, CopiesOnlyWhatIsWritten) {
  const Simulation ten = run_cleanly({"cow"});
  EXPECT_EQ(ten["roi.kernel.cow_copies"], 10);
  EXPECT_EQ(ten["roi.faults.cow"], 10);
  EXPECT_EQ(roi_faults(ten), 10);
  // What else is copied is the stack and the C library's data, whatever the size of the heap.
  const double others =
      run_cleanly({"cow"}, {"arg.pages=100", "arg.writes=0"})["kernel.cow_copies"];
  EXPECT_EQ(ten["kernel.cow_copies"], others + 10);
}

TEST(Fork, TheLastHolderTakesAPageWithoutACopy) {
  const Simulation run = run_case({"last_holder"});
  EXPECT_GE(run["roi.faults.minor"], 50);
  EXPECT_EQ(run["roi.kernel.cow_copies"], 0);
}

TEST(Fork, SharesSwapSlots) {
  const Simulation run = run_case({"shared_slots"});
  EXPECT_EQ(run["swap.outs"], 50);
  EXPECT_EQ(run["swap.peak_slots"], 50);
  EXPECT_EQ(run["swap.ins"], 4 * 50);
}

TEST(Sharing, ProcessesThatFaultOnOnePageCauseOneRead) {
  const Simulation run = run_cleanly({"shared"});
  EXPECT_EQ(run["roi.swap.ins"], 64);
  EXPECT_GE(roi_faults(run), 4 * 64);
  EXPECT_GE(run["process.5.faults.minor"] + run["process.5.faults.major"], 64);
}

TEST(Sharing, EvictionGathersTheModifiedBitFromEveryTable) {
  for (const std::string preset : {"two-level", "powerpc", "ultrasparc", "cva6"}) {
    const Simulation run =
        run_cleanly(Arguments{"--preset", preset} + guest("by_definition", {"reverse_map"}));
    EXPECT_EQ(run["swap.outs"], 1) << preset;
  }
}

TEST(Sharing, ExitAndUnmapDuringATransferDoNoHarm) { run_case({"leave_during_transfer"}); }

TEST(Sharing, ReusedFramesSlotsAndBlocksReadAsZero) {
  run_case({"no_leftovers"}, {"kernel.frames=24"});
}

TEST(Files, OnePageCacheServesReadsAndMappings) {
  const TempFolder folder;
  const std::string input = folder.write("input", std::string(16 * 4096, 'i'));
  const Simulation run =
      run_cleanly(Arguments{"--file", input} + guest("by_definition", {"page_cache"}));
  EXPECT_EQ(run["roi.disk.reads"], 16);
}

TEST(Files, SyncWritesTheDirtyPagesOfEveryFile) {
  EXPECT_EQ(run_case({"synchronise"})["roi.kernel.file_writes"], 2 + 3 + 1);
}

TEST(Files, DirectTransfersGoByDmaInAmpleAndFewFrames) {
  for (const std::string frames : {"0", "8"}) {
    const Simulation run = run_case({"direct_io"}, {"kernel.frames=" + frames});
    EXPECT_GE(run["kernel.direct_io_bytes"], (frames == "0" ? 80 : 70) * 4096);
  }
}

TEST(Files, OutputsLandInsideOutAndNowhereElse) {
  for (const std::string page_size : {"4KiB", "512B"}) {
    const TempFolder folder;
    const std::string input = folder.write("input", "given");
    run_cleanly(
        Arguments{"--file", input, "--out", folder / "a/out"} + guest("by_definition", {"outputs"}),
        {"kernel.file_space=1MiB", "mmu.format=radix", "mmu.page_size=" + page_size});
    const std::string files = folder / "a/out/files/";
    EXPECT_EQ(read_text(files + "results/a.txt"), "first");
    EXPECT_EQ(read_text(files + "escaped"), "inside");
    EXPECT_EQ(read_text(files + "input"), "given and more");
    EXPECT_TRUE(read_text(files + "sparse") == std::string(300'000, '\0').replace(200'000, 1, "x"));
    EXPECT_FALSE(exists(files + "gone") || exists(files + "bin") || exists(folder / "a/escaped"));
    EXPECT_EQ(read_text(input), "given");
  }
}

TEST(HugePages, AreGivenNeverOnAdviceOrAlways) {
  const std::pair<std::string, double> modes[] = {{"never", 1024}, {"madvise", 513}, {"always", 2}};
  for (const auto& [mode, faults] : modes) {
    const Simulation run = run_case({"huge_pages"}, {"kernel.huge_pages=" + mode});
    EXPECT_EQ(roi_faults(run), faults) << mode;
    EXPECT_EQ(run["kernel.huge_pages_split"], 0);
  }
}

TEST(HugePages, AreSplitByPressureAndByFork) {
  const Simulation run =
      run_case({"huge_pages", "press"}, {"kernel.huge_pages=always", "kernel.frames=1100"});
  EXPECT_EQ(run["kernel.huge_pages_mapped"], 2);
  EXPECT_EQ(run["kernel.huge_pages_split"], 2);
  EXPECT_GT(run["swap.outs"], 200);
}

TEST(HugePages, TheFreeListsAccountForDram) {
  const Simulation run = run_case({"nothing"}, {"dram.size=64MiB"});
  double frames = 0;
  for (int order = 0; order <= 10; ++order) {
    frames += run["buddy.free_blocks.order_" + std::to_string(order)] * (1 << order);
  }
  EXPECT_LT(frames, 16384 - run["kernel.peak_frames"]);
  EXPECT_GT(frames, 0.9 * 16384);
}

TEST(Segments, ADirectSegmentSurvivesForkAndChanges) {
  const Simulation run = run_case({"segments"}, {"mmu.segments=2", "kernel.segment_pool=4MiB"});
  EXPECT_EQ(run["segments.placed"], 1);
}

// Pages of two regions go out and come back in turns. Dynamic slots follow that order, and static
// ones lie 32 MiB apart. A turn of this platter is shorter than any seek.
TEST(Swap, TheLayoutShowsInSeeks) {
  auto request_time = [](const std::string& layout) {
    return run_case({"interleaved"}, {"kernel.frames=8", "kernel.policy=fifo",
                                      "swap.layout=" + layout, "disk.model=hdd", "disk.rpm=100000",
                                      "disk.seek_min=1ms"})["roi.disk.latency_ns.p50"];
  };
  EXPECT_GT(request_time("static"), 1e6);
  EXPECT_LT(request_time("dynamic"), 1e6);
}

TEST(Swap, PageTablesGoOutAndComeBackOnlyIfAsked) {
  const Simulation off = run_case({"swapped_tables"}, {"kernel.frames=16"});
  EXPECT_EQ(off["swap.table_outs"], 0);
  const Simulation on =
      run_case({"swapped_tables"}, {"kernel.frames=16", "kernel.page_out_tables=true"});
  EXPECT_GT(on["swap.table_outs"], 16);
  EXPECT_GT(on["swap.table_ins"], 16);
  EXPECT_GT(on["disk.reads"], off["disk.reads"]);
}

TEST(BackingStores, FollowTheirDefinitions) {
  // The ROI is a process that writes three pages of a store and ends.
  EXPECT_EQ(run_cleanly(guest("xinu_calls", {"backing_stores"}))["roi.swap.outs"], 3);
  run_cleanly(guest("xinu_calls", {"backing_stores"}), {"kernel.frames=8"});
  EXPECT_EQ(run_cleanly({"backing-store"}).out, "backing-store: ok, 32 messages\n");
}

// The string is 0 1 2 3 2 1 4 5. Both policies put page 3 in page 0's frame. Second chance then
// takes the frames in turn; aging, which remembers that 1 and 2 were used twice, takes 3's again.
TEST(BackingStores, SrpolicySwitchesAndPrintsEachReplacedFrame) {
  auto victims = [](const char* policy) {
    const Simulation run =
        run_cleanly(guest("xinu_calls", {"replacements", policy}), {"kernel.frames=3"});
    std::istringstream lines(run.out);
    std::vector<long> frames;
    for (long frame; frames.size() < 3 && lines >> frame;) frames.push_back(frame);
    EXPECT_EQ(frames.size(), 3) << run;
    frames.resize(3);
    return frames;
  };
  const std::vector<long> second_chance = victims("3");
  EXPECT_TRUE(second_chance[0] != second_chance[1] && second_chance[1] != second_chance[2] &&
              second_chance[0] != second_chance[2]);
  const std::vector<long> aging = victims("4");
  EXPECT_EQ(aging[0], aging[1]);
}

}  // namespace
}  // namespace faultline::test
