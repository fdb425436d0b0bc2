#include "testbench/scenario/options.h"

#include <fmt/core.h>

#include "hw/core/text.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"

namespace faultline {

Assignment parse_assignment(const std::string& text, const std::string& origin) {
  const size_t equals = text.find('=');
  if (equals == std::string::npos) {
    throw InputError(fmt::format("{} {} has no value; write it as KEY=VALUE", origin, quote(text)));
  }
  return {std::string(trim(text.substr(0, equals))), text.substr(equals + 1), origin};
}

void Overrides::declare(Options& options) {
  options.push_back({"--preset", "NAME", "Apply a built-in preset or a preset file", &presets});
  options.push_back({"--set", "KEY=VALUE", "Set a parameter; wins over presets", &assignments});
}

void Overrides::apply(Scenario& scenario) const {
  for (const std::string& name : presets) {
    for (const Assignment& setting : load_preset(name).settings) {
      scenario.settings.push_back(setting);
    }
  }
  for (const std::string& text : assignments) {
    scenario.settings.push_back(parse_assignment(text, "--set"));
  }
}

void Workload::declare(Options& options) {
  options.push_back({"SCENARIO", "", "A built-in scenario or a TOML file", &scenario});
  options.push_back({"--", "PROGRAM [ARG...]", "A static RISC-V Linux program", &command});
  options.push_back({"--file", "HOST[:GUEST]", "Put a file or folder on the guest's disk", &files});
  options.push_back({"--stdin", "FILE", "The programs' standard input", &input});
  options.push_back({"--env", "NAME=VALUE", "Add to the programs' environment", &environment});
}

Scenario Workload::load() const {
  Scenario loaded;
  if (!scenario.empty() || command.empty()) {
    loaded = load_scenario(scenario.empty() ? "demo" : scenario);
  }
  if (!command.empty()) {
    if (scenario.empty()) loaded.name = file_name(command[0]);
    replace_programs(loaded, {{find_program(command[0]), {command.begin() + 1, command.end()}}});
  }
  for (const std::string& text : files) {
    loaded.files.push_back(located("--file", [&] { return parse_input_file(text); }));
  }
  if (loaded.boot && !(input.empty() && environment.empty())) {
    throw InputError("--stdin and --env are for programs, and a scenario with [boot] has none");
  }
  for (Program& program : loaded.programs) {
    if (!input.empty()) program.input = input;
    program.environment.insert(program.environment.end(), environment.begin(), environment.end());
  }
  return loaded;
}

}  // namespace faultline
