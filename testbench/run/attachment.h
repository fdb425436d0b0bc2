// The one way to add something to `run` and `boot`: a loader, a waveform, a recorder, a debugger.
// Every attachment is made for every run, and does nothing unless it was asked for.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "hw/core/outcome.h"
#include "testbench/cli/command.h"
#include "testbench/images/disk_image.h"
#include "testbench/scenario/scenario.h"

namespace faultline {

class Machine;
struct MachineConfig;
class Parameters;

// What is to be simulated, with every parameter applied.
struct Setup {
  const Scenario& scenario;  // Has `boot` if the guest is someone else's.
  MachineConfig& machine;
  KernelSettings& kernel;
};

struct Run {
  const Setup& setup;
  Machine& machine;
  std::string out;      // The folder of --out, which exists; empty without that option.
  std::string command;  // What the user typed, quoted for a shell.

  Outcome outcome{};                     // Known from `finish` on.
  std::map<std::string, double> host{};  // For the statistics' "host" map.
  // For its "intervals" map: columns of one length, with NaN where a metric is absent.
  std::map<std::string, std::vector<double>> intervals{};
  std::vector<std::string> notes{};  // Lines for the end of the summary.
};

// The members are called in this order. Those up to `attach` may throw InputError.
class Attachment {
 public:
  virtual ~Attachment() = default;

  virtual void declare(Options& /*options*/) {}
  virtual void declare(Parameters& /*parameters*/) {}
  // Checks, and may complete, the set-up. It writes nothing: a sweep calls it for every point.
  virtual void prepare(Setup& /*setup*/) {}
  // Files that the result depends on and the scenario does not name. A sweep watches them too.
  virtual std::vector<std::string> inputs() const { return {}; }
  // The machine is built and has not started. `run` and the machine outlive the attachment.
  virtual void attach(Run& /*run*/) {}
  // The simulation is over, for whatever reason. Files are closed here.
  virtual void finish(Run& /*run*/) {}
  // With --out only: stats.json, config.toml and console.log are in that folder now.
  virtual void publish(Run& /*run*/) {}
};

}  // namespace faultline
