// `faultline replay` as a user runs it.
#include <gmock/gmock.h>

#include <set>
#include <sstream>

#include "testbench/tests/support/faultline.h"

namespace faultline::test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

constexpr const char* belady = "1 2 3 4 1 2 5 1 2 3 4 5\n";

ProcessResult replay(const std::string& trace, const Arguments& options) {
  return run_faultline(Arguments{"replay", "-"} + options, {.input = trace});
}

std::map<std::string, std::string> replay_json(const std::string& trace, const Arguments& options) {
  const ProcessResult result = replay(trace, options + Arguments{"--json"});
  EXPECT_EQ(result.status, 0) << result;
  return flatten_json(result.out);
}

std::string loop(int pages, int passes) {
  std::string trace;
  for (int i = 0; i < pages * passes; ++i) trace += std::to_string(i % pages) + "\n";
  return trace;
}

TEST(Replay, PrintsARowForEachPolicyAndFrameCount) {
  auto rows = replay_json(belady, {"--policy", "FIFO,opt", "--frames", "3..4+1"});
  EXPECT_EQ(rows["/0/policy"], "fifo");
  EXPECT_EQ(rows["/1/frames"], "4");
  EXPECT_EQ(rows["/1/references"], "12");
  EXPECT_EQ(rows["/1/faults"], "10");
  EXPECT_EQ(rows["/1/writebacks"], "0");
  EXPECT_EQ(rows["/3/faults"], "6");
  EXPECT_EQ(replay_json(belady, {"--policy", "all", "--frames", "3"})["/15/policy"], "opt");
}

TEST(Replay, ShowsTheFramesStepByStepAndPointsOutTheAnomaly) {
  const ProcessResult result = replay(belady, {"--policy", "fifo", "--frames", "3,4", "--steps"});
  EXPECT_THAT(result.out, HasSubstr("page     1  2  3  4  1  2  5  1  2  3  4  5\n"
                                    "frame 0  1  1  1  4  4  4  5  5  5  5  5  5\n"
                                    "frame 1  .  2  2  2  1  1  1  1  1  3  3  3\n"
                                    "frame 2  .  .  3  3  3  2  2  2  2  2  4  4\n"
                                    "fault    F  F  F  F  F  F  F        F  F"));
  EXPECT_THAT(result.out,
              HasSubstr("anomaly: fifo faults 9 times with 3 frames, but 10 times with 4"));
  EXPECT_THAT(result.err, HasSubstr("12 references to 5 pages"));
}

TEST(Replay, TakesTheTimesOfAHitAndAFault) {
  const auto time = [](const Arguments& options) {
    return std::stod(
        replay_json(loop(1, 100), Arguments{"--frames", "1"} + options)["/0/effective_access_ns"]);
  };
  EXPECT_DOUBLE_EQ(time({}), 200'099);
  EXPECT_DOUBLE_EQ(time({"--memory-time", "10ns", "--fault-time", "1us"}), 19.9);
}

TEST(Replay, PassesEachSettingToItsPolicy) {
  std::string trace;
  for (int i = 0; i < 600; ++i) trace += std::to_string(i * i / 7 % 23 * (i % 3)) + "\n";
  for (const auto& [policy, option] : {std::pair{"aging", "--tick"},
                                       {"wsclock", "--window"},
                                       {"two-handed-clock", "--hand-spread"},
                                       {"random", "--seed"}}) {
    const Arguments plain{"--policy", policy, "--frames", "6,8,10"};
    EXPECT_NE(replay_json(trace, plain), replay_json(trace, plain + Arguments{option, "2"}))
        << option;
  }
}

TEST(Replay, RunsATraceThroughTheTlbs) {
  const auto with = [](const std::string& entries) {
    return replay_json(loop(17, 10), Arguments{"--tlb"} + set({"dtlb.entries=" + entries}));
  };
  auto fits = with("17");
  EXPECT_EQ(fits["/0/dtlb.accesses"], "170");
  EXPECT_EQ(fits["/0/dtlb.misses"], "17");
  auto short_by_one = with("16");
  EXPECT_EQ(short_by_one["/0/dtlb.misses"], "170");
  EXPECT_EQ(short_by_one["/0/l2tlb.misses"], "17");

  const std::string two_processes = "pid,page\n1,5\n2,5\n1,5\n2,5\n";
  EXPECT_EQ(replay_json(two_processes, {"--tlb"})["/0/dtlb.misses"], "2");
  EXPECT_EQ(replay_json(two_processes, set({"mmu.asid_bits=0"}))["/0/dtlb.misses"], "4");
}

TEST(Replay, GivesLocalityAsTextAndInItsFolder) {
  const TempFolder folder;
  const ProcessResult result =
      replay(loop(3, 4), {"--policy", "lru", "--frames", "2", "--distances", "--working-set",
                          "--window", "2", "--out", folder / "out"});
  EXPECT_THAT(result.out, ContainsRegex("\n +3 +9 +3 +3 +25%\n"));
  EXPECT_THAT(result.out, ContainsRegex("\n +12 +2\n"));
  auto json = flatten_json(read_text(folder / "out/replay.json"));
  EXPECT_EQ(json["/results/0/faults"], "12");
  EXPECT_EQ(json["/results/1/policy"], "opt");
  EXPECT_EQ(json["/stack_distances/0/0"], "3");
  EXPECT_EQ(json["/stack_distances/0/1"], "9");
  EXPECT_EQ(json["/working_set/sizes/11/1"], "2");
}

TEST(Replay, RefusesBadInputWithTheCause) {
  const auto expect_refused = [](const ProcessResult& result, const std::string& cause) {
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_THAT(result.err, HasSubstr(cause));
    EXPECT_EQ(result.out, "");
  };
  expect_refused(replay(belady, {"--policy", "lur", "--frames", "3"}), "did you mean");
  expect_refused(replay(belady, {"--policy", "user", "--frames", "3"}), "needs a running pager");
  expect_refused(replay(belady, {"--policy", "lru"}), "--frames is missing");
  expect_refused(replay(belady, {"--frames", "0"}), "--frames: must be at least 1");
  expect_refused(replay(belady, {"--frames", "3", "--page-size", "3000"}), "power of two");
  expect_refused(replay(belady, {"--frames", "3", "--format", "pin"}), "champsim");
  expect_refused(replay(belady, {"--frames", "3", "--roi"}), "no region of interest");
  expect_refused(replay(belady, set({"dram.size=1GiB"})), "only the MMU's parameters");
  expect_refused(replay(loop(5, 300), {"--frames", "3", "--steps"}), "at most 1000");
  expect_refused(replay("1\n2\nthree\n", {"--frames", "3"}), "standard input:3:");
  expect_refused(replay("# nothing\n", {"--frames", "3"}), "no references");
  expect_refused(run_faultline({"replay", "absent.txt", "--frames", "3"}), "No such file");
}

// Someone else's kernel in small: one user program runs under each of two root tables.
constexpr const char* two_spaces = R"(
  .globl _start
_start:
  li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f
  la t0, next; csrw mtvec, t0
  la s0, roots; la s1, data
  .balign 4
next:
  beq s0, s1, finish
  srli t0, s0, 12; li t1, 8 << 60; or t0, t0, t1; csrw satp, t0; sfence.vma
  li t0, 4096; add s0, s0, t0
  li t0, 3 << 11; csrc mstatus, t0
  la t0, user; csrw mepc, t0; mret
finish:
  li t0, 0x100000; li t1, 0x5555; sw t1, (t0)
  j finish
user:
  .irp page, 1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5
  li t0, \page << 12; add t0, t0, s1; j 1f
1: sb zero, (t0)
  .endr
  ecall
  .balign 4096
roots:
  .rept 2
  .dword 0, 0, 0x80000 << 10 | 0xdf
  .balign 4096
  .endr
data:
)";

// The jumps make a fetch before each store. So the code keeps one frame, and lru gives Belady's
// counts in each space.
TEST(Replay, TakesTheRecordOfABootedKernel) {
  const TempFolder folder;
  const ProcessResult built = run_process(
      {"riscv64-linux-gnu-gcc", "-nostdlib", "-static", "-Wl,-N,-Ttext=0x80000000,--build-id=none",
       folder.write("image.s", two_spaces), "-o", folder / "image"});
  ASSERT_EQ(built.status, 0) << built;
  const ProcessResult booted =
      run_faultline(Arguments{"boot", folder / "image", "--record", folder / "run"} +
                    set({"run.max_instructions=10000"}));
  ASSERT_EQ(booted.status, 0) << booted;

  auto rows = replay_json(read_text(folder / "run"), {"--policy", "lru", "--frames", "4,5,100"});
  EXPECT_EQ(rows["/0/faults"], std::to_string(2 * (1 + 10)));
  EXPECT_EQ(rows["/1/faults"], std::to_string(2 * (1 + 8)));
  EXPECT_EQ(rows["/2/faults"], std::to_string(2 * (1 + 5)));
}

TEST(Replay, TakesALackeyLogOfAHostProgramAsItIs) {
  const TempFolder folder;
  const std::string log = folder / "true.log";
  ASSERT_EQ(
      run_process({"valgrind", "--tool=lackey", "--trace-mem=yes", "--log-file=" + log, "true"})
          .status,
      0);

  uint64_t references = 0;
  std::set<uint64_t> pages;
  std::istringstream lines(read_text(log));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("==") || line.starts_with("--")) continue;
    const uint64_t first = std::stoull(line.substr(3), nullptr, 16);
    const uint64_t last = first + std::stoull(line.substr(line.find(',') + 1)) - 1;
    references += (last / 4096 - first / 4096 + 1) * (line[1] == 'M' ? 2 : 1);
    pages.insert({first / 4096, last / 4096});
  }
  ASSERT_GT(references, 50'000);

  const ProcessResult result = run_faultline({"replay", log, "--frames", "100000", "--json"});
  ASSERT_EQ(result.status, 0) << result;
  auto rows = flatten_json(result.out);
  EXPECT_EQ(rows["/0/references"], std::to_string(references));
  EXPECT_EQ(rows["/0/faults"], std::to_string(pages.size()));
}

}  // namespace
}  // namespace faultline::test
