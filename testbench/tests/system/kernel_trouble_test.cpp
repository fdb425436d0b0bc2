// The kernel when the disk fails, memory runs out, or programs misbehave; and the soak.
#include <cstdlib>
#include <random>

#include "testbench/tests/system/kernel_runs.h"

namespace faultline::test {
namespace {

// Runs a case of `hardships` beside an innocent program, which must finish.
Simulation beside_a_bystander(const std::string& hardship, const Arguments& settings, int status,
                              const std::string& bystander = "bystander") {
  const TempFolder folder;
  const std::string program = "[[program]]\npath = '" + guest_path("hardships") + "'\n";
  const std::string scenario =
      folder.write("scenario.toml", program + "args = ['" + bystander + "']\n" + program +
                                        "args = ['" + hardship + "']\n");
  Simulation run = run_cleanly({scenario}, settings, status);
  EXPECT_EQ(run.out, status == 0 ? "ok\nok\n" : "ok\n") << run;
  EXPECT_FALSE(says(run, "process 1 ")) << run;
  return run;
}

// `count` sectors, one for every `step`.
std::string bad_sectors(uint64_t first, uint64_t count, uint64_t step) {
  std::string list;
  for (uint64_t i = 0; i < count; ++i) {
    list += (i == 0 ? "" : ",") + std::to_string(first + i * step);
  }
  return "disk.bad_sectors=[" + list + "]";
}

// The catalog comes first, then the files, and then swap; each starts on a multiple of 64 KiB.
uint64_t sector_after_program() {
  return (1 + (read_text(guest_path("hardships")).size() + 65535) / 65536) * 128;
}

TEST(Misbehaviour, ABadAddressEndsThatProcessWithAMessage) {
  const Simulation run = beside_a_bystander("wild_store", {}, 1);
  EXPECT_TRUE(says(run, "process 2 (hardships) killed by SIGSEGV")) << run;
  EXPECT_TRUE(says(run, "store to 0x1230")) << run;
  EXPECT_EQ(run["faults.segv"], 1);
}

TEST(Misbehaviour, TheKernelsMemoryIsOutOfReach) {
  const std::string offset = std::to_string(0xffff'ffc0'8000'0000 - 0x1230);
  for (const std::string format : {"sv39", "radix", "hashed"}) {
    const Simulation run =
        run_cleanly(guest("hardships", {"wild_store", offset}), {"mmu.format=" + format}, 1);
    EXPECT_TRUE(says(run, "store to 0xffffffc080000000")) << run;
  }
}

TEST(Misbehaviour, RandomSystemCallsNeverPanicTheKernel) {
  for (int seed = 1; seed <= 6; ++seed) {
    const Arguments settings = {"kernel.frames=" + std::string(seed % 2 == 0 ? "0" : "32"),
                                "dram.size=8MiB",
                                "swap.size=8MiB",
                                "kernel.file_space=4MiB",
                                "kernel.max_threads=16",
                                "kernel.quantum=1ms",
                                "disk.latency=20us"};
    run_cleanly(guest("hardships", {"random_calls", std::to_string(seed)}), settings);
  }
}

TEST(Misbehaviour, ExecutingDamagedProgramsNeverPanicsTheKernel) {
  for (const std::string page_size : {"4KiB", "64KiB"}) {
    run_cleanly(guest("hardships", {"damaged_programs", "1"}),
                {"mmu.format=radix", "mmu.page_size=" + page_size});
  }
}

TEST(NoProgress, ADeadlockStopsTheRun) {
  const Simulation run = run_kernel(guest("hardships", {"deadlock"}), {"kernel.policy=aging"});
  EXPECT_EQ(run.status, 3);
  EXPECT_TRUE(says(run, "deadlock") && says(run, "process 1 (hardships)")) << run;
}

TEST(NoProgress, TooFewFramesForAnInstructionStopTheRun) {
  const Simulation run = run_kernel({"belady"}, {"kernel.frames=1"});
  EXPECT_EQ(run.status, 3);
  EXPECT_TRUE(says(run, "kernel.frames = 1 is too few")) << run;
}

TEST(NoProgress, PagesThatEvictEachOtherUnderSoftwareRefillStopTheRun) {
  const Arguments program = guest("hardships", {"straddle"});
  const Arguments one_way{"kernel.huge_pages=always", "l2tlb.entries=0", "dtlb.ways=1"};
  const Arguments refill = one_way + Arguments{"mmu.refill=software"};
  for (const char* quantum : {"kernel.quantum=10ms", "kernel.quantum=20us"}) {
    const Simulation run = run_kernel(program, refill + Arguments{quantum});
    EXPECT_EQ(run.status, 3);
    EXPECT_TRUE(says(run, "deadlock") && says(run, "at 0x3fdffffc and 0x3fe00000")) << run;
  }
  run_cleanly(program, one_way);
  run_cleanly(program, refill + Arguments{"dtlb.ways=2"});
  run_cleanly(program, refill + Arguments{"dtlb.superpage_entries=2"});
}

TEST(NoProgress, TooLittleDramStopsTheRun) {
  const Simulation run = run_kernel({"belady"}, {"dram.size=384KiB"});
  EXPECT_EQ(run.status, 3);
  EXPECT_TRUE(says(run, "dram.size")) << run;
}

TEST(Exhaustion, FullSwapKillsTheLargestProcess) {
  for (const std::string swap : {"0", "1MiB"}) {
    const Simulation run =
        beside_a_bystander("fill_swap", {"kernel.frames=128", "swap.size=" + swap}, 1);
    EXPECT_TRUE(says(run, "process 2 (hardships) killed: out of memory, memory and swap are full"))
        << run;
    EXPECT_EQ(run["kernel.oom_kills"], 1);
    EXPECT_EQ(run["swap.peak_slots"], swap == "0" ? 0 : 256);
  }
}

TEST(Exhaustion, FullSwapIsNotBlamedOnPagesOfFiles) {
  beside_a_bystander("fill_swap_later", {"kernel.frames=128", "swap.size=0"}, 1, "file_reader");
}

TEST(Exhaustion, FullSwapIsBlamedOnPagesWhoseTablesAreInSwapToo) {
  const Arguments settings = {"kernel.frames=128", "swap.size=8MiB", "disk.latency=20us",
                              "kernel.page_out_tables=true"};
  EXPECT_GT(beside_a_bystander("fill_swap_later", settings, 1, "sharer")["swap.table_outs"], 0);
}

TEST(Exhaustion, NoMemoryForPageTablesKillsTheLargestProcess) {
  const Simulation run = beside_a_bystander("fill_tables", {"dram.size=2MiB"}, 1);
  EXPECT_TRUE(says(run, "process 2 (hardships) killed: out of memory")) << run;
}

TEST(Exhaustion, LockingEveryFrameIsRefused) {
  beside_a_bystander("lock_everything", {"dram.size=4MiB"}, 0);
}

TEST(Exhaustion, AForkBombMeetsTheLimitOnThreadsOrOnMemory) {
  beside_a_bystander("fork_bomb", {"kernel.max_threads=40", "kernel.frames=64"}, 0);
  beside_a_bystander("fork_bomb", {"dram.size=4MiB"}, 0);
  run_cleanly(guest("hardships", {"threads_limit", "9"}), {"kernel.max_threads=9"});
}

// Each of its processes is smaller than the bystander.
TEST(Exhaustion, AForkBombThatFillsSwapIsKilledWhole) {
  for (const std::string swap : {"0", "256KiB", "1MiB"}) {
    const Simulation run =
        beside_a_bystander("fork_bomb", {"kernel.frames=128", "swap.size=" + swap}, 1);
    EXPECT_TRUE(says(run, "and all its relatives killed: out of memory")) << run;
  }
}

TEST(Exhaustion, AChildThatFillsSwapIsKilledAlone) {
  const Simulation run =
      beside_a_bystander("greedy_child", {"kernel.frames=128", "swap.size=1MiB"}, 0);
  EXPECT_EQ(run["kernel.oom_kills"], 1);
}

TEST(Exhaustion, AProgramThatFillsSwapLeavesNoChildWaiting) {
  const Simulation run =
      beside_a_bystander("greedy_parent", {"kernel.frames=128", "swap.size=1MiB"}, 1);
  EXPECT_EQ(run["kernel.oom_kills"], 2);
}

TEST(Exhaustion, EndlessFoldersAreRefused) {
  beside_a_bystander("fill_folders", {"dram.size=4MiB"}, 0);
}

TEST(DiskErrors, AreRetried) {
  const Arguments noisy = {"kernel.frames=16", "disk.error_rate=0.1", "disk.spike_rate=0.05"};
  const Simulation run =
      run_cleanly(guest("hardships", {"rewrite_pages"}), noisy + Arguments{"kernel.io_retries=8"});
  EXPECT_GT(run["disk.errors"], 10);
  EXPECT_EQ(run["kernel.io_retries"], run["disk.errors"]);

  const Simulation impatient = run_cleanly(guest("hardships", {"rewrite_pages"}),
                                           noisy + Arguments{"kernel.io_retries=0"}, 1);
  EXPECT_EQ(impatient["kernel.io_retries"], 0);
  EXPECT_EQ(impatient.out.find("FAILED"), std::string::npos) << impatient;
}

TEST(DiskErrors, AFailedWriteMovesToAnotherSlot) {
  const Simulation run =
      run_cleanly(guest("hardships", {"rewrite_pages"}),
                  {"kernel.frames=16", bad_sectors(sector_after_program(), 10, 24)});
  EXPECT_EQ(run["swap.slots_retired"], 10);
  EXPECT_EQ(run["kernel.pages_lost"], 0);
}

TEST(DiskErrors, WithAllOfSwapBadPagesStayDirtyUntilMemoryRunsOut) {
  const Arguments settings = {"swap.size=64KiB", bad_sectors(sector_after_program(), 16, 8)};
  const Simulation fits =
      run_cleanly(guest("hardships", {"bystander"}), settings + Arguments{"kernel.frames=28"});
  EXPECT_GT(fits["swap.slots_retired"], 0);
  EXPECT_EQ(fits["swap.outs"], 0);
  EXPECT_TRUE(says(run_cleanly(guest("hardships", {"rewrite_pages"}),
                               settings + Arguments{"kernel.frames=28"}, 1),
                   "out of memory"));
}

TEST(DiskErrors, AReadThatFailsForGoodIsSigbusForThatProcessOnly) {
  const TempFolder folder;
  const std::string input = folder.write("input", std::string(3 * 4096, 'i'));
  const Simulation run =
      run_cleanly(Arguments{"--file", input} + guest("hardships", {"unreadable"}),
                  {bad_sectors(sector_after_program() + 8, 1, 1)});
  EXPECT_TRUE(says(run, "process 2 (hardships) killed by SIGBUS")) << run;
  EXPECT_EQ(run["kernel.pages_lost"], 3);
}

std::string stress_output(const Arguments& words) {
  const ProcessResult expected =
      run_process(Arguments{"qemu-riscv64", guest_path("stress")} + words);
  EXPECT_EQ(expected.status, 0) << expected;
  return expected.out;
}

TEST(Stress, ManySeedsIn16Frames) {
  for (int seed = 1; seed <= 12; ++seed) {
    const Arguments words = {std::to_string(seed), "120"};
    EXPECT_EQ(run_cleanly(guest("stress", words), {"kernel.frames=16"}).out, stress_output(words));
  }
}

class Soak {
 public:
  explicit Soak(uint64_t seed) : random_(seed), settings_{"run.seed=" + std::to_string(seed)} {}

  Arguments settings() {
    choose_translation();
    choose_paging();
    choose("disk.model", {"fixed", "fixed", "ssd", "hdd"});
    choose("disk.latency", {"2ms", "100us", "5us"});
    choose("kernel.quantum", {"10ms", "200us", "20us"});
    // With 12 retries, a read fails for good less than once in 10^12.
    settings_.push_back("kernel.io_retries=12");
    choose("disk.error_rate", {"0", "0.01", "0.1"});
    choose("disk.spike_rate", {"0", "0.02"});
    return settings_;
  }

 private:
  std::string choose(const std::string& key, const Arguments& values) {
    const std::string& value = values[random_() % values.size()];
    settings_.push_back(key + "=" + value);
    return value;
  }

  void choose_translation() {
    const std::string format =
        choose("mmu.format", {"sv39", "sv48", "sv57", "radix", "radix", "hashed"});
    if (!format.starts_with("sv")) {
      choose("mmu.page_size", {"512B", "1KiB", "4KiB", "16KiB", "64KiB"});
    }
    // Leaves of four entries make superpages that are small enough for the program to get some.
    if (format == "radix") choose("mmu.level_bits", {"[]", "[9,9,9,2]"});
    if (format != "hashed") choose("kernel.huge_pages", {"never", "always", "always"});
    if (choose("mmu.refill", {"hardware", "hardware", "software"}) == "software") {
      choose("kernel.tsb_entries", {"0", "64"});
    }
    choose("mmu.ad_bits", {"hardware", "software"});
    choose("mmu.asid_bits", {"0", "2", "16"});
    if (choose("mmu.segments", {"0", "0", "0", "2"}) != "0") {
      settings_ =
          settings_ + Arguments{"kernel.segment_pool=8MiB", "kernel.segment_threshold=16KiB"};
    }
  }

  void choose_paging() {
    choose("kernel.policy", {"fifo", "random", "second-chance", "clock", "two-handed-clock",
                             "third-chance", "nru", "nur", "lru", "nfu", "aging", "aging-on-fault",
                             "working-set", "wsclock", "two-list", "user"});
    choose("kernel.scope", {"global", "global", "local", "pff", "working-set"});
    choose("kernel.frames", {"8", "16", "24", "48", "96", "0"});
    choose("swap.layout", {"dynamic", "static"});
    choose("kernel.free_target", {"0", "0", "4"});
    choose("kernel.standby_frames", {"0", "0", "6"});
    choose("kernel.read_ahead", {"0", "0", "4"});
    choose("kernel.load_control", {"false", "false", "true"});
    choose("kernel.page_out_tables", {"false", "true"});
  }

  std::mt19937_64 random_;
  Arguments settings_;
};

// FAULTLINE_SOAK=FIRST-LAST chooses other seeds.
TEST(Stress, Soak) {
  const char* variable = std::getenv("FAULTLINE_SOAK");
  const std::string range = variable != nullptr ? variable : "1-16";
  const uint64_t last = std::stoull(range.substr(range.find('-') + 1));
  for (uint64_t seed = std::stoull(range); seed <= last; ++seed) {
    const Arguments settings = Soak(seed).settings();
    const Arguments words = {std::to_string(seed), "100"};
    std::string command = "faultline run";
    for (const std::string& word : set(settings) + guest("stress", words)) command += " " + word;
    SCOPED_TRACE(command);
    EXPECT_NO_THROW(
        EXPECT_EQ(run_cleanly(guest("stress", words), settings).out, stress_output(words)));
  }
}

}  // namespace
}  // namespace faultline::test
