// `faultline sweep` on this machine.
#include <gtest/gtest.h>

#include <csignal>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/csv.h"
#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/utility.h"

namespace faultline::test {
namespace {

struct Sweep : ::testing::Test {
  Arguments command(const Arguments& more) const { return Arguments{"sweep", "--out", out} + more; }
  ProcessResult sweep(const Arguments& more) const { return run_faultline(command(more)); }
  auto rows() const { return read_csv(out + "/results.csv"); }

  size_t stored_results() const {
    const std::string found = run_process({"find", out + "/points", "-name", "*.json"}).out;
    return static_cast<size_t>(std::count(found.begin(), found.end(), '\n'));
  }

  TempFolder folder;
  std::string out = folder / "r\u00e9sultats $1";
  // The first point is short, and the second never ends.
  const Arguments endless =
      Arguments{"--jobs", "1", "--vary", "arg.n=1,-1"} + utility({"spin", "{arg.n}"});
};

// Each pass loads and then stores once in each of 64 pages. Under LRU every load misses until the
// TLB holds all 64, and then only those of the first pass can.
TEST_F(Sweep, TheMissRateFallsWhereTheTlbHoldsEveryPage) {
  const ProcessResult result = sweep({"strided", "--vary", "dtlb.entries=16..32*2,63,64,128"});
  ASSERT_EQ(result.status, 0) << result;
  ASSERT_EQ(rows().size(), 5U);
  for (const auto& row : rows()) {
    const double expected = std::stoi(row.at("dtlb.entries")) < 64 ? 0.5 : 0;
    EXPECT_NEAR(std::stod(row.at("roi.dtlb.miss_rate")), expected, 0.005) << row.at("dtlb.entries");
  }
  EXPECT_TRUE(has(result.out, "roi.dtlb.miss_rate"));
  EXPECT_TRUE(exists(out + "/report.html"));
}

TEST_F(Sweep, OneVaryTakesSeveralKeysAndAScenarioMayFollow) {
  const ProcessResult result =
      sweep({"--vary", "dtlb.entries=16,32", "dtlb.policy=lru,fifo", "run.seed=1,2", "belady"});
  ASSERT_EQ(result.status, 0) << result;
  ASSERT_EQ(rows().size(), 8U);
  EXPECT_EQ(rows()[3].at("dtlb.policy"), "fifo");
  EXPECT_EQ(rows()[3].at("run.seed"), "2");
}

TEST_F(Sweep, TheTableShowsFragmentationWhenPlacementVaries) {
  const ProcessResult result = sweep({"placement", "--vary", "kernel.segment_fit=first,buddy"});
  ASSERT_EQ(result.status, 0) << result;
  EXPECT_TRUE(has(result.out, "segments.external_fragmentation_bytes"));
  EXPECT_TRUE(has(result.out, "segments.internal_fragmentation_bytes"));
}

TEST_F(Sweep, TheTableShowsUtilizationWhenTheLoadVaries) {
  const ProcessResult result = sweep({"multiprogramming", "--vary", "arg.processes=1,2"});
  ASSERT_EQ(result.status, 0) << result;
  EXPECT_TRUE(has(result.out, "cpu.utilization"));
}

// The region's working set is 64 pages of data and a page or two of code.
TEST_F(Sweep, ThrashingStopsWhereTheFramesHoldTheWorkingSet) {
  constexpr int touches = 64 * 20;
  const ProcessResult result =
      sweep({"strided", "--set", "arg.passes=20", "--vary", "kernel.frames=32,60,68,128"});
  ASSERT_EQ(result.status, 0) << result;
  ASSERT_EQ(rows().size(), 4U);
  for (const auto& row : rows()) {
    const int frames = std::stoi(row.at("kernel.frames"));
    const int faults = std::stoi(row.at("roi.faults.major"));
    EXPECT_TRUE(frames < 64 ? faults >= touches - 64 : faults <= 64) << frames << ": " << faults;
  }
}

TEST_F(Sweep, EachRowEqualsTheSameRunMadeAlone) {
  const std::string scenario = folder.write("own.toml", R"(scenario = "strided"
    arg.passes = 3
    [sweep]
    preset = ["none", "hdd-7200"]
    "arg.size" = "64KiB..128KiB*2"
    run.seed = [1, 2, 3])");
  ASSERT_EQ(sweep({scenario, "--set", "run.seed=5"}).status, 0);
  const auto table = rows();
  const auto json = flatten_json(read_text(out + "/results.json"));
  ASSERT_EQ(table.size(), 4U);
  for (size_t index = 0; index < table.size(); ++index) {
    const auto& row = table[index];
    EXPECT_EQ(row.at("arg.size"), index % 2 == 0 ? "64KiB" : "128KiB");
    const Simulation alone = simulate(
        Arguments{"run", scenario} + set({"run.seed=5", "arg.size=" + row.at("arg.size")}) +
        (index < 2 ? Arguments{} : Arguments{"--preset", "hdd-7200"}));
    EXPECT_EQ(row.size(), 3 + alone.metrics.size());
    for (const auto& [name, value] : alone.metrics) {
      EXPECT_EQ(std::stod(row.at(name)), value) << name;
      EXPECT_EQ(std::stod(json.at("/points/" + std::to_string(index) + "/metrics/" + name)), value);
    }
  }
}

TEST_F(Sweep, VariesScenariosBootedOnesAmongThem) {
  const std::string booted = folder.write(
      "b.toml", "boot.bios = 'none'\nboot.kernel = '" + bare_image("translation") + "'");
  const std::string own = folder.write("o.toml", "program = '" + guest_path("utility") + "'");
  const ProcessResult result =
      sweep({"--vary", "scenario=" + booted + "," + own, "--vary", "itlb.entries=1,32"});
  ASSERT_EQ(result.status, 0) << result;
  const auto table = rows();
  EXPECT_GT(std::stod(table.at(0).at("itlb.misses")), std::stod(table.at(1).at("itlb.misses")));
  EXPECT_EQ(table.at(0).at("swap.outs"), "");
  EXPECT_EQ(table.at(2).at("swap.outs"), "0");
}

TEST_F(Sweep, ImpossibleFailedAndStoppedPointsAreRecordedAndTheRestGoOn) {
  const ProcessResult result =
      sweep(Arguments{"--set", "dtlb.entries=4", "--vary", "dtlb.ways=8,2", "--vary",
                      "run.max_instructions=100,0", "--vary", "arg.status=5,0"} +
            utility({"exit", "{arg.status}"}));
  EXPECT_EQ(result.status, 1) << result;
  const auto table = rows();
  ASSERT_EQ(table.size(), 8U);
  EXPECT_TRUE(table[0].at("status").starts_with("skipped: "));
  EXPECT_TRUE(has(table[3].at("status"), "dtlb.ways"));
  EXPECT_EQ(table[3].at("cpu.instructions"), "");
  EXPECT_TRUE(has(table[4].at("status"), "stopped: reached the limit"));
  EXPECT_EQ(table[4].at("cpu.instructions"), "100");
  EXPECT_TRUE(has(table[6].at("status"), "failed: utility (pid 1) ended with status 5"));
  EXPECT_EQ(table[7].at("status"), "ok");
  EXPECT_EQ(sweep(Arguments{"--vary", "dtlb.ways=2,64"} + utility({})).status, 0);
}

TEST_F(Sweep, BadInputIsFoundBeforeAnyPointRuns) {
  const std::pair<Arguments, const char*> cases[] = {
      {{"--vary", "dtlb.entries=4,8,1e9"}, "out of range"},
      {{"--vary", "dtlb.entry=4"}, "did you mean"},
      {{"--vary", "dtlb.ways=64,128"}, "no point of the sweep can run"},
      {{"--vary", "preset=nvme,absent"}, "'absent' is neither"},
      {{"--vary", "run.seed=1", "--vary", "run.seed=2"}, "varied twice"},
      {{"--vary", "run.seed=1", "--set", "run.seed=2"}, "both --set and --vary"},
      {{"--vary", "run.seed=1", "--jobs", "0"}, "--jobs takes"},
      {{"--vary", "run.seed=1", "--mem", "1G"}, "need --executor slurm"},
      {{"--vary", "run.seed=1", "--stdin", "/dev/null"}, "not a regular file"},
      {{}, "nothing to vary"}};
  for (const auto& [arguments, cause] : cases) {
    const ProcessResult result = sweep(arguments + utility({}));
    EXPECT_EQ(result.status, 2);
    EXPECT_TRUE(has(result.err, cause));
  }
  EXPECT_FALSE(exists(out));
}

TEST_F(Sweep, TextThatLooksLikeAFormulaStaysText) {
  ASSERT_EQ(sweep(Arguments{"--vary", "arg.x==1+1,@A1,-A1,-3,[say \"a,b\"]"} +
                  utility({"echo", "{arg.x}"}))
                .status,
            0);
  Arguments cells;
  for (const auto& row : rows()) cells.push_back(row.at("arg.x"));
  EXPECT_EQ(cells, (Arguments{"'=1+1", "'@A1", "'-A1", "-3", "[say \"a,b\"]"}));
  EXPECT_EQ(flatten_json(read_text(out + "/results.json")).at("/points/0/values/arg.x"), "=1+1");
}

TEST_F(Sweep, AMetricWithTheNameOfAVariedKeyHasAColumnOfItsOwn) {
  ASSERT_EQ(sweep(Arguments{"--vary", "kernel.io_retries=5"} + utility({})).status, 0);
  EXPECT_EQ(rows().at(0).at("kernel.io_retries"), "5");
  EXPECT_EQ(rows().at(0).at("metric.kernel.io_retries"), "0");
}

TEST_F(Sweep, ItsOwnFolderIsNoPartOfAnInputFolderAboveIt) {
  folder.write("in.txt", "1");
  folder.write("deep/in.txt", "2");
  out = folder / "deep/out";
  const Arguments grid = Arguments{"--file", folder.path() + ":d", "--vary", "run.seed=1"} +
                         utility({"show", "d/in.txt", "d/deep/in.txt", "d/deep/out/results.csv"});
  ASSERT_EQ(sweep(grid).status, 0);
  EXPECT_EQ(run_process({"sh", "-c", "cat points/*.log"}, {.folder = out}).out,
            "12no d/deep/out/results.csv\n");
  EXPECT_TRUE(has(sweep(grid).err, "1 ok; 1 reused"));
}

TEST_F(Sweep, AResultIsReusedOnlyForTheSameInputsAndBuild) {
  const std::string simulator = folder / "bin/faultline";
  folder.write("bin/faultline", read_text(faultline_path()));
  ASSERT_EQ(run_process({"chmod", "+x", simulator}).status, 0);
  for (const std::string name : {"kernel.elf", "report.html"}) {
    folder.write("share/faultline/" + name, read_text(share_path(name)));
  }
  const std::string program = folder.write("program", read_text(guest_path("utility")));
  const std::string input = folder.write("input", "1");
  const auto tally = [&](const Arguments& more) {
    return run_process(Arguments{simulator} + command(more) +
                       Arguments{"--file", input, "--", program})
        .err;
  };
  EXPECT_TRUE(has(tally({"--vary", "dram.size=32MiB"}), "1 ok; 0 reused"));
  const Arguments two{"--vary", "dram.size=32768 KB,64MiB"};
  EXPECT_TRUE(has(tally(two), "2 ok; 1 reused"));
  EXPECT_TRUE(has(tally(two + set({"run.seed=1"})), "2 ok; 2 reused"));
  EXPECT_TRUE(has(tally(two + set({"run.seed=2"})), "2 ok; 0 reused"));
  for (const std::string& path :
       {program, input, simulator, folder / "share/faultline/kernel.elf"}) {
    write_text(path, read_text(path) + '\0');
    EXPECT_TRUE(has(tally(two), "2 ok; 0 reused")) << path;
  }
}

TEST_F(Sweep, AfterAKillTheSameCommandRunsOnlyTheRestAndGivesTheSameTable) {
  const Arguments grid =
      Arguments{"--jobs", "1", "--vary", "run.seed=1..12"} + utility({"spin", "999999"});
  Process killed(Arguments{faultline_path()} + command(grid));
  ASSERT_TRUE(eventually([&] { return stored_results() > 0; }));
  killed.signal(SIGKILL);
  killed.wait();
  const size_t stored = stored_results();
  const ProcessResult resumed = sweep(grid);
  ASSERT_TRUE(has(resumed.err, "12 ok; "));
  EXPECT_GE(std::stoul(resumed.err.substr(resumed.err.find("; ") + 2)), stored);
  const std::string table = read_text(out + "/results.csv");
  out = folder / "whole";
  ASSERT_EQ(sweep(grid).status, 0);
  EXPECT_EQ(read_text(out + "/results.csv"), table);
}

TEST_F(Sweep, ASecondSweepIsKeptOutAndCtrlCKeepsWhatFinished) {
  Process first(Arguments{faultline_path()} + command(endless));
  ASSERT_TRUE(
      eventually([&] { return stored_results() == 1 && rows().at(0).at("status") == "ok"; }));
  const ProcessResult second = sweep(Arguments{"--vary", "run.seed=1,2"} + utility({}));
  EXPECT_EQ(second.status, 2);
  EXPECT_TRUE(has(second.err, "another sweep is running"));

  kill(-first.pid(), SIGINT);  // As a terminal does: to the sweep and its points alike.
  EXPECT_EQ(first.wait().status, 130);
  EXPECT_EQ(rows().at(0).at("status"), "ok");
  EXPECT_EQ(rows().at(1).at("status"), "pending");
  EXPECT_TRUE(eventually([&] { return kill(-first.pid(), 0) != 0; })) << "a point outlived it";
}

TEST_F(Sweep, APointThatIsKilledFailsAndIsTriedAgainNextTime) {
  const ProcessResult result = run_limited("ulimit -t 1", command(endless));
  EXPECT_EQ(result.status, 1) << result;
  EXPECT_EQ(rows().at(0).at("status"), "ok");
  EXPECT_TRUE(has(rows().at(1).at("status"), "failed: the simulator was killed by signal"));
  EXPECT_EQ(stored_results(), 1U);
}

TEST_F(Sweep, AnInputThatChangesMidwayStopsItAndSpoilsNoResult) {
  const std::string input = folder.write("input", "1");
  Process process(Arguments{faultline_path()} + command(Arguments{"--file", input} + endless));
  ASSERT_TRUE(
      eventually([&] { return stored_results() == 1 && rows().at(0).at("status") == "ok"; }));
  write_text(input, "22");
  EXPECT_TRUE(has(process.wait().err, input + " changed while the sweep ran"));
  EXPECT_EQ(stored_results(), 1U);
}

TEST_F(Sweep, AFullDiskLosesNoFinishedPoint) {
  const Arguments two = Arguments{"--vary", "run.seed=1,2"} + utility({});
  ASSERT_EQ(sweep(two).status, 0);
  const std::string table = read_text(out + "/results.csv");
  const ProcessResult full =
      run_limited("ulimit -f 1", command(Arguments{"--vary", "run.seed=1,2,3"} + utility({})));
  EXPECT_EQ(full.status, 2);
  EXPECT_TRUE(has(full.err, "cannot write"));
  EXPECT_EQ(read_text(out + "/results.csv"), table);
  EXPECT_TRUE(has(sweep(two).err, "2 reused"));
}

TEST_F(Sweep, ATerminalShowsABarAndTheTimeLeft) {
  const Process process(on_terminal("sweep --jobs 1 --vary arg.n=1,-1 --out '" + out + "' -- '" +
                                    guest_path("utility") + "' spin '{arg.n}'"));
  EXPECT_TRUE(eventually([&] { return has(process.out(), "[############------------] 1/2, 0:"); }))
      << process.out();
}

}  // namespace
}  // namespace faultline::test
