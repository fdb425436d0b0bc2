#include "testbench/run/experiment.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/machine.h"
#include "testbench/images/kernel_settings.h"
#include "testbench/io/located.h"
#include "testbench/run/attachments.h"

namespace faultline {
namespace {

// Puts `value(KEY)` in the place of each "{KEY}" of the programs whose key starts with "arg.".
void replace_placeholders(std::vector<Program>& programs,
                          const std::function<std::string(const std::string&)>& value) {
  const auto replace_in = [&](std::string& word) {
    for (size_t open = 0; (open = word.find("{arg.", open)) != std::string::npos;) {
      const size_t close = word.find('}', open);
      if (close == std::string::npos) return;
      const std::string text = value(word.substr(open + 1, close - open - 1));
      word.replace(open, close - open + 1, text);
      open += text.size();
    }
  };
  for (Program& program : programs) {
    std::ranges::for_each(program.arguments, replace_in);
    std::ranges::for_each(program.environment, replace_in);
  }
}

}  // namespace

Experiment::Experiment()
    : machine_(std::make_unique<MachineConfig>()), setup_{filled_, *machine_, kernel_} {
  declare(parameters_, *machine_);
  declare(parameters_, kernel_);
#define FAULTLINE_MAKE_ATTACHMENT(name) attachments_.push_back(name##_attachment());
  FAULTLINE_ATTACHMENTS(FAULTLINE_MAKE_ATTACHMENT)
#undef FAULTLINE_MAKE_ATTACHMENT
  for (const auto& attachment : attachments_) attachment->declare(parameters_);
}

Experiment::~Experiment() = default;

void Experiment::configure(Scenario scenario) {
  given_ = std::move(scenario);
  declare_placeholders();
  for (const Assignment& setting : given_.settings) {
    if (setting.key.starts_with("arg.") && !placeholders_.contains(setting.key)) {
      throw InputError(fmt::format("{0}: {1} has no effect, as no program has {{{1}}} in its args",
                                   setting.origin, setting.key));
    }
    located(setting.origin, [&] { parameters_.set(setting.key, setting.value); });
  }
  fill_placeholders();
}

void Experiment::declare_placeholders() {
  std::vector<Program> programs = given_.programs;
  replace_placeholders(programs, [this](const std::string& key) { return placeholders_[key]; });
  for (auto& [key, value] : placeholders_) parameters_.text(key, value, "A program's argument");
}

void Experiment::fill_placeholders() {
  filled_ = given_;
  replace_placeholders(filled_.programs, [this](const std::string& key) {
    if (std::ranges::count(given_.settings, key, &Assignment::key) == 0) {
      throw InputError(fmt::format("{{{0}}} has no value; give it one with --set {0}=VALUE", key));
    }
    return placeholders_[key];
  });
}

void Experiment::prepare() {
  validate(*machine_);
  for (const auto& attachment : attachments_) attachment->prepare(setup_);
}

std::vector<std::string> Experiment::other_inputs() const {
  std::vector<std::string> paths;
  for (const auto& attachment : attachments_) {
    for (std::string& path : attachment->inputs()) paths.push_back(std::move(path));
  }
  return paths;
}

Scenario Experiment::effective() const {
  Scenario scenario = given_;
  scenario.sweep.clear();
  scenario.settings.clear();
  for (const Parameter& parameter : parameters_.all()) {
    scenario.settings.push_back({parameter.key, to_text(parameter.get()), {}});
  }
  return scenario;
}

std::vector<MetricInfo> Experiment::declared_metrics() const {
  return std::make_unique<Machine>(*machine_)->metrics().declared();
}

}  // namespace faultline
