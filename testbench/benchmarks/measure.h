// How every benchmark here measures: whole commands, taken in turn within one run, so that a result
// is a ratio that holds on another machine.
#pragma once

#include <benchmark/benchmark.h>

#include <string>
#include <vector>

#include "testbench/tests/support/faultline.h"

// Defines a benchmark that runs its body once, with `state`. An exception is reported as its error.
#define FAULTLINE_BENCHMARK(name)                                                                \
  void name(benchmark::State& state);                                                            \
  BENCHMARK_CAPTURE(run_once, name, name)->Name(#name)->Iterations(1)->Unit(benchmark::kSecond); \
  void name(benchmark::State& state)

namespace faultline::bench {

using test::Arguments;
using test::operator+;

// It has metrics if the command was `faultline run` or `faultline boot`.
struct Measurement : test::Simulation {
  double seconds = 0;  // Of wall time, from start to exit.

  double mips() const { return (*this)["cpu.instructions"] / seconds / 1e6; }
};

inline Arguments faultline(const Arguments& arguments) {
  return Arguments{test::faultline_path()} + arguments;
}

// Throws unless the command ends with status 0.
Measurement measure(const Arguments& command);
// Runs the commands in turn, `rounds` times over, and gives the fastest run of each: a busy host
// only ever adds time.
std::vector<Measurement> race(const std::vector<Arguments>& commands, int rounds = 3);

// Each shows `value` as the counter `name`, and labels the row with whether it meets its goal.
void goal_at_least(benchmark::State& state, const std::string& name, double value, double goal);
void goal_at_most(benchmark::State& state, const std::string& name, double value, double goal);

void run_once(benchmark::State& state, void (*body)(benchmark::State&));

}  // namespace faultline::bench
