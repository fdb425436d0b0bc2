#include "testbench/sweep/results.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "hw/core/text.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/run/json.h"

namespace faultline {
namespace {

constexpr int results_format = 1;
constexpr const char* status_names[] = {"pending", "ok", "failed", "stopped", "skipped"};

// What an architect looks at first, in that order.
constexpr const char* headline_metrics[] = {"time.total_ns",
                                            "segments.refused",
                                            "segments.external_fragmentation_bytes",
                                            "segments.internal_fragmentation_bytes",
                                            "faults.major",
                                            "swap.outs",
                                            "cpu.utilization",
                                            "dtlb.miss_rate",
                                            "itlb.miss_rate",
                                            "l2tlb.miss_rate",
                                            "faults.minor",
                                            "walker.walks",
                                            "walker.reads",
                                            "l1d.miss_rate",
                                            "l2.miss_rate",
                                            "faults.major_latency_ns.mean"};

const char* name_of(PointStatus status) { return status_names[static_cast<size_t>(status)]; }

bool is_number(const std::string& text) {
  char* end = nullptr;
  return std::isfinite(std::strtod(text.c_str(), &end)) && *end == '\0';
}

// A spreadsheet takes text that starts with one of these for a formula, unless an apostrophe does.
std::string csv_cell(std::string text) {
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first != text.npos && std::string_view("=+-@").find(text[first]) != text.npos &&
      !is_number(text)) {
    text.insert(0, 1, '\'');
  }
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  return fmt::format("\"{}\"", join(split(text, '"'), "\"\""));
}

// Gathers small writes, so that memory does not grow with the file.
class Output {
 public:
  explicit Output(const std::string& path) : file_(path) {}
  void add(const std::string& text) {
    pending_ += text;
    if (pending_.size() >= mib) flush();
  }
  void flush() { file_.write(std::exchange(pending_, {})); }
  void commit() { file_.commit(); }

 private:
  AtomicFile file_;
  std::string pending_;
};

}  // namespace

double Results::Point::metric(size_t column) const {
  return column < metrics.size() ? metrics[column] : NAN;
}

std::string Results::Point::status_text() const {
  std::string line = name_of(status) + (reason.empty() ? "" : ": " + reason);
  std::ranges::replace_if(
      line, [](unsigned char letter) { return letter < ' '; }, ' ');
  return valid_utf8(line);
}

Results::Results(std::vector<std::string> varied, std::string command)
    : varied_(std::move(varied)), command_(std::move(command)) {}

void Results::add_point(std::vector<ParameterValue> values, std::string scenario) {
  points_.push_back({std::move(values), std::move(scenario)});
  ++counts_[static_cast<size_t>(PointStatus::pending)];
}

void Results::record(size_t point, const Statistics& statistics) {
  std::vector<double>& metrics = points_[point].metrics;
  for (const auto& [name, value] : statistics.metrics) {
    const size_t column = columns_.try_emplace(name, columns_.size()).first->second;
    metrics.resize(columns_.size(), NAN);
    metrics[column] = value;
  }
  const ExitStatus status = statistics.outcome.status;
  if (status == ExitStatus::ok) return record(point, PointStatus::ok, {});
  record(point, status == ExitStatus::stopped ? PointStatus::stopped : PointStatus::failed,
         statistics.outcome.reason);
}

void Results::record(size_t point, PointStatus status, std::string reason) {
  --counts_[static_cast<size_t>(points_[point].status)];
  ++counts_[static_cast<size_t>(status)];
  points_[point].status = status;
  points_[point].reason = std::move(reason);
}

std::string Results::tally() const {
  std::vector<std::string> parts;
  using enum PointStatus;
  for (const PointStatus status : {ok, failed, stopped, skipped, pending}) {
    if (count(status) != 0) parts.push_back(fmt::format("{} {}", count(status), name_of(status)));
  }
  return join(parts, ", ");
}

std::string Results::csv_row(const Point& point) const {
  std::string row = csv_cell(point.status_text());
  for (const ParameterValue& value : point.values) row += ',' + csv_cell(to_text(value));
  for (const auto& [name, column] : columns_) {
    row += ',';
    if (!std::isnan(point.metric(column))) row += exact_text(point.metric(column));
  }
  return row + '\n';
}

std::string Results::json_row(const Point& point) const {
  Record values;
  for (size_t axis = 0; axis < varied_.size(); ++axis) {
    values.emplace_back(varied_[axis], point.values[axis]);
  }
  Json::object_t metrics;
  for (const auto& [name, column] : columns_) {
    if (!std::isnan(point.metric(column)))
      metrics.emplace_back(name, json_of(point.metric(column)));
  }
  Json row;
  row["status"] = name_of(point.status);
  row["reason"] = point.reason;
  row["values"] = json_of(values);
  if (!point.scenario.empty()) row["scenario"] = point.scenario;
  row["metrics"] = std::move(metrics);
  return dump(row, -1);
}

void Results::write(const std::string& folder) const {
  Output csv(join_path(folder, "results.csv"));
  Output json(join_path(folder, "results.json"));
  std::vector<std::string> headings{"status"};
  for (const std::string& key : varied_) headings.push_back(csv_cell(key));
  for (const auto& [name, column] : columns_) {
    const bool is_also_varied = std::ranges::count(varied_, name) != 0;
    headings.push_back(csv_cell(is_also_varied ? "metric." + name : name));
  }
  csv.add(join(headings, ",") + '\n');
  json.add(fmt::format(R"({{"format": {}, "command": {}, "varied": {}, "points": [)",
                       results_format, dump(command_, -1), dump(varied_, -1)));
  for (const Point& point : points_) {
    csv.add(csv_row(point));
    json.add((&point == &points_.front() ? "\n" : ",\n") + json_row(point));
  }
  json.add("\n]}\n");
  csv.flush();
  json.flush();
  csv.commit();
  json.commit();
}

// How far apart its least and greatest values are, as a share of the greatest.
double Results::spread(const std::string& metric) const {
  if (!columns_.contains(metric)) return 0;
  const size_t column = columns_.at(metric);
  double least = NAN;
  double greatest = NAN;
  for (const Point& point : points_) {
    least = std::fmin(least, point.metric(column));
    greatest = std::fmax(greatest, point.metric(column));
  }
  return greatest > 0 ? (greatest - least) / greatest : 0;
}

std::vector<std::string> Results::moved_metrics() const {
  constexpr size_t most = 5;
  constexpr double noticeable = 0.01;
  const std::string prefix = columns_.contains("roi.time.total_ns") ? "roi." : "";
  std::vector<std::string> moved;
  for (const char* metric : headline_metrics) {
    if (moved.size() < most && spread(prefix + metric) >= noticeable) {
      moved.push_back(prefix + metric);
    }
  }
  if (!moved.empty()) return moved;
  std::multimap<double, std::string, std::greater<>> ranked;
  for (const auto& [name, column] : columns_) ranked.emplace(spread(name), name);
  for (const auto& [share, name] : ranked) {
    if (share > 0 && moved.size() < most) moved.push_back(name);
  }
  return moved;
}

std::string Results::table() const {
  constexpr size_t most_rows = 32;
  const std::vector<std::string> moved = moved_metrics();
  std::vector<std::vector<std::string>> rows{varied_};
  rows[0].insert(rows[0].end(), moved.begin(), moved.end());
  const size_t shown = std::min(points_.size(), most_rows);
  for (size_t row = 0; row < shown; ++row) {
    const Point& point = points_[row * (points_.size() - 1) / std::max<size_t>(shown - 1, 1)];
    std::vector<std::string>& cells = rows.emplace_back();
    for (const ParameterValue& value : point.values) cells.push_back(to_text(value));
    for (const std::string& name : moved) {
      const double value = point.metric(columns_.at(name));
      cells.push_back(std::isnan(value) ? "-" : readable_metric(name, value));
    }
    if (point.status != PointStatus::ok) cells.push_back(point.status_text());
  }
  std::string text = format_table(rows, std::string(rows[0].size(), 'r'));
  if (shown < points_.size()) text += fmt::format("({} of {} points)\n", shown, points_.size());
  if (moved.empty() && count(PointStatus::ok) > 1) text += "No metric moved.\n";
  return text;
}

}  // namespace faultline
