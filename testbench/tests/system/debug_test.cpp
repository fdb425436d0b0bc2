// --gdb with the real gdb-multiarch, and --log.
#include <gtest/gtest.h>

#include <csignal>
#include <sstream>

#include "testbench/tests/support/bare.h"
#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/waveform.h"

namespace faultline::test {
namespace {

// Finds each of `parts` after the one before it.
testing::AssertionResult in_order(const std::string& text, const Arguments& parts) {
  size_t at = 0;
  for (const std::string& part : parts) {
    at = text.find(part, at);
    if (at == std::string::npos) {
      return testing::AssertionFailure() << "no '" << part << "' in its place in:\n" << text;
    }
    at += part.size();
  }
  return testing::AssertionSuccess();
}

Arguments debugged(const Arguments& arguments = {}) {
  return Arguments{"--", guest_path("debugged")} + arguments;
}

// `faultline run`, waiting for GDB on a free port.
class DebuggedRun {
 public:
  explicit DebuggedRun(const Arguments& arguments)
      : process_(Arguments{faultline_path(), "run", "--gdb", "0", "--stats", folder_ / "stats"} +
                 arguments) {
    EXPECT_TRUE(eventually([&] { return process_.err().ends_with('\n'); }));
    const std::string message = process_.err();
    port_ = std::to_string(std::stoi(message.substr(message.find("127.0.0.1:") + 10)));
  }

  const std::string& port() const { return port_; }
  Process& process() { return process_; }

  // GDB prints the answers of `monitor` on standard error, so that goes where the rest does.
  Arguments gdb(const std::string& symbols, const Arguments& commands) const {
    Arguments words{"sh",  "-c",   R"(exec "$0" "$@" 2>&1)", "gdb-multiarch", "-batch",
                    "-nx", symbols};
    for (const std::string& command :
         Arguments{"set remotetimeout 200", "set trust-readonly-sections on",
                   "target remote 127.0.0.1:" + port_} +
             commands) {
      words.insert(words.end(), {"-ex", command});
    }
    return words;
  }

  Simulation finish() {
    const ProcessResult result = process_.wait();
    Simulation simulation = read_statistics(folder_ / "stats");
    static_cast<ProcessResult&>(simulation) = result;
    return simulation;
  }

 private:
  TempFolder folder_;
  Process process_;
  std::string port_;
};

void expect_unchanged(const Simulation& watched) {
  const Simulation alone = simulate(Arguments{"run"} + debugged());
  EXPECT_EQ(watched.status, 0) << watched;
  EXPECT_EQ(watched.out, "42\n");
  EXPECT_GT(alone["faults.major"], 0);
  EXPECT_EQ(watched.metrics, alone.metrics);
}

TEST(Gdb, BreaksInTheFaultHandlerAndChangesNoMetric) {
  DebuggedRun run(debugged());
  const std::string output =
      run_process(
          run.gdb(
              share_path("kernel.elf"),
              {"break faultline::kernel::handle_fault if $scause >= 12", "continue",
               "print $scause", "print $a0 == $stval", "info registers priv", "set $start = $pc",
               "stepi", "print $pc - $start == 2 || $pc - $start == 4", "monitor tlb",
               R"(eval "monitor walk %lu", $pc)", R"(eval "monitor walk %lu", $stval)",
               "monitor metrics faults.major", "monitor time", "continue", "delete", "continue"}))
          .out;
  EXPECT_TRUE(in_order(
      output, {"Breakpoint 1, ", "handle_fault", "$1 = 12", "$2 = 1", "Supervisor", "$3 = 1",
               "itlb: ", "  slot ", "dtlb: ", "l2tlb: ", "  read 0x8", " -> 0x8", " -> not_present",
               "faults.major ", " instructions", "Breakpoint 1, ", "exited normally"}));
  expect_unchanged(run.finish());
}

TEST(Gdb, ReachesTheKernelPastASegmentThatClaimsEveryUserAddress) {
  DebuggedRun run(set({"mmu.segments=1", "kernel.relocate=true"}) + debugged());
  const std::string output =
      run_process(run.gdb(share_path("kernel.elf"),
                          {"break faultline::kernel::handle_fault if $scause >= 12", "continue",
                           "print *(short*)$sp * 0 + 7", R"(eval "monitor walk %lu", $pc)",
                           "delete", "continue"}))
          .out;
  EXPECT_TRUE(in_order(output, {"Breakpoint 1, ", "$1 = 7", " -> 0x8", "exited normally"}));
  EXPECT_EQ(run.finish().out, "42\n");
}

TEST(Gdb, ShowsTheTimeOfAProcessUpToTheHalt) {
  DebuggedRun run(debugged());
  const std::string output =
      run_process(run.gdb(guest_path("debugged"),
                          {"break main", "continue", "stepi", "monitor metrics time.user_ns",
                           "monitor metrics process.1.time.user_ns", "delete", "continue"}))
          .out;
  const auto metric = [&](const std::string& name) {
    return std::stod(output.substr(output.find('\n' + name) + 1 + name.size()));
  };
  EXPECT_EQ(metric("process.1.time.user_ns"), metric("time.user_ns")) << output;
  expect_unchanged(run.finish());
}

TEST(Gdb, BreaksAndWatchesOnUserPagesThatAreNotLoadedYet) {
  DebuggedRun run(debugged());
  const std::string output =
      run_process(run.gdb(guest_path("debugged"),
                          {"break main", "continue", R"(eval "monitor walk %lu", &far_function)",
                           "break *far_function", "watch *(long*)&watched", "continue",
                           "info registers a0 priv", "continue", "delete",
                           "rwatch *(long*)&watched", "continue", "continue"}))
          .out;
  EXPECT_TRUE(in_order(
      output, {"Breakpoint 1, ", "-> not_present", "Breakpoint 2, ", "far_function", "0x15", "User",
               "New value = 21", "far_function", "Value = 21", "exited normally"}));
  expect_unchanged(run.finish());
}

TEST(Gdb, ControlCHaltsAndRegistersAndMemoryCanBeChanged) {
  DebuggedRun run(debugged({"spin"}));
  // The interrupt may come in the kernel; the watchpoint then leads back to the loop.
  Process gdb(run.gdb(
      guest_path("debugged"),
      {"continue", "rwatch *(int*)&spinning", "continue", "delete", "set *(int*)&spinning = 0",
       "break *far_function", "continue", "set $a0 = 50", "detach"}));
  ASSERT_TRUE(eventually([&] { return run.process().out() == "spinning\n"; })) << gdb.out();
  gdb.signal(SIGINT);
  EXPECT_TRUE(in_order(gdb.wait().out, {"SIGINT", "Value = 1", "Breakpoint 2, ", "detached"}));
  EXPECT_EQ(run.finish().out, "spinning\n100\n");
}

TEST(Gdb, PatchedCodeRunsAndAStepEntersATrap) {
  DebuggedRun run(debugged());
  const std::string output = run_process(run.gdb(guest_path("debugged"),
                                                 {"break *far_function", "continue",
                                                  "set *(short*)$pc = 0", "set osabi none", "stepi",
                                                  "print $pc == $stvec", "print $scause", "kill"}))
                                 .out;
  EXPECT_TRUE(in_order(output, {"$1 = 1", "$2 = 2", "killed"}));
  const Simulation result = run.finish();
  EXPECT_EQ(result.status, 3);
  EXPECT_TRUE(in_order(result.err, {"GDB killed the run"}));
}

TEST(Gdb, GetsALastLookAtARunThatIsStopped) {
  DebuggedRun run(set({"run.max_instructions=5000"}) + debugged());
  const std::string output =
      run_process(run.gdb(share_path("kernel.elf"), {"continue", "monitor time", "continue"})).out;
  EXPECT_TRUE(in_order(output, {"SIGABRT", " 5000 instructions", "exited with code 03"}));
  EXPECT_EQ(run.finish().status, 3);
}

TEST(Gdb, APanicThatItProvokesLeavesBothWaveformsReadable) {
  const TempFolder folder;
  DebuggedRun run(Arguments{"--wave", folder / "w.vcd", "--out", folder / "out"} +
                  set({"wave.format=fst"}) + debugged());
  // The third fault's handler meets an illegal instruction, which is cause 2.
  const std::string output =
      run_process(run.gdb(share_path("kernel.elf"),
                          {"break faultline::kernel::handle_fault if $scause >= 12", "continue",
                           "continue 2", "delete", "set *(short*)$pc = 0", "continue", "continue"}))
          .out;
  EXPECT_TRUE(in_order(output, {"Breakpoint 1, ", "SIGABRT", "exited with code 03"}));
  const Simulation result = run.finish();
  EXPECT_EQ(result.status, 3);
  EXPECT_TRUE(in_order(result.err, {"kernel panic: trap 2 at pc "}));

  const Waveform waveform = read_waveform(folder / "w.vcd");
  EXPECT_TRUE(waveform == read_waveform(folder / "out/wave.fst"));
  EXPECT_EQ(waveform.stretches("mmu.page_fault").size(), 3U);
  EXPECT_EQ(waveform["kernel.fault_active"].back().second, 1U);
  EXPECT_NEAR(waveform.end / 1000.0, result["time.total_ns"], 0.01);
  EXPECT_TRUE(exists(folder / "out/report.html"));
}

TEST(Gdb, ABadOrBusyPortIsRefusedAndWaitingCanBeInterrupted) {
  DebuggedRun first(debugged());
  for (const std::string& port : Arguments{first.port(), "65536", "0.0.0.0:1234"}) {
    const ProcessResult second = run_faultline(Arguments{"run", "--gdb", port} + debugged());
    EXPECT_EQ(second.status, 2);
    EXPECT_TRUE(in_order(second.err, {"--gdb", port}));
  }
  first.process().signal(SIGINT);
  EXPECT_EQ(first.finish().status, 130);
}

struct Logged {
  Simulation run;
  std::string text;
  std::map<std::string, double> counts;  // By the kind of line, and for tables with r or w.
  double first_ns = -1;
  double last_ns = 0;
};

Logged logged(const Arguments& arguments) {
  const TempFolder folder;
  Logged log;
  log.run = simulate(Arguments{arguments[0], "--log", folder / "log"} +
                     Arguments(arguments.begin() + 1, arguments.end()));
  log.text = read_text(folder / "log");
  std::istringstream lines(log.text.substr(log.text.find('\n')));
  for (std::string kind, mode, rest;
       lines >> log.last_ns >> kind >> mode && getline(lines, rest);) {
    if (log.first_ns < 0) log.first_ns = log.last_ns;
    ++log.counts[kind == "table" ? kind + " " + mode : kind];
  }
  return log;
}

TEST(Log, AgreesWithTheMetricsAndChangesNone) {
  const Arguments command{"boot", bare_image("high_memory"), "--set", "dram.size=5GiB"};
  Logged log = logged(command);
  EXPECT_EQ(log.run.metrics, simulate(command).metrics);
  EXPECT_EQ(log.counts["table r"], log.run["walker.reads"]);
  // The one trap is the ecall that ends the test, which does not retire.
  EXPECT_EQ(log.counts["trap"], 1);
  EXPECT_EQ(log.counts["exec"], log.run["cpu.instructions"] + 1);
  EXPECT_TRUE(in_order(
      log.text,
      {"# faultline log, format 1\n", " exec   M 0000000080000000 ", " level 2 ", " level 1 ",
       " level 0 ", " VRWX--AD\n", " fetch  S 0000000040001000 -> 00000001800", " walk\n",
       " store  S 0000000040000080 -> 00000000800", " l1\n", " exception 9 "}));
}

TEST(Log, NamesTheReasonOfAFault) {
  const Logged log = logged({"boot", bare_image("translation"), "--set", "log.to=20us"});
  EXPECT_TRUE(in_order(log.text, {" store  S 0000000040000000 -> not_permitted walk\n",
                                  " exception 15 value 40000000\n", " table  w "}));
}

TEST(Log, KeepsToItsWindowAndItsSize) {
  const Arguments command{"boot", bare_image("protection")};
  const Logged window = logged(command + set({"log.from=5us", "log.to=7us"}));
  EXPECT_NEAR(window.first_ns, 5100, 100);
  EXPECT_NEAR(window.last_ns, 6900, 100);

  const Logged cut = logged(command + set({"log.max_size=4KiB"}));
  EXPECT_EQ(cut.run.status, 0);
  EXPECT_NEAR(cut.text.size(), 4096 - 50, 50);
  EXPECT_TRUE(cut.text.ends_with('\n'));
  EXPECT_TRUE(in_order(cut.run.err, {"log.max_size"}));
  EXPECT_EQ(run_faultline(command + set({"log.from=2us", "log.to=1us"})).status, 2);
}

TEST(Log, AFullDiskIsReported) {
  const ProcessResult run = run_faultline({"boot", bare_image("protection"), "--log", "/dev/full"});
  EXPECT_EQ(run.status, 2);
  EXPECT_TRUE(in_order(run.err, {"/dev/full", "No space"}));
}

}  // namespace
}  // namespace faultline::test
