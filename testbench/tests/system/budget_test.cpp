// `faultline check`.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/utility.h"

namespace faultline::test {
namespace {

struct Check : ::testing::Test {
  Check() { folder.write("my program", read_text(guest_path("utility"))); }

  static std::string file_with(const std::string& limits) {
    return "program = 'my program'\n[set]\ndisk.latency = '2ms'\n[budget]\n" + limits;
  }
  ProcessResult check(const std::string& text, const Arguments& more = {}) const {
    return run_faultline(Arguments{"check", folder.write("b & c.toml", text)} + more);
  }
  std::string xpath(const std::string& query) const {
    const ProcessResult result = run_process({"xmllint", "--xpath", query, junit});
    EXPECT_EQ(result.status, 0) << result;
    return result.out.substr(0, result.out.find_last_not_of('\n') + 1);
  }

  TempFolder folder;
  const std::string path = folder / "b & c.toml";
  const std::string junit = folder / "junit.xml";
};

TEST_F(Check, ALimitHoldsUpToItsBoundAndNotOnePast) {
  const double count = simulate({"run", folder.write("s.toml", file_with(""))})["cpu.instructions"];
  const std::pair<std::string, int> cases[] = {
      {fmt::format("min = {0}, max = {0}", count), 0},
      {fmt::format("max = {}", count - 1), 1},
      {fmt::format("min = {}", count + 1), 1},
      {fmt::format("baseline = {}, tolerance = 10", count + 10), 0},
      {fmt::format("baseline = {}, tolerance = 10", count + 11), 1},
      {fmt::format("baseline = {}, tolerance = '1%'", count / 1.009), 0},
      {fmt::format("baseline = {}, tolerance = '1 %'", count / 1.011), 1}};
  for (const auto& [limit, status] : cases) {
    const ProcessResult result = check(file_with("'cpu.instructions' = { " + limit + " }"));
    EXPECT_EQ(result.status, status) << limit << '\n' << result;
  }
}

TEST_F(Check, ABreachShowsItsMarginAndHowToSeeItAndGoesInJunit) {
  const std::string limits = R"("faults.major_latency_ns.p50" = { min = "2 ms", max = "2100µs" }
    dtlb.miss_rate = { max = "50%" }
    swap.outs = { max = 0 }
    process.1.faults.major = { min = 1 })";
  const ProcessResult held = check(file_with(limits));
  EXPECT_EQ(held.status, 0) << held;
  EXPECT_TRUE(has(held.out, "min 2 ms, max 2.1 ms"));
  EXPECT_TRUE(has(held.out, "4 of 4 budgets held"));

  const ProcessResult result =
      check(file_with(limits), {"--set", "disk.latency=3ms", "--junit", junit});
  EXPECT_EQ(result.status, 1) << result;
  EXPECT_TRUE(has(result.out, "BREACH  faults.major_latency_ns.p50"));
  EXPECT_TRUE(has(result.out, " 3.0"));
  EXPECT_TRUE(has(result.out, " -9"));
  EXPECT_EQ(xpath("count(//testcase)"), "4");
  EXPECT_EQ(xpath("string(//testsuite[@failures=1][@errors=0]/@name)"), path);
  EXPECT_EQ(xpath("string(//testcase[failure]/@name)"), "faults.major_latency_ns.p50");

  const std::string from = result.out.substr(result.out.find("To see it: ") + 11);
  const ProcessResult seen =
      run_process({"sh", "-c", from.substr(0, from.find('\n'))}, {.folder = folder.path()});
  EXPECT_EQ(seen.status, 0) << seen;
  EXPECT_TRUE(has(seen.err, "(mean 3.0"));
  EXPECT_TRUE(has(read_text(folder / "b & c.vcd"), "fault_active"));
}

TEST_F(Check, UpdateChangesOnlyTheBaselinesAndLaterBreachesShowWhatMoved) {
  const auto text = [](const std::string& instructions, const std::string& busy) {
    return "\xef\xbb\xbf# Our budget\r\n" +
           file_with("# z\u00e9ro\r\n'disk.busy_ns' = { tolerance = '1%', baseline = " + busy +
                     " } # why\r\n\r\n[budget.cpu.instructions]\r\nbaseline   = " + instructions +
                     "\r\ntolerance = 0\r\n");
  };
  EXPECT_EQ(check(text("0", "'1 us'")).status, 1);
  const Simulation alone = simulate({"run", path});
  const ProcessResult updated = run_faultline({"check", path, "--update"});
  EXPECT_EQ(updated.status, 0) << updated;
  EXPECT_EQ(read_text(path), text(fmt::format("{}", alone["cpu.instructions"]),
                                  fmt::format("\"{}ms\"", 2 * alone["disk.reads"])));
  EXPECT_EQ(run_faultline({"check", path}).status, 0);

  const ProcessResult slower = run_faultline({"check", path, "--set", "disk.latency=4ms"});
  EXPECT_EQ(slower.status, 1);
  EXPECT_TRUE(has(slower.out, "Moved most against the baselines"));
  EXPECT_TRUE(has(slower.out, "+100.0%"));
  EXPECT_TRUE(has(slower.out, "time.idle_ns"));
}

TEST_F(Check, AnUpdateThatCannotFinishLeavesTheFileAlone) {
  const std::string limit = "'cpu.cycles' = { baseline = 1, tolerance = 0 }\n";
  const std::string failing = "args = ['exit', 3]\n" + file_with(limit);
  EXPECT_EQ(check(failing, {"--update"}).status, 1);
  EXPECT_EQ(read_text(path), failing);

  const std::string large = file_with(limit) + "#" + std::string(100'000, '.');
  write_text(path, large);
  const ProcessResult full = run_limited("ulimit -f 64", {"check", path, "--update"});
  EXPECT_EQ(full.status, 2);
  EXPECT_TRUE(has(full.err, "cannot write " + path));
  EXPECT_EQ(read_text(path), large);
}

TEST_F(Check, WhatCannotBeCheckedIsAnErrorNeverAPass) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "has no budgets"},
      {"'dtlb.missrate' = { max = 1 }",
       ":5: unknown metric 'dtlb.missrate'; did you mean 'dtlb.miss_"},
      {"'roi.dtlb.misses' = { max = 1e9 }", ":5: this run does not produce roi.dtlb.misses"},
      {"'dtlb.misses' = {}", "needs min, max or baseline"},
      {"'dtlb.misses' = 4", "needs min, max or baseline"},
      {"'dtlb.misses' = { maxi = 4 }", "did you mean 'max'"},
      {"'dtlb.misses' = { max = nan }", "is not a number"},
      {"'dtlb.misses' = { max = '4ms' }", "is not a number"},
      {"'dtlb.misses' = { max = '4%' }", "no ratio"},
      {"'dtlb.misses' = { min = 2, max = 1 }", "min above its max"},
      {"'dtlb.misses' = { baseline = 4 }", "needs a tolerance"},
      {"'dtlb.misses' = { tolerance = 4 }", "needs a baseline"}};
  for (const auto& [limits, cause] : cases) {
    const ProcessResult result = check(file_with(limits));
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(has(result.err, cause));
  }
  const ProcessResult stopped = check(file_with("'dtlb.misses' = { max = 1e9 }"),
                                      {"--set", "run.max_instructions=9", "--junit", junit});
  EXPECT_EQ(stopped.status, 3);
  EXPECT_TRUE(has(xpath("string(//error/@message)"), "run.max_instructions"));
}

TEST_F(Check, ALatencyThatNeverOccurredIsNotAPass) {
  const ProcessResult result =
      check("scenario = 'strided'\n[budget]\n'roi.faults.major_latency_ns.p99' = { max = '1s' }");
  EXPECT_EQ(result.status, 2);
  EXPECT_TRUE(has(result.err, "does not produce roi.faults.major_latency_ns.p99"));
}

TEST_F(Check, TheMissRateOfAnAbsentTlbOrCacheIsNotAPass) {
  for (const auto& [metric, removal] :
       {std::pair{"l2tlb.miss_rate", "l2tlb.entries=0"}, std::pair{"l2.miss_rate", "l2.size=0"}}) {
    const std::string text = file_with(fmt::format("'{}' = {{ max = 1 }}", metric));
    EXPECT_EQ(check(text).status, 0);
    const ProcessResult result = check(text, {"--set", removal});
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(has(result.err, fmt::format("does not produce {}", metric)));
  }
}

TEST_F(Check, AMarginIsAShareOfTheNearestLimit) {
  // The run has one process.
  const std::pair<std::string, const char*> cases[] = {
      {"max = 4", "+3 (75.0%)"},
      {"min = 5", "-4 (-80.0%)"},
      {"min = 0.8, max = 9", " (25.0%)"},
      {"baseline = 10, tolerance = '20%'", "-7 (-70.0%)"}};
  for (const auto& [limit, margin] : cases) {
    EXPECT_TRUE(has(check(file_with("'kernel.processes' = { " + limit + " }")).out, margin));
  }
}

TEST_F(Check, AValueOnTheEdgeOfADecimalToleranceHolds) {
  const auto status = [this](const std::string& limit) {
    return check(file_with("'kernel.processes' = { " + limit + " }")).status;
  };
  EXPECT_EQ(status("baseline = 0.99, tolerance = 0.01"), 0);
  EXPECT_EQ(status("baseline = 0.99, tolerance = 0.009999999999"), 1);
  EXPECT_EQ(status("baseline = 1.0000000000000002, tolerance = 0"), 1);
}

TEST_F(Check, JunitWithoutItsFileDoesNotReplaceTheFirstBudget) {
  const std::string text = file_with("'dtlb.misses' = { min = 1 }");
  const std::string first = folder.write("a.toml", text);
  const ProcessResult result = check(text, {"--junit", first});
  EXPECT_EQ(result.status, 2);
  EXPECT_TRUE(has(result.err, "would overwrite"));
  EXPECT_EQ(read_text(first), text);
}

TEST_F(Check, HoldsABootedGuestToo) {
  const std::string boot = "boot.image = '" + bare_image("translation") + "'\n[budget]\n";
  EXPECT_EQ(check(boot + "'walker.walks' = { min = 1 }").status, 0);
  EXPECT_EQ(check(boot + "'walker.walks' = { max = 0 }").status, 1);
  EXPECT_EQ(check(boot + "'swap.outs' = { max = 0 }").status, 2);
}

}  // namespace
}  // namespace faultline::test
