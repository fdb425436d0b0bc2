// The host only gathers the data; the script in page/ draws it.
#include "testbench/report/report.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include "testbench/cli/commands.h"
#include "testbench/io/files.h"
#include "testbench/io/terminal.h"
#include "testbench/run/experiment.h"
#include "testbench/run/json.h"

namespace faultline {
namespace {

constexpr Json::value_t object = Json::value_t::object;
constexpr Json::value_t array = Json::value_t::array;

struct Source {
  const char* kind;
  const char* file;
  int format;  // The newest that the script understands.
  std::vector<std::pair<const char*, Json::value_t>> members;
};

std::vector<Source> sources() {
  return {{"run", "stats.json", 1, {{"config", object}, {"metrics", object}}},
          {"sweep", "results.json", 1, {{"varied", array}, {"points", array}}},
          {"replay", "replay.json", 1, {{"results", array}}}};
}

Source newest_source(const std::string& folder) {
  if (!is_folder(folder)) {
    throw InputError(fmt::format("{} is no folder; name one that --out made", folder));
  }
  std::map<std::pair<int64_t, int64_t>, Source> by_age;
  for (const Source& source : sources()) {
    struct stat status {};
    if (stat(join_path(folder, source.file).c_str(), &status) != 0) continue;
    by_age[{status.st_mtim.tv_sec, status.st_mtim.tv_nsec}] = source;
  }
  if (by_age.empty()) {
    throw InputError(fmt::format(
        "{} holds no stats.json, results.json or replay.json; name a folder that --out made",
        folder));
  }
  return by_age.rbegin()->second;
}

Json load(const std::string& folder, const Source& source) {
  const std::string path = join_path(folder, source.file);
  try {
    Json json = Json::parse(read_file(path));
    if (const int format = json.at("format"); format > source.format) {
      throw InputError(fmt::format("{} has format {}, and this Faultline reads format {}", path,
                                   format, source.format));
    }
    for (const auto& [name, type] : source.members) {
      if (json.at(name).type() == type) continue;
      throw InputError(
          fmt::format("{} is damaged: \"{}\" must be an {}", path, name, Json(type).type_name()));
    }
    return json;
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{} is damaged: {}", path, error.what()));
  }
}

// A chart shows no more, and the rest would only swell the file.
void thin_intervals(Json& statistics) {
  constexpr size_t most_rows = 1000;
  if (!statistics.contains("intervals")) return;
  size_t stride = 1;
  for (Json& column : statistics["intervals"]) {
    if (!column.is_array()) continue;
    stride = (column.size() + most_rows - 1) / most_rows;
    Json kept = Json::array();
    for (size_t row = 0; row < column.size(); row += stride) kept.push_back(column[row]);
    column = std::move(kept);
  }
  statistics["interval_stride"] = stride;  // Not in the loop: a new member may move the others.
}

// Of a long log, the beginning and the end.
std::string console_text(const std::string& folder) {
  constexpr size_t half = 32 * kib;
  const std::string path = join_path(folder, "console.log");
  std::string text = path_exists(path) ? read_file(path) : "";
  if (text.size() <= 2 * half) return text;
  const size_t left_out = text.size() - 2 * half;
  return text.replace(half, left_out, fmt::format("\n[{} more bytes in console.log]\n", left_out));
}

void add_run(Json& data, const std::string& folder) {
  const Source profile{"profile",
                       "profile.json",
                       profile_format,
                       {{"timeline", object}, {"maps", object}, {"latencies", object}}};
  if (path_exists(join_path(folder, profile.file))) data["profile"] = load(folder, profile);
  data["console"] = console_text(folder);
  thin_intervals(data["run"]);
}

void add_reference(Json& data) {
  const Experiment experiment;
  for (const MetricInfo& metric : experiment.declared_metrics()) {
    data["metrics"][metric.name] = {{"unit", metric.unit}, {"help", metric.help}};
  }
  for (const Parameter& parameter : experiment.parameters().all()) {
    data["parameters"][parameter.key] = {{"unit", parameter.unit},
                                         {"help", parameter.help},
                                         {"default", to_text(parameter.default_value)}};
  }
}

// With no "<" left in it, no text of a guest can end the script element that holds the data.
std::string for_script_element(const Json& data) {
  std::string text;
  for (const char letter : dump(data, -1)) {
    text += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return text;
}

class ReportCommand : public Command {
 public:
  CommandHelp help() const override {
    return {"report",
            "Write DIR/report.html for the run, sweep or replay in DIR",
            {"faultline report results"}};
  }
  void declare(Options& options) override {
    options.push_back({"DIR", "", "A folder that --out made", &folder_, true});
  }
  ExitStatus run() override {
    print_message(fmt::format("Report: {}\n", write_report(folder_)));
    return ExitStatus::ok;
  }

 private:
  std::string folder_;
};

}  // namespace

std::string write_report(const std::string& folder) {
  const Source source = newest_source(folder);
  Json data;
  data[source.kind] = load(folder, source);
  if (data.contains("run")) add_run(data, folder);
  if (!data.contains("replay")) add_reference(data);

  constexpr std::string_view placeholder = "{{data}}";
  const std::string template_path = join_path(share_folder(), "report.html");
  std::string page = read_file(template_path);
  const size_t place = page.find(placeholder);
  if (place == std::string::npos) throw InputError(template_path + " is damaged; reinstall it");
  page.replace(place, placeholder.size(), for_script_element(data));

  const std::string path = join_path(folder, "report.html");
  write_file(path, page);
  return path;
}

std::unique_ptr<Command> report_command() { return std::make_unique<ReportCommand>(); }

}  // namespace faultline
