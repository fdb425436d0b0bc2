// One simulation from the command line to its summary, as `run` and `boot` share it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "testbench/cli/command.h"
#include "testbench/scenario/scenario.h"

namespace faultline {

class Experiment;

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

class Runner {
 public:
  Runner();
  ~Runner();

  // --preset, --set, --stats, --out, --quiet, and the options of the attachments.
  void declare(Options& options);
  // Simulates, writes the outputs and prints the summary. A process can do so once.
  ExitStatus run(Scenario scenario);

 private:
  std::unique_ptr<Experiment> experiment_;
  Overrides overrides_;
  Options outputs_;
  std::string stats_;
  std::string out_;
  bool quiet_ = false;
};

}  // namespace faultline
