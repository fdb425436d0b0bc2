#include "testbench/run/statistics.h"

#include <fmt/core.h>

#include "hw/core/units.h"
#include "testbench/io/files.h"
#include "testbench/run/json.h"

namespace faultline {
namespace {

constexpr int statistics_format = 1;

Json object_of(const Numbers& numbers) {
  Json object = Json::object();
  for (const auto& [name, number] : numbers) object[name] = json_of(number);
  return object;
}

}  // namespace

std::string to_json(const Statistics& statistics) {
  Json json;
  json["format"] = statistics_format;
  json["scenario"] = statistics.scenario;
  json["outcome"]["status"] = static_cast<int>(statistics.outcome.status);
  json["outcome"]["reason"] = statistics.outcome.reason;
  json["config"] = json_of(statistics.config);
  json["metrics"] = object_of(statistics.metrics);
  for (const auto& [name, values] : statistics.intervals) {
    Json& column = json["intervals"][name];
    for (const double value : values) column.push_back(json_of(value));
  }
  json["host"] = object_of(statistics.host);
  json["host"]["version"] = FAULTLINE_VERSION;
  if (!statistics.command.empty()) json["host"]["command"] = statistics.command;
  return dump(json, 2) + '\n';
}

Statistics load_statistics(const std::string& path) {
  try {
    const Json json = Json::parse(read_file(path, 64 * mib));
    if (const int format = json.at("format"); format != statistics_format) {
      throw InputError(fmt::format("{} has format {}, and this Faultline reads format {}", path,
                                   format, statistics_format));
    }
    Statistics statistics;
    statistics.outcome = {ExitStatus{json.at("outcome").at("status").get<int>()},
                          json.at("outcome").at("reason")};
    for (const auto& metric : json.at("metrics").items()) {
      statistics.metrics[metric.key()] = metric.value();
    }
    return statistics;
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{} is not a statistics file: {}", path, error.what()));
  }
}

std::string to_json(const std::vector<Record>& records) {
  Json list = Json::array();
  for (const Record& record : records) list.push_back(json_of(record));
  return dump(list, 2) + '\n';
}

std::string valid_utf8(std::string_view text) {
  return Json::parse(dump(text, -1)).get<std::string>();
}

std::string exact_text(double number) {
  return is_whole(number) ? std::to_string(static_cast<int64_t>(number))
                          : fmt::format("{}", number);
}

std::string readable_metric(const std::string& name, double value) {
  if (name.ends_with("_ns") || name.find("_ns.") != std::string::npos) return readable_ns(value);
  if (value < 0) return '-' + readable_metric(name, -value);
  if (!is_whole(value) && value < 1000) return fmt::format("{:.4g}", value);
  return value < 0x1p63 ? with_separators(static_cast<uint64_t>(std::round(value)))
                        : exact_text(value);
}

}  // namespace faultline
