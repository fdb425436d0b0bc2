// Writes a scenario in its TOML form.
#include <fmt/core.h>

#include <algorithm>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/io/files.h"
#include "testbench/scenario/scenario.h"
#include "testbench/scenario/toml.h"

namespace faultline {
namespace {

std::string toml_list(const std::vector<std::string>& items) {
  std::vector<std::string> strings;
  for (const std::string& item : items) strings.push_back(toml_string(item));
  const std::string line = join(strings, ", ");
  return fmt::format("[{}]", line.size() < 80 ? line : "\n  " + join(strings, ",\n  ") + "\n");
}

std::string toml_path(const std::string& path) { return toml_string(absolute_path(path)); }

std::string toml_value(const std::string& text) {
  const bool whole = !text.empty() && text.size() < 19 && (text == "0" || text[0] != '0') &&
                     text.find_first_not_of("0123456789") == std::string::npos;
  return whole || text == "true" || text == "false" ? text : toml_string(text);
}

std::string to_toml(const Program& program) {
  std::string text = fmt::format("\n[[program]]\npath = {}\n", toml_path(program.path));
  if (!program.arguments.empty()) text += fmt::format("args = {}\n", toml_list(program.arguments));
  if (!program.environment.empty()) text += "env = " + toml_list(program.environment) + '\n';
  if (!program.input.empty()) text += fmt::format("stdin = {}\n", toml_path(program.input));
  if (program.copies != 1) text += fmt::format("copies = {}\n", program.copies);
  if (program.nice != 0) text += fmt::format("nice = {}\n", program.nice);
  if (program.start != Time{}) text += fmt::format("start = \"{}\"\n", format_time(program.start));
  return text;
}

std::string to_toml(const BootImages& boot) {
  std::string text = "\n[boot]\n";
  for (const auto& [key, member] : boot_paths) {
    if (!(boot.*member).empty()) text += fmt::format("{} = {}\n", key, toml_path(boot.*member));
  }
  if (!boot.append.empty()) text += fmt::format("append = {}\n", toml_string(boot.append));
  return text;
}

}  // namespace

std::string to_toml(const Scenario& scenario) {
  std::string text = fmt::format("format = {}\n", scenario_format);
  if (!scenario.description.empty()) {
    text += fmt::format("description = {}\n", toml_string(scenario.description));
  }
  for (const InputFile& file : scenario.files) {
    text += fmt::format("\n[[files]]\nhost = {}\nguest = {}\n", toml_path(file.host),
                        toml_string(file.guest));
  }
  for (const Program& program : scenario.programs) text += to_toml(program);
  if (scenario.boot) text += to_toml(*scenario.boot);
  text += "\n[set]\n";
  for (auto setting = scenario.settings.begin(); setting != scenario.settings.end(); ++setting) {
    if (std::ranges::count(setting + 1, scenario.settings.end(), setting->key, &Assignment::key)) {
      continue;
    }
    text += fmt::format("{} = {}\n", toml_string(setting->key), toml_value(setting->value));
  }
  return text;
}

}  // namespace faultline
