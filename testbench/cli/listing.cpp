#include "testbench/cli/listing.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/core/signals.h"
#include "hw/core/text.h"
#include "testbench/cli/commands.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"
#include "testbench/replay/replay.h"
#include "testbench/run/experiment.h"
#include "testbench/run/statistics.h"
#include "testbench/scenario/toml.h"

namespace faultline {
namespace {

using Records = std::vector<Record>;

Records builtins(const std::string& kind) {
  Records records;
  for (const std::string& name : builtin_names(kind)) {
    const std::string path = fmt::format("{}/{}/{}.toml", share_folder(), kind, name);
    const TomlFile file(read_toml_bytes(path), path);
    const TomlNode* description = file.root().find("description");
    records.push_back({{"name", name}, {"help", description != nullptr ? description->text : ""}});
  }
  return records;
}

Records parameters() {
  const Experiment experiment;
  Records records;
  for (const Parameter& parameter : experiment.parameters().all()) {
    records.push_back({{"name", parameter.key},
                       {"default", parameter.default_value},
                       {"values", parameter.values},
                       {"unit", parameter.unit},
                       {"help", parameter.help}});
  }
  return records;
}

Records metrics() {
  Records records;
  for (const MetricInfo& metric : Experiment().declared_metrics()) {
    records.push_back({{"name", metric.name}, {"unit", metric.unit}, {"help", metric.help}});
  }
  return records;
}

Records signals() {
  constexpr const char* details[] = {"none", "os", "mmu", "rtl"};
  Records records;
  for (const SignalInfo& signal : signal_table) {
    records.push_back(
        {{"name", fmt::format("{}.{}", signal.scope, signal.name)},
         {"detail", std::string(details[static_cast<unsigned>(signal.detail)])},
         {"bits", signal.bits == 0 ? ParameterValue(std::string("real")) : uint64_t{signal.bits}},
         {"states", std::string(signal.states)},
         {"help", std::string(signal.help)}});
  }
  return records;
}

Records policies() {
  Records records;
  for (const auto& policy : replay_policies()) {
    records.push_back({{"name", std::string(policy.name)}, {"help", std::string(policy.help)}});
  }
  return records;
}

constexpr std::pair<const char*, Records (*)()> topics[] = {
    {"scenarios", [] { return builtins("scenarios"); }},
    {"presets", [] { return builtins("presets"); }},
    {"parameters", parameters},
    {"metrics", metrics},
    {"signals", signals},
    {"policies", policies}};

Records records_of(const std::string& topic) {
  for (const auto& [name, make] : topics) {
    if (topic == name) return make();
  }
  throw InputError(fmt::format("{} is not one of {}{}", quote(topic), join(listing_topics(), ", "),
                               did_you_mean(topic, listing_topics())));
}

class ListCommand : public Command {
 public:
  CommandHelp help() const override {
    return {"list",
            "Show what there is to run, set and measure",
            {"faultline list parameters | grep tlb", "faultline list metrics --json"}};
  }
  void declare(Options& options) override {
    options.push_back({"WHAT", "", join(listing_topics(), ", "), &topic_, true});
    options.push_back({"--json", "", "Print a JSON list", &json_});
  }
  ExitStatus run() override {
    print_output(json_ ? to_json(records_of(topic_)) : format_table(listing_rows(topic_)));
    return ExitStatus::ok;
  }

 private:
  std::string topic_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> list_command() { return std::make_unique<ListCommand>(); }

std::vector<std::string> listing_topics() {
  std::vector<std::string> names;
  for (const auto& [name, make] : topics) names.emplace_back(name);
  return names;
}

std::vector<std::vector<std::string>> listing_rows(const std::string& topic) {
  constexpr size_t widest_values = 28;
  std::vector<std::vector<std::string>> rows(1);
  for (const Record& record : records_of(topic)) {
    rows[0].clear();
    std::vector<std::string> cells;
    std::string overflow;
    for (const auto& [heading, value] : record) {
      rows[0].push_back(static_cast<char>(heading[0] - 'a' + 'A') + heading.substr(1));
      cells.push_back(to_text(value));
      // One long list of choices must not widen the whole table.
      if (heading == "values" && cells.back().size() > widest_values) {
        overflow = ". Takes " + std::exchange(cells.back(), "see help");
      }
    }
    cells.back() += overflow;
    rows.push_back(std::move(cells));
  }
  return rows;
}

}  // namespace faultline
