// What the repository stores about itself: its own timing budgets, and the reference tables.
#include <gtest/gtest.h>

#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

ProcessResult check(const std::string& name, const Arguments& settings) {
  return run_faultline(Arguments{"check", source_path("testbench/budgets/" + name)} +
                       set(settings));
}

TEST(OwnBudgets, AllHold) {
  const ProcessResult result =
      run_process({"sh", "-c", R"(exec "$0" check *.toml)", faultline_path()},
                  {.folder = source_path("testbench/budgets")});
  EXPECT_EQ(result.status, 0) << result << "If the change is meant, run `make baselines`.";
}

TEST(OwnBudgets, FailOnOneMoreCycleOfAnyTlbOrTheWalker) {
  for (const char* slower : {"itlb.latency=1", "dtlb.latency=1", "l2tlb.latency=5"}) {
    const ProcessResult result = check("tlb-miss.toml", {slower});
    EXPECT_EQ(result.status, 1) << slower;
    EXPECT_TRUE(has(result.out, "BREACH  roi.time.user_translation_ns"));
  }
  EXPECT_TRUE(has(check("walk.toml", {"walker.latency=2"}).out, "BREACH  roi.walker.latency_ns"));
}

TEST(OwnBudgets, FailOnASlowerFaultHandler) {
  const ProcessResult result = check("faults.toml", {"kernel.fault_overhead=1000"});
  EXPECT_EQ(result.status, 1);
  EXPECT_TRUE(has(result.out, "BREACH  roi.faults.minor_latency_ns.p50"));
}

TEST(Reference, IsCurrent) {
  const ProcessResult result = run_faultline({"generate", "reference"});
  EXPECT_TRUE(has(result.out, "| `dtlb.entries` | 32 |"));
  EXPECT_TRUE(result.out == read_text(source_path("docs/reference.md"))) << "Run `make reference`.";
}

}  // namespace
}  // namespace faultline::test
