#include "testbench/benchmarks/measure.h"

#include <fmt/core.h>
#include <sys/wait.h>

#include <sstream>
#include <stdexcept>

#include "testbench/io/format.h"
#include "testbench/io/terminal.h"

namespace faultline::bench {
namespace {

void label(benchmark::State& state, const std::string& name, double value, const char* relation,
           double goal, bool met) {
  state.counters[name] = value;
  state.SetLabel(fmt::format("{}: {} {:.3g}, goal {} {}", met ? "met" : "MISSED", name, value,
                             relation, goal));
}

}  // namespace

Measurement measure(const Arguments& command) {
  const test::TempFolder folder;
  const std::string statistics = folder / "stats.json";
  const bool simulates = command[0] == test::faultline_path() && command.size() > 1 &&
                         (command[1] == "run" || command[1] == "boot");
  Arguments words = command;
  if (simulates) words.insert(words.begin() + 2, {"--stats", statistics});

  const double start = wall_seconds();
  test::Process process(words);
  siginfo_t ignored;
  waitid(P_PID, process.pid(), &ignored, WEXITED | WNOWAIT);  // Process::wait only polls.
  const double seconds = wall_seconds() - start;
  const test::ProcessResult result = process.wait();
  if (result.status != 0) {
    std::ostringstream message;
    message << shell_quote(command) << ": " << result;
    throw std::runtime_error(message.str());
  }

  test::Simulation simulation = simulates ? test::read_statistics(statistics) : test::Simulation{};
  static_cast<test::ProcessResult&>(simulation) = result;
  return {simulation, seconds};
}

std::vector<Measurement> race(const std::vector<Arguments>& commands, int rounds) {
  std::vector<Measurement> fastest(commands.size());
  for (int round = 0; round < rounds; ++round) {
    for (size_t i = 0; i < commands.size(); ++i) {
      const Measurement run = measure(commands[i]);
      if (round == 0 || run.seconds < fastest[i].seconds) fastest[i] = run;
    }
  }
  return fastest;
}

void goal_at_least(benchmark::State& state, const std::string& name, double value, double goal) {
  label(state, name, value, "at least", goal, value >= goal);
}

void goal_at_most(benchmark::State& state, const std::string& name, double value, double goal) {
  label(state, name, value, "at most", goal, value <= goal);
}

void run_once(benchmark::State& state, void (*body)(benchmark::State&)) {
  while (state.KeepRunning()) {
    try {
      body(state);
    } catch (const std::exception& error) {
      state.SkipWithError(error.what());
    }
  }
}

}  // namespace faultline::bench
