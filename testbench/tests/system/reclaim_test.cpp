// Policies, scopes and the options against thrashing, in the running kernel.
#include <random>

#include "testbench/tests/system/kernel_runs.h"

namespace faultline::test {
namespace {

// A loop over `pages` pages, which it writes.
Simulation cycle(const Arguments& settings, int pages, int passes, const Arguments& more = {}) {
  return run_cleanly(Arguments{"--", share_path("programs/cycle"),
                               std::to_string(4 * pages) + "KiB", std::to_string(passes)} +
                         more,
                     settings);
}

Simulation touch(const std::string& policy, int frames, const std::string& string,
                 const Arguments& more = {}) {
  return run_cleanly(
      guest("page_string", {string}),
      Arguments{"kernel.policy=" + policy, "kernel.frames=" + std::to_string(frames)} + more);
}

double utilization(const Simulation& result) {
  return result["time.user_ns"] / result["time.total_ns"];
}

double replayed(const Arguments& arguments, const std::string& key, const std::string& trace = {}) {
  const ProcessResult result =
      run_faultline(Arguments{"replay"} + arguments + Arguments{"--json"}, {.input = trace});
  EXPECT_EQ(result.status, 0) << result;
  return std::stod(flatten_json(result.out).at("/0/" + key));
}

TEST(KernelPolicies, GiveBeladysCounts) {
  for (const auto& [policy, with_three, with_four] :
       {std::tuple{"fifo", 9, 10}, {"clock", 9, 10}, {"second-chance", 9, 10}, {"lru", 10, 8}}) {
    EXPECT_EQ(roi_faults(touch(policy, 3, "ABCDABEABCDE")), with_three) << policy;
    EXPECT_EQ(roi_faults(touch(policy, 4, "ABCDABEABCDE")), with_four) << policy;
  }
}

// Starting a program takes three frames, so the curve begins there.
TEST(KernelPolicies, LruFollowsTheTextbookStackDistances) {
  for (const auto& [frames, faults] : {std::pair{3, 14}, {4, 11}, {5, 9}, {6, 8}, {7, 8}, {8, 8}}) {
    EXPECT_EQ(roi_faults(touch("lru", frames, "ACBDFEGDHEHDDFFDBBBHBDEB")), faults) << frames;
  }
}

// The lowest row of the matrix is B's, so E replaces it and the other three stay.
TEST(KernelPolicies, LruTakesTheLowestRowOfTheTextbookMatrix) {
  EXPECT_EQ(roi_faults(touch("lru", 4, "ABCDCBADCDEACD")), 5);
}

TEST(KernelPolicies, LruThrashesOnAnArrayWrittenByColumns) {
  const Simulation result = run_cleanly({"thrash"}, {"kernel.policy=lru", "kernel.frames=99"});
  EXPECT_EQ(result["roi.faults.minor"], 100);
  EXPECT_EQ(result["roi.faults.major"], 102'300);
  EXPECT_EQ(result["roi.swap.outs"], 102'400 - 99);
}

// The ages are 01111000, 10110000, 10001000, 00100000, 01011000 and 00101000.
TEST(KernelPolicies, AgingEvictsInTheOrderOfTheTextbookAges) {
  const Simulation result = run_cleanly(
      guest("textbook", {"aging"}), {"kernel.policy=aging", "kernel.frames=6", "kernel.tick=1s"});
  EXPECT_EQ(result.out, "354021ok\n");
}

// The margins are for the kernel's own instructions and the caches' misses.
TEST(KernelPolicies, EffectiveAccessTimeIsTheTextbooks) {
  const auto time = [](int frames, int turns, int references) {
    const Simulation result = run_cleanly(
        {"--", guest_path("textbook"), "access_time", std::to_string(turns),
         std::to_string(references)},
        {"kernel.policy=fifo", "kernel.frames=" + std::to_string(frames), "disk.latency=20ms"});
    EXPECT_EQ(result["roi.faults.major"], frames < 4 ? turns : 0);
    return result["roi.time.total_ns"] / turns / references;
  };
  EXPECT_NEAR(time(4, 100, 100), 100, 1);
  EXPECT_NEAR(time(3, 100, 100), 200'099, 200);
  EXPECT_NEAR(time(3, 1, 200'000), 200, 1);
}

// Each tick clears R or unmaps, so with none, and with no page ever old, time plays no part.
TEST(KernelPolicies, ChooseAsInReplay) {
  std::mt19937 random(1);
  std::string string;
  std::string trace;
  for (int i = 0; i < 300; ++i) {
    const unsigned page = i < 12 ? i : random() % (random() % 2 == 0 ? 4 : 12);
    const bool store = i < 12 || random() % 3 == 0;
    string += static_cast<char>((store ? 'A' : 'a') + page);
    trace += std::to_string(page) + (store ? " W\n" : " R\n");
  }
  for (const char* policy : {"fifo", "clock", "second-chance", "third-chance", "two-handed-clock",
                             "lru", "nur", "nfu", "aging", "aging-on-fault", "two-list"}) {
    const Simulation result = touch(policy, 6, string, {"kernel.tick=10s", "disk.latency=10us"});
    const Arguments same{"-", "--format", "pages", "--policy", policy, "--frames", "6"};
    EXPECT_EQ(roi_faults(result), replayed(same, "faults", trace)) << policy;
    EXPECT_EQ(result["roi.swap.outs"], replayed(same, "writebacks", trace)) << policy;
  }
  EXPECT_EQ(roi_faults(touch("two-handed-clock", 6, string, {"kernel.hand_spread=1"})),
            replayed({"-", "--format", "pages", "--policy", "two-handed-clock", "--frames", "6",
                      "--hand-spread", "1"},
                     "faults", trace));
}

TEST(KernelPolicies, FaultAsTheReplayOfTheirOwnRecord) {
  const TempFolder folder;
  for (const std::string policy : {"fifo", "clock", "lru"}) {
    const Simulation result =
        run_cleanly({"--record", folder / "run", "--", share_path("programs/sort"), "128KiB", "1"},
                    {"kernel.policy=" + policy, "kernel.frames=24"});
    const Arguments same{folder / "run", "--policy", policy, "--frames", "24"};
    EXPECT_GT(result["roi.kernel.refaults"], 10);
    EXPECT_EQ(result["kernel.page_ins"], replayed(same, "faults")) << policy;
    EXPECT_EQ(roi_faults(result), replayed(same + Arguments{"--roi"}, "faults")) << policy;
  }
}

TEST(KernelPolicies, RecordingChangesNoMetric) {
  const TempFolder folder;
  const Arguments program{"--", share_path("programs/cycle"), "128KiB", "3"};
  EXPECT_EQ(
      run_cleanly(Arguments{"--record", folder / "run"} + program, {"kernel.frames=24"}).metrics,
      run_cleanly(program, {"kernel.frames=24"}).metrics);
}

// Two pages are hot, and the rest pass by once: a policy that learns keeps the two.
TEST(KernelPolicies, LearnFromTicksAndTheWindow) {
  std::string string;
  for (int i = 0; i < 20'000; ++i) string += "AB";  // Long enough for a few ticks.
  for (int i = 0; i < 120; ++i) string += {'A', 'B', static_cast<char>('C' + i % 24)};
  const double forgetful = touch("fifo", 6, string)["roi.kernel.page_ins"];
  for (const char* policy : {"nru", "nur", "nfu", "aging", "working-set", "wsclock"}) {
    const Simulation result =
        touch(policy, 6, string, {"kernel.tick=200us", "kernel.window=50us", "disk.latency=200us"});
    EXPECT_LT(result["roi.kernel.page_ins"], forgetful - 15) << policy;
    EXPECT_GT(result["roi.kernel.scanned"], 120) << policy;
    EXPECT_GT(result["roi.kernel.scan_ns"], 0) << policy;
  }
}

TEST(KernelPolicies, NurPaysAMinorFaultForEachPageAndTick) {
  const auto minor = [](const std::string& policy) {
    return cycle({"kernel.policy=" + policy, "kernel.tick=5ms"}, 32, 10,
                 {"0", "20000"})["faults.minor"];
  };
  EXPECT_GE(minor("nur") - minor("fifo"), 9 * 32);
}

TEST(ExternalPager, BeatsFifoOnALoop) {
  const Simulation paged = run_cleanly({"external-pager"});
  const Simulation alone = cycle({"kernel.frames=128", "kernel.policy=user"}, 136, 20);
  EXPECT_GE(alone["faults.major"], 20 * 136);
  EXPECT_EQ(alone["kernel.pager_choices"], 0);
  EXPECT_LT(paged["faults.major"], alone["faults.major"] / 2);
  EXPECT_EQ(paged["kernel.pager_choices"], paged["kernel.evictions"]);
}

TEST(ExternalPager, CannotHarmTheKernel) {
  const Simulation result =
      run_cleanly(guest("bad_pager"), {"kernel.frames=24", "kernel.policy=user"});
  EXPECT_TRUE(says(result, "does not answer")) << result;
}

TEST(Scopes, AThrashingProcessHurtsItsNeighbourOnlyUnderGlobal) {
  const auto neighbour = [](const std::string& scope) {
    return run_cleanly({"frame-stealing"}, {"kernel.scope=" + scope})["process.1.faults.major"];
  };
  const double alone = cycle({}, 32, 10)["faults.major"];
  EXPECT_GE(neighbour("global"), 9 * 32);
  EXPECT_LE(neighbour("local"), alone);
}

TEST(Scopes, LocalSharesAreEqualOrProportional) {
  const TempFolder folder;
  const std::string scenario = folder.write("two.toml", R"(
    [[program]]
    path = "cycle"
    args = ["256KiB", "2"]
    start = "200ms"
    [[program]]
    path = "cycle"
    args = ["2MiB", "1"])");
  const auto small_one = [&](const std::string& share) {
    return run_cleanly({scenario}, {"kernel.frames=100", "kernel.scope=local",
                                    "kernel.share=" + share})["process.2.peak_resident_set"];
  };
  EXPECT_EQ(small_one("equal"), 50);
  EXPECT_LT(small_one("proportional"), 33);
}

TEST(Scopes, PffGrowsAboveItsUpperRateAndShrinksBelowItsLower) {
  const Arguments pff{"kernel.scope=pff", "kernel.tick=1ms", "kernel.window=1ms"};
  EXPECT_LT(cycle(pff, 64, 5)["kernel.refaults"], 64);
  EXPECT_GE(cycle(pff + Arguments{"kernel.pff_upper=1000000000"}, 64, 5)["kernel.refaults"],
            5 * 64);

  // After its start, this program uses few of its pages.
  const auto evictions = [&](const std::string& lower) {
    return cycle(pff + Arguments{"kernel.pff_lower=" + lower}, 1, 10,
                 {"300000"})["kernel.evictions"];
  };
  EXPECT_GT(evictions("1000"), evictions("1") + 15);
}

TEST(Scopes, WorkingSetsStayBetweenTheirLimits) {
  const Simulation capped = cycle({"kernel.scope=working-set", "kernel.working_set_max=40"}, 64, 3);
  EXPECT_EQ(capped["process.1.peak_resident_set"], 40);
  EXPECT_GE(capped["kernel.refaults"], 3 * 64);

  const auto trimmed = [](const std::string& least) {
    return cycle(
        {"kernel.scope=working-set", "kernel.frames=64", "kernel.working_set_min=" + least}, 64,
        3)["kernel.daemon_evictions"];
  };
  EXPECT_GT(trimmed("16"), 64);
  EXPECT_EQ(trimmed("64"), 0);
}

TEST(Scopes, RefuseLimitsInTheWrongOrder) {
  for (const std::string key : {"kernel.pff_upper", "kernel.working_set_max"}) {
    const ProcessResult result = run_faultline({"run", "belady", "--set", key + "=1"});
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(says(result, "is above " + key)) << result;
  }
}

TEST(WorkingSets, CountThePagesOfTheWindowResidentOrNot) {
  const auto size = [](const Arguments& settings) {
    return cycle(Arguments{"kernel.frames=40", "kernel.sample_working_sets=true"} + settings, 64,
                 20)["roi.process.1.working_set"];
  };
  EXPECT_NEAR(size({"kernel.window=500us"}), 64 + 2, 2);
  EXPECT_LT(size({"kernel.window=10us"}), 16);
  EXPECT_EQ(size({"kernel.sample_working_sets=false"}), 0);
}

TEST(Options, TheDaemonFreesFramesAheadAndClustersWrites) {
  const auto with = [](const Arguments& settings) {
    return cycle(Arguments{"kernel.frames=128"} + settings, 512, 2);
  };
  const Simulation plain = with({});
  const Simulation singly = with({"kernel.free_target=16", "kernel.write_cluster=1"});
  const Simulation clustered = with({"kernel.free_target=16", "kernel.write_cluster=16"});
  EXPECT_EQ(plain["kernel.daemon_evictions"], 0);
  EXPECT_EQ(clustered["kernel.daemon_evictions"], clustered["kernel.evictions"]);
  EXPECT_LT(clustered["disk.writes"], singly["disk.writes"] / 4);
  EXPECT_LT(clustered["faults.major_latency_ns.p50"], 2.2e6);
  EXPECT_GT(plain["faults.major_latency_ns.p50"], 4e6);
}

TEST(Options, AFaultOnTheStandbyListIsMinor) {
  std::string string;
  for (int i = 0; i < 120; ++i) string += {'A', static_cast<char>('B' + i % 25)};
  const Simulation plain = touch("fifo", 12, string);
  const Simulation listed = touch("fifo", 12, string, {"kernel.standby_frames=6"});
  EXPECT_GT(listed["roi.kernel.standby_hits"], 10);

  EXPECT_EQ(listed["roi.faults.minor"], 26 + listed["roi.kernel.standby_hits"]);
  EXPECT_LT(listed["roi.faults.major"], plain["roi.faults.major"]);
}

TEST(Options, ReadAheadTurnsASequentialRunIntoFewRequests) {
  const Simulation plain = cycle({"kernel.frames=64"}, 256, 4);
  const Simulation ahead = cycle({"kernel.frames=64", "kernel.read_ahead=7"}, 256, 4);
  EXPECT_LT(ahead["disk.reads"], plain["disk.reads"] / 3);
  EXPECT_LT(ahead["faults.major"], plain["faults.major"] / 3);
  EXPECT_GT(ahead["kernel.prefetch_hits"], 0.8 * ahead["kernel.prefetches"]);
  EXPECT_EQ(plain["kernel.prefetches"], 0);
}

Simulation jobs(int processes, const Arguments& settings = {}) {
  return run_cleanly(
      {"multiprogramming"},
      Arguments{"arg.processes=" + std::to_string(processes), "arg.passes=30"} + settings);
}

TEST(LoadControl, RestoresTheUtilizationThatThrashingTakes) {
  const double one = utilization(jobs(1));
  const double four = utilization(jobs(4));
  const Simulation thrashing = jobs(10);
  const Simulation controlled = jobs(10, {"kernel.load_control=true"});
  EXPECT_GT(four, 2.5 * one);
  EXPECT_LT(utilization(thrashing), one / 2);
  EXPECT_GT(thrashing["kernel.thrashing_ns"], thrashing["time.total_ns"] / 2);
  EXPECT_GT(utilization(controlled), 0.6 * four);
  EXPECT_GT(controlled["kernel.process_swap_outs"], 0);
  EXPECT_EQ(controlled["kernel.process_swap_ins"], controlled["kernel.process_swap_outs"]);
  EXPECT_EQ(jobs(4, {"kernel.load_control=true"})["kernel.process_swap_outs"], 0);
}

TEST(LoadControl, ActsAtItsPeriodAndTakesTurns) {
  const auto swaps = [](const std::string& setting) {
    return jobs(10,
                {"kernel.load_control=true", "arg.passes=10", setting})["kernel.process_swap_outs"];
  };
  EXPECT_EQ(swaps("kernel.load_period=1000s"), 0);
  EXPECT_GT(swaps("kernel.swap_turn=200ms"), swaps("kernel.swap_turn=1000s"));
}

void expect_stress_passes(const Arguments& options, int seed) {
  const Simulation result = run_cleanly(options + guest("stress", {std::to_string(seed), "40"}));
  EXPECT_TRUE(result.out.starts_with("stress: ok")) << result;
  EXPECT_GT(result["kernel.refaults"], 0);
}

class Stress : public testing::TestWithParam<const char*> {};

// Every other policy runs with all the options on as well.
TEST_P(Stress, PassesUnderEveryPolicy) {
  int seed = static_cast<int>(std::string(GetParam()).size());
  const Arguments options{"kernel.free_target=3", "kernel.standby_frames=6", "kernel.read_ahead=3",
                          "kernel.load_control=true", "kernel.load_period=20ms"};
  for (auto& [place, name] : flatten_json(run_faultline({"list", "policies", "--json"}).out)) {
    if (!place.ends_with("/name") || name == "opt") continue;
    SCOPED_TRACE(name);
    const Arguments settings{"kernel.policy=" + name, std::string("kernel.scope=") + GetParam(),
                             "kernel.frames=24"};
    ++seed;
    expect_stress_passes(set(seed % 2 == 0 ? settings + options : settings), seed);
  }
}

INSTANTIATE_TEST_SUITE_P(Scopes, Stress, testing::Values("global", "local", "pff", "working-set"));

TEST(Presets, OfClassicKernelsPassTheStressProgram) {
  for (const char* preset : {"ulix", "xinu", "bsd", "svr4", "linux", "windows"}) {
    SCOPED_TRACE(preset);
    expect_stress_passes({"--preset", preset, "--set", "kernel.frames=32"}, 1);
  }
}

}  // namespace
}  // namespace faultline::test
