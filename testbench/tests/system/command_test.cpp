// `faultline run` and `list` as a user meets them: streams, files, exit statuses and refusals.
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>

#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/utility.h"

namespace faultline::test {
namespace {

const Arguments run{"run"};

struct Command : ::testing::Test {
  // Every file under `path`, hidden ones too, one a line.
  static std::string files_under(const std::string& path) {
    return run_process({"sh", "-c", "find . -type f | LC_ALL=C sort"}, {.folder = path}).out;
  }

  TempFolder folder;
};

TEST_F(Command, StandardOutputIsTheGuestsAndNothingElse) {
  const Simulation result = simulate(run + Arguments{"--env", "A=b c"} +
                                     utility({"echo", "--help", "", "--", "d\u00e9j\u00e0 vu"}));
  EXPECT_EQ(result.status, 0) << result;
  EXPECT_EQ(result.out, "[--help]\n[]\n[--]\n[d\u00e9j\u00e0 vu]\n{A=b c}\n");
  EXPECT_TRUE(has(result.err, "to standard error\nutility: done"));
  EXPECT_TRUE(has(result.err, "Major faults"));
  EXPECT_EQ(result.err.find('\r'), std::string::npos) << "no progress line without a terminal";
  EXPECT_EQ(result.config.at("dram.size"), "256MiB");
  EXPECT_GT(result.host.at("mips"), 0);
  EXPECT_EQ(run_faultline(run + Arguments{"--quiet"} + utility({"exit", "0"})).err, "");
}

TEST_F(Command, OurOwnTextStartsALineThoughTheGuestsLastHasNoEnd) {
  const Arguments show =
      Arguments{"--stdin", folder.write("in", "no end")} + utility({"show", "-"});
  EXPECT_EQ(run_faultline(run + show).out, "no end");
  const auto merged = [](const Arguments& all) { return run_limited("exec 2>&1", run + all).out; };
  EXPECT_TRUE(has(merged(show), "no end\nutility: done"));
  EXPECT_EQ(merged(Arguments{"--quiet"} + show), "no end");
  EXPECT_TRUE(has(merged(Arguments{"--quiet", "--stats", "/dev/full"} + show),
                  "no end\nfaultline: cannot write"));
}

TEST_F(Command, SetWinsOverPresetsAndPresetsOverTheScenario) {
  const std::string scenario = folder.write(
      "s.toml", "run.seed = 9\nitlb.entries = 9\ndtlb.entries = 9\ndram.size = '9MiB'");
  const std::string first =
      folder.write("1.toml", "itlb.entries = 1\ndtlb.entries = 1\nrun.seed = 1");
  const std::string second = folder.write("2.toml", "itlb.entries = 2\ndtlb.entries = 2");
  const Simulation result = simulate(
      Arguments{"run", "--set", "dtlb.entries=3", scenario, "--preset", first, "--preset", second} +
      utility({"exit"}));
  EXPECT_EQ(result.config.at("dram.size"), "9MiB");
  EXPECT_EQ(result.config.at("run.seed"), "1");
  EXPECT_EQ(result.config.at("itlb.entries"), "2");
  EXPECT_EQ(result.config.at("dtlb.entries"), "3");
}

TEST_F(Command, AFailedProgramIsStatus1AndALimitIsStatus3) {
  const Simulation failed = simulate(run + utility({"exit", "7"}));
  EXPECT_EQ(failed.status, 1);
  EXPECT_TRUE(has(failed.err, "utility (pid 1) ended with status 7"));

  const Simulation counted =
      simulate(run + set({"run.max_instructions=1e6"}) + utility({"spin", "-1"}));
  EXPECT_EQ(counted.status, 3);
  EXPECT_TRUE(has(counted.err, "run.max_instructions"));
  EXPECT_EQ(counted["cpu.instructions"], 1e6);

  const Simulation timed = simulate(run + set({"run.max_time=3ms"}) + utility({"spin", "-1"}));
  EXPECT_EQ(timed.status, 3);
  EXPECT_NEAR(timed["time.total_ns"], 3e6, 1000);
}

TEST_F(Command, ASignalEndsTheRunWithItsOutputsWhole) {
  for (const int number : {SIGINT, SIGTERM}) {
    const std::string out = folder / std::to_string(number);
    Process process(Arguments{faultline_path(), "run", "--out", out} + utility({"spin", "-1"}));
    ASSERT_TRUE(eventually([&] { return process.out() == "started\n"; })) << process.err();
    process.signal(number);
    EXPECT_EQ(process.wait().status, 128 + number);
    EXPECT_GT(read_statistics(out + "/stats.json")["cpu.instructions"], 0);
    EXPECT_EQ(read_text(out + "/console.log"), "started\n");
    EXPECT_EQ(files_under(out).find(".part"), std::string::npos);
  }
}

TEST_F(Command, AKillLeavesTheEarlierStatisticsAndNothingThatLooksWhole) {
  const std::string stats = folder.write("stats.json", "earlier");
  Process process(Arguments{faultline_path(), "run", "--stats", stats, "--out", folder / "out"} +
                  utility({"spin", "-1"}));
  ASSERT_TRUE(eventually([&] { return process.out() == "started\n"; })) << process.err();
  process.signal(SIGKILL);
  process.wait();
  EXPECT_EQ(read_text(stats), "earlier");
  EXPECT_EQ(run_process({"find", folder / "out", "-type", "f", "!", "-name", "*.part"}).out, "");
}

TEST_F(Command, ATerminalShowsProgress) {
  const Process process(on_terminal("run -- '" + guest_path("utility") + "' spin -1"));
  EXPECT_TRUE(eventually([&] { return has(process.out(), " M instructions, "); })) << process.out();
}

TEST_F(Command, TheSavedConfigurationRepeatsTheRun) {
  const std::string input = folder.write("caf\u00e9 menu/in put.txt", "file\n");
  const ProcessResult first = run_faultline(
      Arguments{"run", "--out", "r\u00e9sultats 1", "--file", "caf\u00e9 menu", "--file",
                input + ":b.txt", "--stdin", input, "--set", "dtlb.entries=4"} +
          utility({"show", "caf\u00e9 menu/in put.txt", "/b.txt", "-"}),
      {.folder = folder.path()});
  ASSERT_EQ(first.out, "file\nfile\nfile\n") << first;
  const std::string out = folder / "r\u00e9sultats 1";
  const Simulation again = simulate({"run", out + "/config.toml"});
  EXPECT_EQ(again.out, first.out);
  EXPECT_EQ(again.metrics, read_statistics(out + "/stats.json").metrics);
  EXPECT_EQ(read_text(out + "/console.log"), first.out);
}

TEST_F(Command, AGuestReachesOnlyItsOwnFilesAndWritesOnlyInsideOut) {
  const std::string other = folder.write("other.txt", "the host's");
  const ProcessOptions there{.folder = folder.path()};
  EXPECT_EQ(run_faultline(run + utility({"show", other, "other.txt", "../other.txt"}), there).out,
            "no " + other + "\nno other.txt\nno ../other.txt\n");

  const ProcessResult result = run_faultline(
      Arguments{"run", "--out", "out"} + utility({"create", "result.txt", "stats.json",
                                                  "../stats.json", "../../other.txt", other}),
      there);
  ASSERT_EQ(result.status, 0) << result;
  EXPECT_EQ(read_text(folder / "out/files/result.txt"), "from the guest");
  EXPECT_EQ(read_text(other), "the host's");
  EXPECT_FALSE(read_statistics(folder / "out/stats.json").metrics.empty());
  EXPECT_EQ(run_process({"ls", "-A", folder.path()}).out, "other.txt\nout\n");
}

TEST_F(Command, AFullDiskLeavesTheEarlierFileAndSaysSo) {
  const std::string stats = folder.write("stats.json", "earlier");
  const ProcessResult result =
      run_limited("ulimit -f 4", Arguments{"run", "--stats", stats} + utility({"exit"}));
  EXPECT_EQ(result.status, 2);
  EXPECT_TRUE(has(result.err, "cannot write " + stats));
  EXPECT_EQ(read_text(stats), "earlier");
  EXPECT_EQ(files_under(folder.path()), "./stats.json\n");
  EXPECT_TRUE(has(run_faultline(Arguments{"run", "--stats", "/dev/full"} + utility({"exit"})).err,
                  "No space left on device"));
}

TEST_F(Command, AnOutputThatCannotBeMadeIsRefusedBeforeTheRun) {
  const std::string file = folder.write("file", "");
  const std::string scenario = folder.write("s.toml", "run.seed = 2");
  for (const Arguments& output : {Arguments{"--out", file + "/out"},
                                  {"--stats", folder / "absent/stats.json"},
                                  {"--stats", folder.path()},
                                  {"--stats", scenario, scenario}}) {
    const ProcessResult result = run_faultline(run + output + utility({"spin", "1"}));
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(has(result.err, output[1]));
    EXPECT_EQ(result.out, "");
  }
  EXPECT_EQ(read_text(scenario), "run.seed = 2");
}

TEST_F(Command, NoOutputReplacesAScenarioThatTheUserWrote) {
  const std::string scenario = folder.write("config.toml", "run.seed = 2 # why");
  for (const Arguments& slip : {Arguments{"--stats", scenario},
                                {"--record", scenario, "--preset", scenario},
                                {"--out", folder.path(), scenario}}) {
    const ProcessResult result = run_faultline(run + slip + utility({}));
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(has(result.err, "would overwrite"));
    ASSERT_EQ(read_text(scenario), "run.seed = 2 # why");
  }
  const Arguments out{"run", "--out", folder / "out"};
  ASSERT_EQ(run_faultline(out + utility({})).status, 0);
  EXPECT_EQ(run_faultline(out + Arguments{folder / "out/config.toml"}).status, 0);
}

TEST_F(Command, AnInputFolderMayHoldLinksButNoLoop) {
  folder.write("in/a/file", "text");
  ASSERT_EQ(symlink("a", (folder / "in/b").c_str()), 0);
  const Arguments command =
      run + Arguments{"--file", folder / "in"} + utility({"show", "in/a/file", "in/b/file"});
  EXPECT_EQ(run_faultline(command).out, "texttext");
  for (const char* link : {"in/a/up", "in/a/up again"}) {
    ASSERT_EQ(symlink("..", (folder / link).c_str()), 0);
  }
  const ProcessResult result = run_faultline(command, {.timeout_seconds = 60});
  EXPECT_EQ(result.status, 2);
  EXPECT_TRUE(has(result.err, "in/a/up links back"));
}

TEST_F(Command, AClosedPipeStopsTheRunAndKeepsItsStatistics) {
  const ProcessResult result =
      run_process(Arguments{"bash", "-c", R"("$0" "$@" | head -n 1; exit ${PIPESTATUS[0]})",
                            faultline_path(), "run", "--stats", folder / "stats.json"} +
                  utility({"yes"}));
  EXPECT_EQ(result.status, 3);
  EXPECT_EQ(result.out, "y\n");
  EXPECT_TRUE(has(result.err, "cannot write to standard output"));
  EXPECT_GT(read_statistics(folder / "stats.json")["cpu.instructions"], 0);
}

TEST_F(Command, BadInputIsStatus2WithItsCauseUnderAMemoryCapToo) {
  const std::pair<Arguments, const char*> cases[] = {
      {{"rnu"}, "did you mean 'run'"},
      {{"run", "--stat", "x"}, "did you mean '--stats'"},
      {{"run", "--stats"}, "--stats"},
      {{"run", "--stats", "a", "--stats", "b"}, "more than once"},
      {{"run", "strided", "extra"}, "go after --"},
      {{"run", "stridde"}, "did you mean 'strided'"},
      {{"run", guest_path("utility")}, "is a program, not a scenario"},
      {{"run", "/dev/zero"}, "over the limit"},
      {{"run", "strided", "--set", "dtlb.entries"}, "KEY=VALUE"},
      {{"run", "strided", "--set", "dtlb.entires=4"}, "did you mean 'dtlb.entries'"},
      {{"run", "strided", "--set", "dtlb.entries=4", "--set", "dtlb.ways=8"}, "dtlb.ways"},
      {{"run", "strided", "--set", "dram.size=1000TiB"}, "out of range"},
      {{"run", "strided", "--set", "dram.size=16GiB"}, "dram.size"},
      {{"run", "strided", "--set", "swap.size=1000TiB"}, "out of range"},
      {{"run", "strided", "--set", "l2tlb.entries=1e12"}, "out of range"},
      {{"run", "strided", "--set", "l2.size=1TiB"}, "out of range"},
      {{"run", "STRIDED", "--stdin", "absent.txt"}, "no input file absent.txt"},
      {{"run", "strided", "--set", "mmu.format=hashed", "--set", "kernel.huge_pages=always"},
       "kernel.huge_pages"},
      {{"run", "strided", "--file", "absent.txt"}, "no input file 'absent.txt'"},
      {{"sweep", "strided", "--vary", "run.seed=1..1e15", "--out", folder / "out"}, "100,000"},
      {{"sweep", "strided", "--vary", "run.seed=1..999", "--vary", "dtlb.entries=1..999", "--out",
        folder / "out"},
       "100,000"},
      {{"list", "metric"}, "did you mean 'metrics'"},
  };
  for (const auto& [arguments, cause] : cases) {
    const ProcessResult result = run_limited("ulimit -v 1048576", arguments);
    EXPECT_EQ(result.status, 2) << result;
    EXPECT_TRUE(has(result.err, cause));
    EXPECT_EQ(result.out, "");
  }
  EXPECT_FALSE(exists(folder / "out"));
}

TEST_F(Command, TheWrongKindOfProgramIsToldHowToBuildTheRightOne) {
  const std::string source = folder.write("p.s", ".globl _start\n_start: li a7, 93\necall\n");
  const std::pair<Arguments, const char*> cases[] = {
      {{"-pie"}, "is dynamically linked"},
      {{"-static", "-march=rv32gc", "-mabi=ilp32d"}, "is 32-bit"},
      {{"-static", "-march=rv64gcv"}, "uses the vector extension"},
      {{"-c"}, "has not been linked"},
  };
  for (const auto& [flags, cause] : cases) {
    const ProcessResult built = run_process(
        Arguments{"riscv64-linux-gnu-gcc", "-nostdlib", source, "-o", folder / "p"} + flags);
    ASSERT_EQ(built.status, 0) << built;
    const ProcessResult result = run_faultline({"run", "--", folder / "p"});
    EXPECT_EQ(result.status, 2);
    EXPECT_TRUE(has(result.err, cause));
    EXPECT_TRUE(has(result.err, "riscv64-linux-gnu-gcc -static"));
  }
  EXPECT_TRUE(has(run_faultline({"run", "--", faultline_path()}).err, "not RISC-V"));
  const std::string half =
      folder.write("half", read_text(guest_path("utility")).substr(0, 200'000));
  EXPECT_TRUE(has(run_faultline({"run", "--", half}).err, "is cut off after 200000 bytes"));
}

TEST_F(Command, ALargeMachineCostsOnlyWhatTheGuestTouches) {
  const Simulation small = simulate(run + utility({"exit"}));
  const Simulation large =
      simulate(run + set({"dram.size=16GiB", "swap.size=256GiB"}) + utility({"exit"}));
  ASSERT_EQ(large.status, 0) << large;
  EXPECT_LT(large.peak_kib, 200 * 1024);
  EXPECT_LT(large["cpu.instructions"], small["cpu.instructions"] + 20e6);
}

TEST_F(Command, ListNamesWhatARunReports) {
  const Simulation result = simulate(run + utility({"exit"}));
  const auto listed = [](const std::string& topic) {
    return run_faultline({"list", topic, "--json"}).out;
  };
  const std::string parameters = listed("parameters");
  for (const auto& [key, value] : result.config) EXPECT_TRUE(has(parameters, '"' + key + '"'));
  const std::string metrics = listed("metrics");
  for (const auto& [name, value] : result.metrics) {
    EXPECT_TRUE(name.starts_with("process.") || metrics.find('"' + name + '"') != metrics.npos)
        << name;
  }
  EXPECT_EQ(flatten_json(parameters).at("/0/default"), "1GHz");
  EXPECT_TRUE(has(listed("signals"), "kernel.fault_active"));
  EXPECT_TRUE(has(listed("policies"), "\"opt\""));
  EXPECT_TRUE(has(run_faultline({"list", "scenarios"}).out, "\nstrided "));
}

TEST_F(Command, EveryBuiltInScenarioAndPresetIsValidAndDescribed) {
  const auto names = [](const std::string& topic) {
    std::string all;
    for (const auto& [place, text] : flatten_json(run_faultline({"list", topic, "--json"}).out)) {
      EXPECT_NE(text, "") << topic << place;
      if (place.ends_with("/name")) all += (all.empty() ? "" : ",") + text;
    }
    return all;
  };
  for (const Arguments& axis : {Arguments{"--vary", "scenario=" + names("scenarios")},
                                {"--vary", "preset=" + names("presets"), "strided"}}) {
    const ProcessResult result =
        run_faultline(Arguments{"sweep", "--dry-run", "--out", folder / "out"} + axis);
    EXPECT_EQ(result.status, 0) << result;
    EXPECT_EQ(result.out.find("skipped"), std::string::npos) << result;
  }
}

TEST_F(Command, EachCommandHasHelpWithAnExample) {
  EXPECT_TRUE(run_faultline({"--version"}).out.starts_with("faultline 0."));
  const std::string overview = run_faultline({"--help"}).out;
  for (const std::string name : {"run", "boot", "sweep", "check", "replay", "report", "list"}) {
    EXPECT_TRUE(has(overview, "\n  " + name + ' '));
    const ProcessResult help = run_faultline({name, "--help"});
    EXPECT_EQ(help.status, 0);
    const size_t examples = help.out.find("Examples:\n");
    ASSERT_NE(examples, std::string::npos) << help;
    EXPECT_TRUE(has(help.out.substr(examples), "faultline " + name + ' '));
  }
}

}  // namespace
}  // namespace faultline::test
