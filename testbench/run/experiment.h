// Every parameter that a run has, and what a scenario makes of them. An Experiment simulates
// nothing, so a sweep makes one for each point to check it.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "testbench/run/attachment.h"

namespace faultline {

class Experiment {
 public:
  Experiment();
  Experiment(const Experiment&) = delete;
  Experiment& operator=(const Experiment&) = delete;
  ~Experiment();

  // Applies the scenario's settings, once. Throws InputError for a key or value that is wrong by
  // itself.
  void configure(Scenario scenario);
  // Throws InputError for a combination that cannot exist, and for an input that cannot run.
  void prepare();

  const Parameters& parameters() const { return parameters_; }
  const Setup& setup() const { return setup_; }
  const std::vector<std::unique_ptr<Attachment>>& attachments() const { return attachments_; }

  // The scenario with every parameter spelt out, so that it does not depend on a default.
  Scenario effective() const;
  // What the attachments read beside the scenario's files.
  std::vector<std::string> other_inputs() const;
  // Without the `roi.` copies, and those of each process.
  std::vector<MetricInfo> declared_metrics() const;

 private:
  void declare_placeholders();
  void fill_placeholders();

  Scenario given_;
  Scenario filled_;  // With the values of placeholders in the programs' arguments.
  std::unique_ptr<MachineConfig> machine_;
  KernelSettings kernel_;
  Setup setup_;
  std::map<std::string, std::string> placeholders_;
  std::vector<std::unique_ptr<Attachment>> attachments_;
  Parameters parameters_;
};

}  // namespace faultline
