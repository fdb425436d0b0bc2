// Linux programs under the kernel: against qemu-riscv64, and against definitions where it cannot
// say.
#include "testbench/tests/system/kernel_runs.h"

namespace faultline::test {
namespace {

ProcessResult under_qemu(const char* program, const Arguments& words, ProcessOptions options = {}) {
  const TempFolder folder;
  options.folder = folder.path();
  return run_process(Arguments{"qemu-riscv64", guest_path(program)} + words, options);
}

std::string quarter_of(const Simulation& ample) {
  return "kernel.frames=" + std::to_string(static_cast<int>(ample["kernel.peak_frames"] / 4));
}

TEST(Everyday, ACProgramPrintsWhatQemuPrints) {
  const std::string input = "1.5\n2.25e3\n";
  const ProcessResult expected = under_qemu("everyday_c", {"one", "two words"},
                                            {.input = input, .environment = {"COLOUR=red"}});
  ASSERT_EQ(expected.status, 0) << expected;

  const TempFolder folder;
  folder.write("numbers", input);
  const std::string scenario =
      folder.write("scenario.toml",
                   "[[program]]\npath = '" + guest_path("everyday_c") +
                       "'\nargs = ['one', 'two words']\nenv = ['COLOUR=red']\nstdin = 'numbers'");
  const Simulation ample = run_cleanly({scenario});
  EXPECT_EQ(ample.out, expected.out);
  EXPECT_TRUE(ample.err.starts_with(expected.err)) << ample;
  EXPECT_EQ(ample["kernel.evictions"], 0);
  const Simulation pressed = run_cleanly({scenario}, {quarter_of(ample)});
  EXPECT_EQ(pressed.out, expected.out);
  EXPECT_GT(pressed["swap.ins"], 100);
}

TEST(Everyday, ACppProgramPrintsWhatQemuPrints) {
  const ProcessResult expected = under_qemu("everyday_cpp", {});
  ASSERT_EQ(expected.status, 0) << expected;
  const Simulation ample = run_cleanly(guest("everyday_cpp"));
  EXPECT_EQ(ample.out, expected.out);
  const Simulation pressed = run_cleanly(guest("everyday_cpp"), {quarter_of(ample)});
  EXPECT_EQ(pressed.out, expected.out);
  EXPECT_GT(pressed["swap.ins"], 100);
}

TEST(Everyday, ThreadsPrintWhatQemuPrints) {
  const ProcessResult expected = under_qemu("everyday_cpp", {"threads"});
  ASSERT_EQ(expected.status, 0) << expected;
  for (const std::string frames : {"0", "16"}) {
    const Arguments settings = {"kernel.frames=" + frames, "kernel.quantum=50us",
                                "disk.latency=20us"};
    EXPECT_EQ(run_cleanly(guest("everyday_cpp", {"threads"}), settings).out, expected.out);
  }
}

TEST(Everyday, TheExitStatusIsReported) {
  const Simulation run = run_cleanly(guest("everyday_c", {"fail"}), {}, 1);
  EXPECT_TRUE(says(run, "status 42")) << run;
}

class LikeLinux : public testing::TestWithParam<std::string> {};

TEST_P(LikeLinux, InAmpleAndInVeryFewFrames) {
  const ProcessResult expected = under_qemu("like_linux", {GetParam()});
  ASSERT_TRUE(expected.out.ends_with("\nok\n")) << expected;
  EXPECT_EQ(run_cleanly(guest("like_linux", {GetParam()})).out, expected.out);
  const Arguments formats[] = {{"mmu.format=sv39"},
                               {"mmu.format=hashed", "swap.layout=static"},
                               {"mmu.format=sv57", "mmu.refill=software", "mmu.ad_bits=software"}};
  for (const Arguments& format : formats) {
    const Arguments few = format + Arguments{"kernel.frames=12", "disk.latency=20us"};
    EXPECT_EQ(run_cleanly(guest("like_linux", {GetParam()}), few).out, expected.out) << format[0];
  }
}

INSTANTIATE_TEST_SUITE_P(Calls, LikeLinux,
                         testing::Values("processes", "pipes", "signals", "regions",
                                         "file_mappings", "files", "selecting", "waiting",
                                         "sessions", "locks", "limits"),
                         [](const auto& test) { return test.param; });

TEST(Programs, GetTheirAuxiliaryVectorAndSeededRandomBytes) {
  const std::string bytes = run_case({"start_up", "4096"}).out;
  EXPECT_EQ(run_case({"start_up", "4096"}).out, bytes);
  EXPECT_NE(run_case({"start_up", "4096"}, {"run.seed=2"}).out, bytes);
}

// With large pages the text's last page holds the data's start, and RELRO reaches into it.
TEST(Programs, LinkedFor4KiBRunAtEveryPageSize) {
  for (int size = 512; size <= 65536; size *= 2) {
    const Arguments settings = {"mmu.format=radix", "mmu.page_size=" + std::to_string(size)};
    run_case({"start_up", std::to_string(size)}, settings);
    run_case({"segment_without_bytes"}, settings);
  }
}

TEST(Programs, HaveAHeapThatIsRefusedShrinksAndGrows) { run_case({"heap"}); }

TEST(Programs, GetEnosysAndOneWarningForAnUnknownCall) {
  const Simulation run = run_case({"unknown_calls"});
  for (const std::string call : {"system call 293", "system call 258"}) {
    EXPECT_TRUE(says(run, call)) << run;
    EXPECT_EQ(run.err.find(call), run.err.rfind(call)) << run;
  }
  EXPECT_FALSE(says(run_case({"nothing"}), "system call"));
}

TEST(Programs, GrowTheirStackUpToTheLimit) {
  run_case({"deep_stack"}, {"kernel.stack_limit=1100KiB", "kernel.frames=16"});
  EXPECT_TRUE(says(run_case({"deep_stack"}, {"kernel.stack_limit=1000KiB"}, 1), "SIGSEGV"));
}

TEST(Programs, AreBoundByTheLimitsThatTheySetOnMemory) { run_case({"memory_limits"}); }

TEST(Programs, AreWarnedEachSecondAndThenKilledByTheirLimitOnTime) {
  EXPECT_EQ(run_case({"cpu_limit"}, {"cpu.frequency=10MHz"}).out, "10 20 30 ok\n");
}

TEST(Programs, CannotMoveWhatOthersRelyOn) { run_case({"permanent_names"}); }

TEST(Programs, AreReplacedByExec) {
  run_case({"exec"});
  run_case({"exec"}, {"kernel.frames=12"});
}

TEST(Scheduler, RunsTheLowestNiceValueThatIsReady) { run_case({"priorities"}); }

// Two processes spin for 4 ms, and take turns.
TEST(Scheduler, PreemptsAfterAQuantum) {
  auto switches = [](const std::string& quantum) {
    return run_case({"spin"}, {"kernel.quantum=" + quantum})["roi.kernel.context_switches"];
  };
  EXPECT_LE(switches("10ms"), 1);
  EXPECT_NEAR(switches("100us"), 4000.0 / 100, 8);
}

TEST(Scheduler, RunsOneProgramWhileAnotherWaitsAndStartsEachOnTime) {
  const TempFolder folder;
  const std::string program = "[[program]]\npath = '" + guest_path("by_definition") + "'\n";
  const std::string scenario =
      folder.write("scenario.toml", program + "args = ['start_up', '4096']\nstart = '100s'\n" +
                                        program + "args = ['nothing']\ncopies = 2\n");
  const Simulation run = run_cleanly({scenario});
  EXPECT_TRUE(run.out.starts_with("ok\nok\n")) << run;
  EXPECT_GT(run["time.idle_ns"], 99e9);
  EXPECT_LT(run["cpu.instructions"], 2e6);  // Waiting is not polling.
}

}  // namespace
}  // namespace faultline::test
