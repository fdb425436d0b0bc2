// The hart against the specification and against QEMU, through the images of tests/guest/bare.
#include <gtest/gtest.h>

#include <algorithm>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/faultline.h"

namespace faultline::test {
namespace {

// Counting instructions makes QEMU's timers independent of the host's load.
ProcessResult on_qemu(const std::string& image, const Arguments& options = {},
                      const std::string& memory = "256M") {
  return run_process(qemu_bare(image, memory) + Arguments{"-icount", "shift=0,sleep=off"} +
                     options);
}

// Line by line, so that a failure names the first difference.
void expect_same_lines(std::string_view actual, std::string_view expected) {
  while (!actual.empty() || !expected.empty()) {
    const std::string_view ours = actual.substr(0, actual.find('\n'));
    const std::string_view theirs = expected.substr(0, expected.find('\n'));
    ASSERT_EQ(ours, theirs);
    actual.remove_prefix(std::min(actual.size(), ours.size() + 1));
    expected.remove_prefix(std::min(expected.size(), theirs.size() + 1));
  }
}

// However the hart executes it, the image prints `expected` and every metric is the same.
void expect_output(const std::string& image, const std::string& expected,
                   const Arguments& options = {}) {
  const Arguments command =
      Arguments{"boot", bare_image(image)} + options + set({"run.max_instructions=100000000"});
  const Simulation plain = simulate(command + set({"run.fast_paths=false"}));
  EXPECT_EQ(plain.status, 0) << plain;
  EXPECT_GT(plain["cpu.instructions"], 1000);
  expect_same_lines(plain.out, expected);
  for (const char* way : {"run.fast_paths=true", "run.compile_after=0", "run.compile_after=1"}) {
    SCOPED_TRACE(way);
    const Simulation fast = simulate(command + set({way}));
    expect_same_lines(fast.out, expected);
    for (const auto& [name, value] : plain.metrics) EXPECT_EQ(fast[name], value) << name;
  }
}

// Small enough that every shortcut is soon cut, and with no period a whole number of picoseconds.
Arguments cramped_machine() {
  return set({"itlb.entries=2", "dtlb.entries=4", "dtlb.policy=plru", "dtlb.latency=1",
              "l2tlb.entries=8", "l1i.size=1KiB", "l1d.size=1KiB", "l2.size=4KiB",
              "cpu.frequency=700MHz"});
}

class SelfChecking : public testing::TestWithParam<const char*> {};

TEST_P(SelfChecking, PassesOnQemu) { EXPECT_EQ(on_qemu(GetParam()).out, "ok\n"); }

TEST_P(SelfChecking, Passes) {
  expect_output(GetParam(), "ok\n");
  expect_output(GetParam(), "ok\n", cramped_machine());
}

INSTANTIATE_TEST_SUITE_P(BareMetal, SelfChecking,
                         testing::Values("translation", "protection", "interrupts"),
                         [](const auto& info) { return info.param; });

TEST(BareMetal, FollowsTheSpecificationWhereQemuDoesNot) { expect_output("beyond_qemu", "ok\n"); }

TEST(BareMetal, PhysicalAddressesKeepTheirHighBits) {
  // Without a reservation, so that a host with less memory can start it.
  const Arguments sparse{"-object", "memory-backend-ram,id=dram,size=5G,reserve=off", "-machine",
                         "memory-backend=dram"};
  EXPECT_EQ(on_qemu("high_memory", sparse, "5G").out, "ok\n");
  expect_output("high_memory", "ok\n", set({"dram.size=5GiB"}));
}

TEST(BareMetal, StoresMappingsAndDmaReplaceDecodedCode) {
  std::string sector("\x13\x05\xd0\x04\x67\x80", 6);  // li a0, 77; ret
  sector.resize(512);
  const TempFolder folder;
  const std::string disk = folder.write("disk", sector);
  EXPECT_EQ(on_qemu("stale_code", qemu_disk(disk)).out, "ok\n");
  expect_output("stale_code", "ok\n", Arguments{"--disk", disk} + set({"disk.latency=50us"}));
}

void expect_streams_like_qemu(const Arguments& options) {
  const ProcessResult qemu = on_qemu("random_streams");
  ASSERT_EQ(qemu.status, 0) << qemu;
  ASSERT_EQ(std::ranges::count(qemu.out, '\n'), 200);
  expect_output("random_streams", qemu.out, options);
}

TEST(RandomStreams, EndInTheSameStateAsOnQemu) { expect_streams_like_qemu({}); }
TEST(RandomStreams, EndSoOnACrampedMachineToo) { expect_streams_like_qemu(cramped_machine()); }

TEST(SpeedImages, PrintWhatTheyDoOnQemu) {
  for (const char* image : {"sort-short", "scatter-short"}) {
    const ProcessResult run = run_faultline({"boot", bare_image(image)});
    EXPECT_EQ(run.status, 0) << run;
    EXPECT_EQ(run.out, on_qemu(image).out);
  }
}

}  // namespace
}  // namespace faultline::test
