// The examples, built as someone else would: from a copy, against the installed package.
#include <gtest/gtest.h>

#include "testbench/tests/support/process.h"

namespace faultline::test {
namespace {

TEST(Library, ExamplesBuildAndRunAgainstTheInstalledCopy) {
  const TempFolder folder;
  const Arguments steps[] = {
      {"cmake", "--install", build_path(""), "--prefix", folder / "prefix"},
      {"cp", "-r", source_path("testbench/examples/own_platform"), folder / "source"},
      {"cmake", "-S", folder / "source", "-B", folder / "build",
       "-DCMAKE_PREFIX_PATH=" + folder / "prefix"},
      {"cmake", "--build", folder / "build"}};
  for (const Arguments& step : steps) {
    const ProcessResult result = run_process(step);
    ASSERT_EQ(result.status, 0) << result;
  }
  const auto output = [&](const std::string& name) {
    const ProcessOptions quiet{.environment = {"SC_COPYRIGHT_MESSAGE=DISABLE"}};
    return run_process({folder / ("build/" + name)}, quiet).out;
  };

  // A walk takes a cycle to start, and 10 ns and a cycle for each of three entries; data, 10 ns.
  EXPECT_EQ(output("mmu"),
            "read 0x5000: 42 after 44 ns\n"
            "read 0x5000: 42 after 10 ns\n"
            "read 0x6000: fault after 34 ns\n"
            "dtlb.hits = 1\n"
            "dtlb.misses = 2\n"
            "walker.reads = 6\n");
  // The controller's 20 ns, and tRCD + CL + burst or CL + burst cycles of 833 ps.
  EXPECT_EQ(output("storage"),
            "closed row: 0 after 49988 ps\n"
            "open row: 0 after 36660 ps\n"
            "disk's sectors: 2048 after 100 ns\n"
            "alarm: rang after 5 us\n");
}

}  // namespace
}  // namespace faultline::test
