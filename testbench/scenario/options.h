// The options with which a command line names a scenario and changes it.
#pragma once

#include <string>
#include <vector>

#include "testbench/cli/command.h"
#include "testbench/scenario/scenario.h"

namespace faultline {

// From "KEY=VALUE", as the option `origin` takes it.
Assignment parse_assignment(const std::string& text, const std::string& origin);

// --preset and --set.
struct Overrides {
  std::vector<std::string> presets;
  std::vector<std::string> assignments;

  void declare(Options& options);
  void apply(Scenario& scenario) const;
};

// SCENARIO, --file, --stdin, --env and what follows "--".
struct Workload {
  std::string scenario;
  std::vector<std::string> files;
  std::string input;
  std::vector<std::string> environment;
  std::vector<std::string> command;

  void declare(Options& options);
  // The demo, when there is neither a scenario nor a program.
  Scenario load() const;
};

}  // namespace faultline
