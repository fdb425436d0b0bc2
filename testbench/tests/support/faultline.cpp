#include "testbench/tests/support/faultline.h"

#include <nlohmann/json.hpp>
#include <stdexcept>

namespace faultline::test {
namespace {

std::string spelling(const nlohmann::json& value) {
  return value.is_string() ? value.get<std::string>() : value.dump();
}

}  // namespace

ProcessResult run_faultline(const Arguments& arguments, const ProcessOptions& options) {
  return run_process(Arguments{faultline_path()} + arguments, options);
}

double Simulation::operator[](const std::string& name) const {
  const auto found = metrics.find(name);
  if (found == metrics.end()) throw std::runtime_error("the run gave no " + name + ":\n" + err);
  return found->second;
}

Simulation simulate(const Arguments& arguments, const ProcessOptions& options) {
  const TempFolder folder;
  const std::string path = folder / "stats.json";
  Arguments command = arguments;
  command.insert(command.begin() + 1, {"--stats", path});
  const ProcessResult result = run_faultline(command, options);
  Simulation simulation = exists(path) ? read_statistics(path) : Simulation{};
  static_cast<ProcessResult&>(simulation) = result;
  return simulation;
}

Simulation read_statistics(const std::string& path) {
  const nlohmann::json statistics = nlohmann::json::parse(read_text(path));
  Simulation simulation;
  statistics.at("metrics").get_to(simulation.metrics);
  for (const auto& item : statistics.at("config").items()) {
    simulation.config[item.key()] = spelling(item.value());
  }
  for (const auto& item : statistics.at("host").items()) {
    if (item.value().is_number()) simulation.host[item.key()] = item.value();
  }
  return simulation;
}

Arguments set(const Arguments& assignments) {
  Arguments arguments;
  for (const std::string& assignment : assignments) {
    arguments.insert(arguments.end(), {"--set", assignment});
  }
  return arguments;
}

std::map<std::string, std::string> flatten_json(std::string_view text) {
  const nlohmann::json flat = nlohmann::json::parse(text).flatten();
  std::map<std::string, std::string> leaves;
  for (const auto& item : flat.items()) leaves[item.key()] = spelling(item.value());
  return leaves;
}

}  // namespace faultline::test
