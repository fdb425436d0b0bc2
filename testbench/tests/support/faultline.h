// Runs the faultline command as a user does, and reads what it wrote.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "testbench/tests/support/process.h"

namespace faultline::test {

ProcessResult run_faultline(const Arguments& arguments, const ProcessOptions& options = {});

struct Simulation : ProcessResult {
  std::map<std::string, double> metrics;
  std::map<std::string, std::string> config;  // A number or list is in JSON's spelling.
  std::map<std::string, double> host;

  // A metric. Throws, with the run's standard error, when the run did not produce it.
  double operator[](const std::string& name) const;
};

// `arguments` start with "run" or "boot"; --stats is added. For example:
//   simulate(Arguments{"run", "thrash"} + set({"kernel.frames=32"}))["faults.major"]
Simulation simulate(const Arguments& arguments, const ProcessOptions& options = {});
// Fills in the maps alone, from a statistics file.
Simulation read_statistics(const std::string& path);

// "--set" before each KEY=VALUE.
Arguments set(const Arguments& assignments);

// Every leaf of a JSON text, by its JSON pointer, such as "/0/faults". A string is without quotes.
std::map<std::string, std::string> flatten_json(std::string_view text);

}  // namespace faultline::test
