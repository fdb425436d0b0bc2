// One simulation from the command line to its summary, as `run` and `boot` share it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "testbench/scenario/options.h"

namespace faultline {

class Experiment;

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
