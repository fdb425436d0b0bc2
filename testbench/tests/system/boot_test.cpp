// `faultline boot` with Debian's OpenSBI and the payload of tests/guest/payload.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <termios.h>
#include <unistd.h>

#include <csignal>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/waveform.h"

namespace faultline::test {
namespace {

using testing::ContainsRegex;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

const std::string opensbi = "/usr/lib/riscv64-linux-gnu/opensbi/generic/";
const std::string disk_bytes = std::string(512, 'x') + "apple" + std::string(200'000 - 517, '\0');

Arguments boot(const std::string& letters) {
  return {"boot", "--kernel", guest_path("payload.elf"), "--append", letters};
}

// What follows the firmware's banner.
std::string payload_output(const ProcessResult& result) {
  std::string text = result.out.substr(std::min(result.out.find("payload: "), result.out.size()));
  std::erase(text, '\r');
  return text;
}

TEST(Boot, EveryFormOfFirmwareAndKernelPrintsWhatQemuPrints) {
  const TempFolder folder;
  const std::string initrd = folder.write("initrd", "a RAM disk");
  const std::string disk = folder.write("disk", disk_bytes);
  const ProcessResult qemu = run_process(
      Arguments{"qemu-system-riscv64", "-M", "virt", "-m", "256M", "-nographic", "-snapshot"} +
      Arguments{"-bios", opensbi + "fw_dynamic.bin", "-kernel", guest_path("payload.elf")} +
      Arguments{"-initrd", initrd, "-append", "lsltirwr"} + qemu_disk(disk));
  ASSERT_THAT(payload_output(qemu), EndsWith("read: bpple\npayload: done\n")) << qemu;

  for (const auto& [bios, kernel] : {std::pair{"fw_dynamic.bin", "payload.elf"},
                                     {"fw_dynamic.elf", "payload.bin"},
                                     {"fw_jump.bin", "payload.bin"},
                                     {"fw_jump.elf", "payload.elf"}}) {
    const ProcessResult result =
        run_faultline({"boot", "--bios", opensbi + bios, "--kernel", guest_path(kernel), "--initrd",
                       initrd, "--append", "lsltirwr", "--disk", disk});
    EXPECT_EQ(result.status, 0) << bios << result;
    EXPECT_EQ(payload_output(result), payload_output(qemu)) << bios;
  }
  EXPECT_EQ(read_text(disk), disk_bytes);
}

TEST(Boot, HardwareTellsTheStoryWithoutTheProbePort) {
  const TempFolder folder;
  const Arguments command = boot("llstrw") + Arguments{"--disk", folder.write("disk", disk_bytes)};
  const Simulation run = simulate(command + Arguments{"--wave", folder / "boot.vcd"});
  ASSERT_EQ(run.status, 0) << run;
  EXPECT_EQ(run["faults.load"], 2);
  EXPECT_EQ(run["faults.store"], 1);
  EXPECT_EQ(run["faults.fetch"], 0);
  EXPECT_EQ(run["disk.reads"], 1);
  EXPECT_EQ(run["disk.writes"], 1);
  EXPECT_GT(run["walker.walks"], 3);
  EXPECT_NEAR(run["time.idle_ns"], 30e6, 0.1e6) << "one sleep, and one for each request";
  EXPECT_FALSE(run.metrics.contains("faults.major"));
  EXPECT_FALSE(run.metrics.contains("swap.ins"));
  const Waveform waveform = read_waveform(folder / "boot.vcd");
  EXPECT_EQ(waveform.stretches("mmu.page_fault").size(), 3);
  EXPECT_EQ(waveform.stretches("disk.dma_active").size(), 2);
  EXPECT_EQ(simulate(command + set({"run.fast_paths=false"})).metrics, run.metrics);
}

TEST(Boot, SweepAndCheckTakeABootScenario) {
  const TempFolder folder;
  folder.write("disk", disk_bytes);
  const std::string scenario =
      folder.write("boot.toml", "[boot]\nkernel = '" + guest_path("payload.bin") +
                                    "'\nappend = 'lr'\ndisk = 'disk'\n");
  const ProcessResult sweep = run_faultline(
      {"sweep", scenario, "--vary", "disk.latency=1ms,3ms", "--out", folder / "sweep"});
  ASSERT_EQ(sweep.status, 0) << sweep;
  EXPECT_THAT(read_text(folder / "sweep/results.csv"), ContainsRegex("3ms,.*,3000000,"));

  const auto check = [&](const std::string& most) {
    const std::string budget = "scenario = 'boot.toml'\n[budget]\n'faults.load' = {max = " + most;
    return run_faultline({"check", folder.write("budget.toml", budget + "}\n")}).status;
  };
  EXPECT_EQ(check("1"), 0);
  EXPECT_EQ(check("0"), 1);
}

TEST(Boot, WritesAreKeptOnRequest) {
  const TempFolder folder;
  const std::string disk = folder.write("disk", disk_bytes);
  const ProcessResult result =
      run_faultline(boot("rw") + Arguments{"--disk", disk, "--keep-writes"});
  ASSERT_EQ(result.status, 0) << result;
  std::string expected = disk_bytes;
  expected[512] = 'b';
  expected.resize(391 * 512);
  EXPECT_TRUE(read_text(disk) == expected);
}

TEST(Boot, MalformedQueueIsADeviceErrorThatTheSummaryExplains) {
  const TempFolder folder;
  const Simulation run = simulate(boot("mr") + Arguments{"--disk", folder.write("d", disk_bytes)});
  EXPECT_THAT(payload_output(run), HasSubstr("malformed: failed\nread: apple\n"));
  EXPECT_THAT(run.err, HasSubstr("loops"));
  EXPECT_EQ(run["disk.malformed"], 1);
}

TEST(Boot, ScriptWaitsForTextAndTime) {
  const TempFolder folder;
  const std::string script = folder.write("keys.toml", R"(
[[step]]
expect = "ready> "
send = "l"
[[step]]
expect = "zero"
wait = "2s"
send = "?."
[[step]]
expect = "never"
)");
  const Simulation run = simulate(boot("k") + Arguments{"--input", script});
  EXPECT_THAT(payload_output(run),
              EndsWith("ready> load: zero\nready> unknown: ?\nready> payload: done\n"));
  EXPECT_NEAR(run["time.idle_ns"], 2e9, 0.05e9);
  EXPECT_THAT(run.err, HasSubstr("still waiting for 'never'"));
}

// OpenSBI throws the first byte away when it sets the UART up.
TEST(Boot, StandardInputAndPlainFilesAreTyped) {
  const TempFolder folder;
  EXPECT_THAT(run_faultline(boot("k"), {.input = " l."}).out, HasSubstr("load: zero"));
  EXPECT_THAT(run_faultline(boot("k") + Arguments{"--input", folder.write("keys", " l.")}).out,
              HasSubstr("load: zero"));
}

TEST(Boot, TerminalPassesSingleKeysAndIsPutBackAfterAnInterrupt) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  ASSERT_TRUE(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
  const auto line_mode = [&] {
    termios settings{};
    tcgetattr(terminal, &settings);
    return (settings.c_lflag & ICANON) != 0;
  };
  Process process(
      Arguments{"sh", "-c", R"(exec "$@" < "$0")", ptsname(terminal), faultline_path()} +
      boot("k"));
  const auto prints = [&](const char* text) {
    return eventually([&] { return process.out().find(text) != std::string::npos; });
  };
  ASSERT_TRUE(prints("ready> "));
  EXPECT_FALSE(line_mode());
  ASSERT_EQ(write(terminal, "l", 1), 1);
  EXPECT_TRUE(prints("load: zero"));
  process.signal(SIGINT);
  EXPECT_EQ(process.wait().status, 130);
  EXPECT_TRUE(line_mode());
  close(terminal);
}

TEST(Boot, RunEndsOnAGivenText) {
  const ProcessResult seen = run_faultline(boot("k") + Arguments{"--until", "ready> "});
  EXPECT_EQ(seen.status, 0);
  EXPECT_THAT(seen.out, EndsWith("ready> "));
  const ProcessResult missed = run_faultline(boot("l") + set({"console.until=login:"}));
  EXPECT_EQ(missed.status, 1);
  EXPECT_THAT(missed.err, HasSubstr("without printing 'login:'"));
}

TEST(Boot, DumpedTreePassesDtcAndFollowsTheParameters) {
  const TempFolder folder;
  const ProcessResult dump = run_faultline(boot("l") + Arguments{"--dump-dtb", folder / "dtb"} +
                                           set({"dram.size=5GiB", "mmu.format=sv48"}));
  ASSERT_EQ(dump.status, 0) << dump;
  EXPECT_EQ(dump.out, "");
  const ProcessResult source = run_process({"dtc", "-I", "dtb", "-O", "dts", folder / "dtb"});
  EXPECT_EQ(source.err, "");
  EXPECT_THAT(source.out, HasSubstr("reg = <0x00 0x80000000 0x01 0x40000000>"));
  EXPECT_THAT(source.out, HasSubstr("\"riscv,sv48\""));
  EXPECT_THAT(source.out, Not(HasSubstr("initrd")));
}

TEST(Boot, ImageLinkedWithNoScriptExitsThroughTohost) {
  const TempFolder folder;
  const std::string source = folder.write("exit.s", R"(
    .globl _start, tohost
    _start: li t0, 7; sd t0, tohost, t1; j .
    .data
    tohost: .dword 0
  )");
  for (const char* note : {"-Wl,--build-id", "-Wl,--build-id=none"}) {
    ASSERT_EQ(run_process({"riscv64-linux-gnu-gcc", "-nostdlib", "-static", "-Wl,--no-relax", note,
                           "-Wl,-Ttext=0x80000000", source, "-o", folder / "exit"})
                  .status,
              0);
    const ProcessResult result = run_faultline({"boot", folder / "exit"});
    EXPECT_EQ(result.status, 1) << result;
    EXPECT_THAT(result.err, HasSubstr("tohost with code 3"));
  }
}

TEST(Boot, BadImagesAreRefusedWithTheCause) {
  const TempFolder folder;
  const std::string payload = guest_path("payload.elf");
  const auto with = [&](const Arguments& more) { return Arguments{"--kernel", payload} + more; };
  const std::string linux_header = std::string(16, '\0') + std::string("\0\0\0\x20\0\0\0\0", 8) +
                                   std::string(32, '\0') + "RSC\x05";
  const std::pair<Arguments, const char*> cases[] = {
      {{}, "nothing to boot"},
      {{folder / "absent"}, "No such file"},
      {{folder.write("empty", "")}, "is empty"},
      {{folder.write("cut", read_text(payload).substr(0, 200))}, "cut"},
      {{"--kernel", folder.write("Image.gz", "\x1f\x8b\x08 packed")}, "gunzip"},
      {{"--kernel", folder.write("Image", linux_header)}, "raise dram.size"},
      {{share_path("programs/stream")}, "faultline run"},
      {{"--kernel", opensbi + "fw_jump.elf"}, "--bios none"},
      {{payload, "--bios", payload}, "not both"},
      {{payload, "--initrd", payload}, "needs a --kernel"},
      {with({"--bios", folder.write("large", std::string(3 << 20, 'x'))}), "overlaps the firmware"},
      {with({"--initrd", folder / "large", "--set", "dram.size=8MiB"}), "overlaps the initrd"},
      {with({"--set", "dram.size=1MiB"}), "dram.size = 1MiB"},
      {with({"--disk", folder / "absent"}), "No such file"},
      {with({"--disk", folder.path()}), "not a regular file"},
      {with({"--disk", folder.write("qcow", "QFI\xfb")}), "qemu-img convert"},
      {with({"--keep-writes"}), "needs a --disk"},
      {with({"--input", folder.write("a.toml", "[[step]]\nsned = 'a'")}), "a.toml:2"},
      {with({"--input", folder.write("b.toml", "format = 2")}), "format 1, not 2"},
  };
  for (const auto& [arguments, cause] : cases) {
    const ProcessResult result = run_faultline(Arguments{"boot"} + arguments);
    EXPECT_EQ(result.status, 2) << cause;
    EXPECT_THAT(result.err, HasSubstr(cause));
  }
}

// These run once `make linux` has built that system.
class Linux : public testing::Test {
 protected:
  void SetUp() override {
    if (!exists(scenario_)) GTEST_SKIP() << "run `make linux` first";
  }
  Simulation boot_linux(const Arguments& settings) const {
    return simulate(Arguments{"run", scenario_} + set(settings));
  }

 private:
  std::string scenario_ = build_path("linux/linux.toml");
};

TEST_F(Linux, SwapsWithNoWrongByteAndCountsAsTheDiskDoes) {
  for (const std::string format : {"sv39", "sv48"}) {
    const Simulation run = boot_linux({"mmu.format=" + format});
    ASSERT_EQ(run.status, 0) << run;
    EXPECT_THAT(run.out, HasSubstr(": " + format));
    EXPECT_THAT(run.out, HasSubstr("checked 64 MiB, 0 wrong words"));
    const auto count = [&](const std::string& name) {
      return std::stod(run.out.substr(run.out.find(name) + name.size()));
    };
    EXPECT_GT(count("pswpout"), (64 - 48) * 256);
    // The swap area's header is the one page more in each direction.
    EXPECT_EQ(run["disk.bytes_written"] / 4096, count("pswpout") + 1);
    EXPECT_EQ(run["disk.bytes_read"] / 4096, count("pswpin") + 1);
    EXPECT_EQ(run["interlock.conflicts"], 0);
  }
}

TEST_F(Linux, ReachesItsFirstProgramInLockstep) {
  const Simulation run = boot_linux({"rtl.mode=lockstep", "console.until=init: started"});
  EXPECT_EQ(run.status, 0) << run;
  EXPECT_EQ(run["time.total_ns"], boot_linux({"console.until=init: started"})["time.total_ns"]);
}

}  // namespace
}  // namespace faultline::test
