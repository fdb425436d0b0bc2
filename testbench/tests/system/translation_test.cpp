// Every way to translate, under the one kernel image.
#include <glob.h>

#include <algorithm>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/system/kernel_runs.h"

namespace faultline::test {
namespace {

Simulation run(const Arguments& options, const std::string& program, const Arguments& arguments) {
  return run_cleanly(options + Arguments{"--", program} + arguments);
}

Arguments preset(const std::string& name) { return {"--preset", name}; }

TEST(RandomTables, TranslateAndFaultAsOnQemu) {
  const ProcessResult qemu = run_process(qemu_bare("random_tables"));
  ASSERT_EQ(std::ranges::count(qemu.out, '\n'), 3 * 700) << qemu;
  for (const char outcome : {'L', 'S', 'F', '.'}) {
    EXPECT_GT(std::ranges::count(qemu.out, outcome), 500);
  }
  for (const char* walk_cache : {"walker.cache_entries=0", "walker.cache_entries=4"}) {
    const ProcessResult ours = run_faultline(Arguments{"boot", bare_image("random_tables")} +
                                             set({"mmu.format=sv57", walk_cache}));
    const size_t alike = std::ranges::mismatch(ours.out, qemu.out).in1 - ours.out.begin();
    EXPECT_TRUE(ours.out == qemu.out)
        << "from table " << std::count(ours.out.begin(), ours.out.begin() + alike, '\n');
  }
}

Simulation work_under_pressure(const Arguments& options, int frames) {
  static const std::string expected =
      run_process({"qemu-riscv64", guest_path("table_workout")}).out;
  const Simulation result = run(options + set({"kernel.frames=" + std::to_string(frames)}),
                                guest_path("table_workout"), {});
  EXPECT_EQ(std::ranges::count(expected, '\n'), 2);
  EXPECT_EQ(result.out, expected);
  EXPECT_GT(result["swap.ins"], 0);
  for (const std::string tlb : {"itlb.", "dtlb.", "l2tlb."}) {
    EXPECT_EQ(result[tlb + "misses"],
              result[tlb + "first_touch_misses"] + result[tlb + "flush_misses"] +
                  result[tlb + "capacity_misses"] + result[tlb + "conflict_misses"]);
  }
  return result;
}

struct Scheme {
  const char* name;
  Arguments settings;
  int frames = 64;
};

class EveryScheme : public testing::TestWithParam<Scheme> {};

TEST_P(EveryScheme, RunsOneBinaryUnderPressureWithAndWithoutFastPaths) {
  // Small TLBs, so that replacement matters.
  const Arguments options =
      set({"itlb.entries=4", "dtlb.entries=6", "l2tlb.entries=16"}) + set(GetParam().settings);
  const Simulation fast = work_under_pressure(options, GetParam().frames);
  const Simulation plain =
      work_under_pressure(options + set({"run.fast_paths=false"}), GetParam().frames);
  for (const auto& [name, value] : plain.metrics) EXPECT_EQ(fast[name], value) << name;
}

INSTANTIATE_TEST_SUITE_P(
    Translation, EveryScheme,
    testing::Values(
        Scheme{"sv39", {"dtlb.policy=plru", "mmu.unified_tlb=true", "mmu.global_entries=false"}},
        Scheme{"sv48", {"mmu.format=sv48", "walker.cache_entries=4", "mmu.asid_bits=0"}},
        Scheme{"sv57", {"mmu.format=sv57", "mmu.ad_bits=software", "dtlb.latency=1"}},
        Scheme{"radix_512", {"mmu.format=radix", "mmu.page_size=512B"}, 128},
        Scheme{"radix_4k", {"mmu.format=radix", "mmu.level_bits=[4, 10, 6]", "dtlb.ways=2"}},
        Scheme{"radix_16k", {"mmu.format=radix", "mmu.page_size=16KiB", "dtlb.policy=fifo"}, 24},
        Scheme{"radix_64k", {"mmu.format=radix", "mmu.page_size=64KiB"}, 12},
        Scheme{"hashed_512", {"mmu.format=hashed", "mmu.page_size=512B"}, 128},
        Scheme{"hashed_4k", {"mmu.format=hashed", "kernel.hash_buckets=8", "dtlb.policy=random"}},
        Scheme{"hashed_64k", {"mmu.format=hashed", "mmu.page_size=64KiB"}, 12},
        Scheme{"refill", {"mmu.refill=software", "mmu.ad_bits=software"}},
        Scheme{"refill_tsb", {"mmu.refill=software", "mmu.format=hashed", "kernel.tsb_entries=32"}},
        Scheme{"segments",
               {"mmu.segments=2", "kernel.relocate=true", "kernel.segment_pool=1MiB",
                "kernel.segment_threshold=64KiB"}}),
    [](const auto& info) { return info.param.name; });

TEST(Stress, FindsNoWrongByteInAnyFormat) {
  int seed = 0;
  for (const Arguments& scheme :
       {preset("sv57") + preset("rocket"), preset("single-level"), preset("pentium"),
        preset("powerpc") + set({"kernel.hash_buckets=2", "mmu.asid_bits=1"}), preset("ultrasparc"),
        preset("sv48") + preset("software-refill"), preset("two-level") + preset("software-refill"),
        set({"mmu.format=radix", "mmu.page_size=64KiB", "walker.cache_entries=4"}),
        preset("direct-segments") + set({"kernel.segment_threshold=4KiB"}),
        set({"mmu.format=radix", "mmu.page_size=512B"})}) {
    const Simulation result = run(scheme + set({"kernel.frames=16"}), guest_path("stress"),
                                  {std::to_string(++seed), "40"});
    EXPECT_TRUE(result.out.starts_with("stress: ok")) << result;
  }
}

TEST(EveryPreset, RunsOneBinaryUnderPressure) {
  glob_t files;
  ASSERT_EQ(glob(source_path("testbench/presets/*.toml").c_str(), 0, nullptr, &files), 0);
  for (size_t i = 0; i < files.gl_pathc; ++i) {
    SCOPED_TRACE(files.gl_pathv[i]);
    work_under_pressure(preset(files.gl_pathv[i]), 64);
  }
  globfree(&files);
}

// What 10 more rounds add to each metric, which leaves out all that happens only once.
class TenRounds {
 public:
  TenRounds(const Arguments& options, const std::string& program, const Arguments& arguments)
      : fewer_(run(options, program, arguments + Arguments{"20"})),
        more_(run(options, program, arguments + Arguments{"30"})) {}
  double operator[](const std::string& name) const { return more_[name] - fewer_[name]; }

 private:
  Simulation fewer_;
  Simulation more_;
};

TenRounds strided(const Arguments& settings, const char* size, const char* stride = "4KiB") {
  return {set({"kernel.tick=10s", "kernel.quantum=10s"}) + set(settings),
          share_path("programs/strided"),
          {size, stride}};
}

TEST(Counts, OnePageBeyondTheReachMissesEveryTime) {
  EXPECT_EQ(strided({"dtlb.entries=40"}, "160KiB")["dtlb.misses"], 0);
  const TenRounds beyond = strided({"dtlb.entries=40"}, "164KiB");
  EXPECT_EQ(beyond["dtlb.capacity_misses"], 10 * 41);
  EXPECT_EQ(beyond["l2tlb.hits"], 10 * 41);
}

TEST(Counts, ThreePagesConflictInATwoWaySet) {
  const TenRounds rounds = strided({"dtlb.ways=2"}, "192KiB", "64KiB");
  EXPECT_EQ(rounds["dtlb.misses"], 10 * 3);
  EXPECT_EQ(rounds["dtlb.conflict_misses"], 10 * 3);
}

TEST(Counts, AWalkReadsEachLevelThatTheWalkCacheLacks) {
  const auto reads_per_walk = [](const Arguments& settings) {
    const TenRounds rounds = strided(Arguments{"l2tlb.entries=0"} + settings, "256KiB");
    EXPECT_EQ(rounds["walker.walks"], 10 * 64);
    return rounds["walker.reads"] / (10 * 64);
  };
  EXPECT_EQ(reads_per_walk({"mmu.format=sv39"}), 3);
  EXPECT_EQ(reads_per_walk({"mmu.format=sv48"}), 4);
  EXPECT_EQ(reads_per_walk({"mmu.format=sv57"}), 5);
  EXPECT_EQ(reads_per_walk({"mmu.format=sv57", "walker.cache_entries=8"}), 1);
  EXPECT_EQ(reads_per_walk({"mmu.format=radix", "mmu.level_bits=[20]"}), 1);
  EXPECT_EQ(reads_per_walk({"mmu.format=radix", "mmu.level_bits=[10, 10]"}), 2);
  EXPECT_EQ(reads_per_walk({"mmu.format=radix", "mmu.page_size=512B"}), 5);
  EXPECT_EQ(reads_per_walk({"mmu.format=hashed"}), 2);
  // Sixteen of the pages share each chain, so a walk passes 7.5 of them or more.
  EXPECT_GE(reads_per_walk({"mmu.format=hashed", "kernel.hash_buckets=4"}), 2 * 8);
}

TEST(Counts, LargerPagesSuperpagesAndDirectSegmentsEndTheMisses) {
  const auto misses = [](const Arguments& settings) {
    return strided(settings, "4MiB", "32KiB")["dtlb.misses"];
  };
  EXPECT_EQ(misses({}), 10 * 128);
  EXPECT_EQ(misses({"mmu.format=radix", "mmu.page_size=64KiB"}), 10 * 64);
  EXPECT_EQ(misses({"kernel.huge_pages=always"}), 0);
  EXPECT_EQ(misses({"kernel.huge_pages=always", "dtlb.superpage_entries=1"}), 10 * 2);
  EXPECT_EQ(misses({"kernel.huge_pages=always", "mmu.refill=software"}), 0);
  EXPECT_EQ(misses({"mmu.segments=1", "kernel.segment_pool=4MiB"}), 0);
  EXPECT_EQ(misses({"mmu.segments=1", "kernel.segment_pool=4MiB", "kernel.segment_threshold=5MiB"}),
            10 * 128);
}

TEST(Counts, AsidsSaveTheMissesOfASwitchUntilTheyRunOut) {
  const auto turns = [](const char* asid_bits, const char* processes) {
    return TenRounds(set({"mmu.format=radix", "kernel.quantum=10s", "disk.latency=1us", asid_bits}),
                     guest_path("take_turns"), {processes, "5"});
  };
  const TenRounds flushing = turns("mmu.asid_bits=0", "2");
  EXPECT_EQ(flushing["dtlb.flush_misses"], 10 * 2 * 5);
  EXPECT_EQ(flushing["kernel.asid_rollovers"], 10 * 2);
  EXPECT_EQ(turns("mmu.asid_bits=2", "4")["dtlb.misses"], 0);
  // Two ASIDs last for two switches.
  EXPECT_EQ(turns("mmu.asid_bits=1", "4")["kernel.asid_rollovers"], 10 * 4 / 2);
}

TEST(Counts, GlobalEntriesSpareTheKernelAMissOnEachSwitch) {
  const auto fetch_misses = [](const char* global) {
    return TenRounds(set({"mmu.asid_bits=0", "kernel.quantum=10s", "disk.latency=1us", global}),
                     guest_path("take_turns"), {"2", "5"})["itlb.misses"];
  };
  EXPECT_EQ(fetch_misses("mmu.global_entries=false") - fetch_misses("mmu.global_entries=true"),
            10 * 2);
}

TEST(Counts, SoftwareRefillCostsTheHandlersInstructions) {
  const Arguments no_second_level{"l2tlb.entries=0", "mmu.refill=software"};
  const TenRounds hardware = strided({"l2tlb.entries=0"}, "256KiB");
  const TenRounds tables = strided(no_second_level, "256KiB");
  const TenRounds tsb = strided(no_second_level + Arguments{"kernel.tsb_entries=1024"}, "256KiB");
  for (const TenRounds* rounds : {&tables, &tsb}) {
    EXPECT_EQ((*rounds)["mmu.refill_traps"], 10 * 64);
    EXPECT_EQ((*rounds)["walker.walks"], 0);
  }
  EXPECT_EQ(tsb["kernel.tsb_misses"], 0);
  // The paths through refill_entry.S: a TSB hit, and two pointers and a leaf.
  EXPECT_EQ(tsb["cpu.instructions"] - hardware["cpu.instructions"], 10 * 64 * 36);
  EXPECT_EQ(tables["cpu.instructions"] - hardware["cpu.instructions"], 10 * 64 * (40 + 2 * 16));
}

TEST(Counts, UncachedDataComesFromDramEveryTime) {
  const auto dram_reads = [](const char* cached) {
    return strided({cached}, "16KiB")["roi.dram.reads"];
  };
  EXPECT_EQ(dram_reads("kernel.cache_user_data=true"), 0);
  EXPECT_EQ(dram_reads("kernel.cache_user_data=false"), 10 * 4);
}

TEST(Kernel, KeepsAAndDThroughFaultsWhenTheHardwareDoesNot) {
  const Simulation hardware = work_under_pressure({}, 64);
  const Simulation software = work_under_pressure(set({"mmu.ad_bits=software"}), 64);
  EXPECT_GT(hardware["walker.writes"], 0);
  EXPECT_EQ(hardware["kernel.ad_faults"], 0);
  EXPECT_EQ(software["walker.writes"], 0);
  EXPECT_GT(software["kernel.ad_faults"], 0);
}

TEST(Kernel, ReportsTheMemoryOfEachFormatsTables) {
  const auto bytes = [](const Arguments& options) {
    return run(options, guest_path("regions"), {})["kernel.page_table_bytes"];
  };
  // The program is at the bottom of the space and its stack at the top.
  EXPECT_EQ(bytes({}), (1 + 2 + 2) * 4096);
  EXPECT_EQ(bytes(set({"mmu.format=sv57"})), (3 + 2 + 2) * 4096);
  EXPECT_EQ(bytes(preset("two-level")), (1 + 2) * 4096);
  EXPECT_EQ(bytes(preset("single-level")), 4 << 20);
  EXPECT_EQ(bytes(preset("powerpc")), (256 << 20) / 4096 * 32);
}

Simulation regions(const Arguments& settings, const Arguments& steps) {
  return run(set({"mmu.segments=16", "kernel.segment_threshold=4KiB"}) + set(settings),
             guest_path("regions"), steps);
}

TEST(Placement, EachFitTakesTheHolesOfTheTextbook) {
  // Holes of 10, 4, 20, 18, 7, 9, 12 and 15 pages; then requests for 12, 10 and 9.
  const Arguments steps{"m10", "m1", "m4",  "m1",  "m20", "m1",  "m18", "m1", "m7",
                        "m1",  "m9", "m1",  "m12", "m1",  "m15", "u0",  "u2", "u4",
                        "u6",  "u8", "u10", "u12", "u14", "m12", "m10", "m9"};
  struct Fit {
    std::string name;
    int largest_holes;  // After each of the three, added up.
    int steps;
  };
  for (const Fit& fit :
       {Fit{"first", 18 + 18 + 15, 3 + 1 + 3}, Fit{"next", 18 + 15 + 15, 3 + 2 + 3},
        Fit{"best", 20 + 20 + 20, 8 + 7 + 6}, Fit{"worst", 18 + 15 + 12, 8 + 8 + 8},
        Fit{"quick", 20 + 20 + 20, 2 + 3 + 2}}) {
    SCOPED_TRACE(fit.name);
    const Simulation run =
        regions({"kernel.segment_pool=408KiB", "kernel.segment_fit=" + fit.name}, steps);
    EXPECT_EQ(run["segments.placed"], 18);
    EXPECT_EQ(run["segments.external_fragmentation_bytes"],
              (83 + 73 + 64 - fit.largest_holes) * 4096 / 18);
    EXPECT_EQ(run["segments.internal_fragmentation_bytes"], 0);
    EXPECT_EQ(run["segments.search_steps"], 15 + fit.steps);
  }
}

TEST(Placement, BuddiesAndFixedPartitionsWasteTheInside) {
  const Arguments steps{"m5", "m9", "m20", "m3"};
  const Simulation buddy =
      regions({"kernel.segment_pool=256KiB", "kernel.segment_fit=buddy"}, steps);
  EXPECT_EQ(buddy["segments.internal_fragmentation_bytes"], (3 + 10 + 22 + 23) * 4096 / 4);
  EXPECT_EQ(buddy["segments.external_fragmentation_bytes"], (24 + 8 + 0 + 0) * 4096 / 4);

  const Simulation fixed = regions(
      {"kernel.segment_pool=256KiB", "kernel.segment_fit=fixed", "kernel.segment_partitions=4"},
      steps);
  EXPECT_EQ(fixed["segments.internal_fragmentation_bytes"], (11 + 18 + 18 + 31) * 4096 / 4);
  EXPECT_EQ(fixed["segments.refused"], 1);
}

TEST(Placement, NeighbouringHolesMergeAndOthersDoNot) {
  for (const std::string fit : {"first", "next", "best", "worst", "quick", "buddy"}) {
    const Simulation run =
        regions({"kernel.segment_pool=32KiB", "kernel.segment_fit=" + fit},
                {"m2", "m2", "m2", "m2", "u0", "u2", "m4", "u1", "u3", "m8", "m1"});
    EXPECT_EQ(run["segments.placed"], 5) << fit;
    EXPECT_EQ(run["segments.refused"], 2) << fit;
    EXPECT_EQ(run["segments.refused_by_fragmentation"], 1) << fit;
  }
}

TEST(Segments, KeepTheirDataThroughForkAndMprotectAndRunOutOfRegisters) {
  const Simulation run = regions({"kernel.segment_pool=1MiB", "mmu.segments=2"},
                                 {"m8", "m8", "m8", "r0", "w1", "f", "w1", "u0"});
  EXPECT_EQ(run["segments.placed"], 2);
  EXPECT_EQ(run["segments.refused"], 1);
}

TEST(Segments, GoingPastTheLimitKillsTheProgram) {
  // The pool's next page belongs to nobody, and the next address to no region.
  const Simulation run =
      simulate(Arguments{"run"} + set({"mmu.segments=2", "kernel.segment_pool=4MiB"}) +
               Arguments{"--", guest_path("regions"), "m1", "m256", "u0", "p1"});
  EXPECT_EQ(run.status, 1) << run;
  EXPECT_EQ(run["segments.placed"], 1);
  EXPECT_EQ(run["faults.segv"], 1);
}

TEST(Segments, RelocationTakesAQuarterOfASmallSpaceFromTheProgram) {
  const auto status = [](const Arguments& options) {
    const Arguments seven_halves_of_a_gibibyte{share_path("programs/strided"), "3584MiB", "1GiB"};
    return simulate(Arguments{"run"} + options + set({"swap.size=4GiB"}) + Arguments{"--"} +
                    seven_halves_of_a_gibibyte)
        .status;
  };
  EXPECT_EQ(status(preset("pentium") + set({"kernel.relocate=false"})), 0);
  EXPECT_EQ(status(preset("pentium")), 1);
}

TEST(Scenario, PlacementSetsTheFitsApart) {
  const auto with = [](const std::string& fit) {
    const Simulation run =
        run_cleanly({"placement"}, {"arg.programs=60", "kernel.segment_fit=" + fit});
    EXPECT_EQ(run.out, "arrivals: ok, 60 programs\n") << run;
    EXPECT_EQ(run["segments.placed"] + run["segments.refused"], 60);
    return run;
  };
  EXPECT_LT(with("best")["segments.external_fragmentation_bytes"],
            with("worst")["segments.external_fragmentation_bytes"]);
  EXPECT_LT(with("buddy")["segments.internal_fragmentation_bytes"],
            with("fixed")["segments.internal_fragmentation_bytes"]);
}

}  // namespace
}  // namespace faultline::test
