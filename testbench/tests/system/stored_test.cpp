// Files that a release wrote or accepted keep opening, whole. Those of stored/0.1 are from commit
// 62bb6db, and only the folder of the built-in programs was cut from their paths. Never renew them:
// a new version of a format gets a folder of its own.
#include <gtest/gtest.h>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

using Leaves = std::map<std::string, std::string>;

struct Stored : ::testing::Test {
  Stored() {
    run_process({"cp", "-R", source_path("testbench/tests/stored/0.1/."), folder.path()});
  }

  Leaves leaves_of(const std::string& file) const { return flatten_json(read_text(folder / file)); }

  // The report of the folder that holds `file` has every value of it, under `key`.
  void expect_reported(const std::string& file, const std::string& key) const {
    const std::string out = folder / file.substr(0, file.find('/'));
    const ProcessResult result = run_faultline({"report", out});
    ASSERT_EQ(result.status, 0) << result;
    const std::string page = read_text(out + "/report.html");
    const size_t begin = page.find('>', page.find("<script id=\"data\"")) + 1;
    Leaves shown = flatten_json(page.substr(begin, page.find('<', begin) - begin));
    for (const auto& [place, value] : leaves_of(file))
      EXPECT_EQ(shown[key + place], value) << place;
  }

  TempFolder folder;
  const ProcessOptions there{.folder = folder.path()};
};

TEST_F(Stored, AScenarioMeansWhatItSays) {
  const Simulation result = simulate({"run", "scenario.toml", "--out", "out"}, there);
  ASSERT_EQ(result.status, 0) << result;
  EXPECT_EQ(result.out, "strided: ok, 128 updates\nstrided: ok, 128 updates\n");
  const Leaves settings{{"arg.size", "256KiB"},      {"disk.model", "ssd"},
                        {"dtlb.entries", "8"},       {"dram.size", "64MiB"},
                        {"disk.spike_rate", "0.02"}, {"mmu.level_bits", "[10,10,10]"}};
  for (const auto& [key, value] : settings) EXPECT_EQ(result.config.at(key), value);
  for (const char* part : {"in/a.txt", "b.txt", "A=b c", "stdin = ", "nice = -5", "1.5ms"}) {
    EXPECT_TRUE(has(read_text(folder / "out/config.toml"), part));
  }
  EXPECT_TRUE(has(run_faultline({"sweep", "scenario.toml", "--dry-run", "--out", "s"}, there).out,
                  "4  sata-ssd  pending\n6 pending"));
}

TEST_F(Stored, ABootScenarioRunsWithItsConsoleScript) {
  folder.write("image.elf", read_text(bare_image("translation")));
  folder.write("disk.img", std::string(512, '\0'));
  const ProcessResult result = run_faultline({"run", "boot.toml", "--out", "out"}, there);
  ASSERT_EQ(result.status, 0) << result;
  for (const char* part : {"console=ttyS0", "disk.img", "keys.toml"}) {
    EXPECT_TRUE(has(read_text(folder / "out/config.toml"), part));
  }
}

// Belady's string has 5 first touches, and then 4 more faults in 3 frames and 5 in 4.
TEST_F(Stored, ABudgetHoldsAndComparesWithItsBaselineFile) {
  const ProcessResult held = run_faultline({"check", "budget.toml"}, there);
  EXPECT_TRUE(has(held.out, "3 of 3 budgets held")) << held;
  const ProcessResult more =
      run_faultline({"check", "budget.toml", "--set", "kernel.frames=4"}, there);
  EXPECT_TRUE(has(more.out, "BREACH  roi.faults.major"));

  const ProcessResult other =
      run_faultline({"check", "budget.toml", "--set", "disk.latency=4ms"}, there);
  EXPECT_TRUE(has(other.out, "time.idle_ns")) << "only the baseline file has that metric";
}

TEST_F(Stored, ARunsConfigurationRepeatsWithEveryParameterAndMetric) {
  const Simulation then = read_statistics(folder / "run/stats.json");
  const Simulation now = simulate({"run", "run/config.toml"}, there);
  EXPECT_TRUE(has(now.err, "run.max_time"));
  for (const auto& [key, value] : then.config) EXPECT_EQ(now.config.at(key), value) << key;
  const std::string listed = run_faultline({"list", "metrics", "--json"}).out;
  for (const auto& [name, value] : leaves_of("budget.baseline.json")) {
    const std::string metric = name.substr(name.rfind('/') + 1);
    if (!name.starts_with("/metrics/") || metric.starts_with("roi.")) continue;
    EXPECT_TRUE(metric.starts_with("process.") || listed.find('"' + metric + '"') != listed.npos)
        << metric;
  }
}

TEST_F(Stored, EveryKindOfFolderIsReported) {
  expect_reported("run/stats.json", "/run");
  expect_reported("run/profile.json", "/profile");
  expect_reported("sweep/results.json", "/sweep");
  expect_reported("replay/replay.json", "/replay");
}

TEST_F(Stored, ASweepsPointRunsAloneAndItsFolderTakesMorePoints) {
  const std::string point = leaves_of("sweep/results.json").at("/points/0/scenario");
  const Simulation alone = simulate({"run", "sweep/" + point}, there);
  EXPECT_EQ(alone.out, "belady: ok, 9 faults\n");
  EXPECT_EQ(alone.config.at("dtlb.ways"), "2");
  const ProcessResult more =
      run_faultline({"sweep", "belady", "--vary", "dtlb.ways=4", "--out", "sweep"}, there);
  EXPECT_EQ(more.status, 0) << more;
  EXPECT_TRUE(exists(folder / "sweep/" + point));
}

TEST_F(Stored, ARecordOfBeladysStringReplaysToItsEnd) {
  const ProcessResult result = run_faultline(
      {"replay", "belady.rec", "--roi", "--policy", "fifo", "--frames", "3,4", "--json"}, there);
  ASSERT_EQ(result.status, 0) << result;
  const Leaves rows = flatten_json(result.out);
  EXPECT_EQ(rows.at("/0/faults"), "9");
  EXPECT_EQ(rows.at("/1/faults"), "10");
  // The whole record's size, as the release read it.
  EXPECT_TRUE(has(run_faultline({"replay", "belady.rec", "--frames", "3"}, there).err,
                  "3,041 references to 186 pages of 4KiB"));
}

}  // namespace
}  // namespace faultline::test
