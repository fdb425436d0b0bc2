#include "testbench/budget/budget.h"

#include <fmt/core.h>

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"

namespace faultline {
namespace {

constexpr std::string_view example = R"("dtlb.miss_rate" = { max = 0.02 })";

std::string unit_of(const std::string& metric, const TomlNode& node,
                    const std::vector<MetricInfo>& declared) {
  const std::string prefix = metric.starts_with("roi.") ? "roi." : "";
  const std::string name = metric.substr(prefix.size());
  // Which processes there are is known only after the run.
  if (name.starts_with("process.")) return name.find("_ns") != std::string::npos ? "ns" : "";
  std::vector<std::string> names;
  for (const MetricInfo& info : declared) {
    if (info.name == name) return info.unit;
    names.push_back(prefix + info.name);
  }
  const std::string hint = did_you_mean(metric, names);
  throw InputError(fmt::format("{}: unknown metric {}{}", node.origin, quote(metric),
                               hint.empty() ? "; `faultline list metrics` shows all" : hint));
}

bool is_share(const TomlNode& node) { return trim(node.scalar()).ends_with('%'); }

bool has_unit(const TomlNode& node) {
  const std::string_view text = trim(node.text);
  return node.kind == TomlNode::Kind::string && !text.empty() &&
         (text.back() < '0' || text.back() > '9');
}

double value_of(const TomlNode& node, const std::string& unit) {
  if (is_share(node) && unit != "ratio") node.refuse("is a percentage, and the metric is no ratio");
  return located(node.origin + ": " + node.key, [&] {
    if (has_unit(node) && unit == "ns")
      return static_cast<double>(parse_time(node.text).value) / 1e3;
    if (has_unit(node) && unit == "bytes") return static_cast<double>(parse_size(node.text));
    return parse_real(node.text);
  });
}

Limit read_limit(const std::string& metric, const TomlNode& node,
                 const std::vector<MetricInfo>& declared) {
  if (node.kind != TomlNode::Kind::table || node.children.empty()) {
    node.refuse(fmt::format("needs min, max or baseline, as in {}", example));
  }
  const std::string unit = unit_of(metric, node, declared);
  node.allow_only({"min", "max", "baseline", "tolerance"});
  Limit limit{metric, node.origin};
  if (const TomlNode* min = node.find("min")) limit.min = value_of(*min, unit);
  if (const TomlNode* max = node.find("max")) limit.max = value_of(*max, unit);
  if (limit.min && limit.max && *limit.min > *limit.max) node.refuse("has its min above its max");

  const TomlNode* baseline = node.find("baseline");
  const TomlNode* tolerance = node.find("tolerance");
  if (baseline == nullptr && tolerance == nullptr) return limit;
  if (tolerance == nullptr) node.refuse(R"(needs a tolerance, such as "1%", or 0 for none)");
  if (baseline == nullptr) node.refuse("needs a baseline; write baseline = 0, and use --update");
  limit.baseline = value_of(*baseline, unit);
  limit.baseline_node = *baseline;
  limit.tolerance_is_share = is_share(*tolerance);
  limit.tolerance = value_of(*tolerance, limit.tolerance_is_share ? "ratio" : unit);
  if (limit.tolerance < 0) tolerance->refuse("is negative");
  return limit;
}

// A metric's name without quotes is a nest of tables, down to the one that holds its limits.
void read_limits(const TomlNode& table, const std::string& prefix,
                 const std::vector<MetricInfo>& declared, std::vector<Limit>& limits) {
  const auto is_table = [](const TomlNode& node) { return node.kind == TomlNode::Kind::table; };
  for (const TomlNode& entry : table.entries()) {
    if (is_table(entry) && std::ranges::any_of(entry.children, is_table)) {
      read_limits(entry, prefix + entry.key + '.', declared, limits);
    } else {
      limits.push_back(read_limit(prefix + entry.key, entry, declared));
    }
  }
}

// Exact, and with a unit if the old value had one.
std::string baseline_text(const Limit& limit, double value) {
  const double picoseconds = std::round(value * 1e3);
  if (has_unit(limit.baseline_node) && limit.metric.find("_ns") != std::string::npos &&
      picoseconds / 1e3 == value && picoseconds < 0x1p53) {
    return toml_string(format_time(Time{static_cast<uint64_t>(picoseconds)}));
  }
  return exact_text(value);
}

}  // namespace

Margin Limit::margin(double measured) const {
  Margin least{INFINITY, 0};
  const auto consider = [&least](double amount, double reference) {
    if (amount < least.amount) least = {amount, reference};
  };
  if (min) consider(measured - *min, *min);
  if (max) consider(*max - measured, *max);
  if (baseline) {
    const double allowed = tolerance_is_share ? tolerance * std::abs(*baseline) : tolerance;
    const double left = allowed - std::abs(measured - *baseline);
    // Decimal fractions are rounded, and that must not put 0.51 outside 0.5 +/- 0.01.
    const double rounding = 2 * DBL_EPSILON * (std::abs(*baseline) + allowed);
    consider(allowed > 0 && std::abs(left) <= rounding ? 0 : left, *baseline);
  }
  return least;
}

std::string Limit::text() const {
  std::vector<std::string> parts;
  if (min) parts.push_back("min " + readable_metric(metric, *min));
  if (max) parts.push_back("max " + readable_metric(metric, *max));
  if (baseline) {
    parts.push_back(fmt::format("{} +/- {}", readable_metric(metric, *baseline),
                                tolerance_is_share ? fmt::format("{:g}%", 100 * tolerance)
                                                   : readable_metric(metric, tolerance)));
  }
  return join(parts, ", ");
}

Budget::Budget(std::string path, const std::vector<MetricInfo>& declared)
    : path_(std::move(path)), bytes_(read_toml_bytes(path_)), file_(bytes_, path_) {
  if (const TomlNode* table = file_.root().find("budget")) {
    read_limits(*table, "", declared, limits_);
  }
  if (limits_.empty()) {
    throw InputError(
        fmt::format("{} has no budgets; add [budget] with lines like {}", path_, example));
  }
  if (path_exists(companion_path())) baselines_ = load_statistics(companion_path()).metrics;
  for (const Limit& limit : limits_) {
    if (limit.baseline) baselines_[limit.metric] = *limit.baseline;
  }
}

void Budget::update(const Statistics& statistics) {
  std::vector<std::pair<const TomlNode*, std::string>> replacements;
  for (Limit& limit : limits_) {
    const double measured = statistics.metrics.at(limit.metric);
    if (!limit.baseline || *limit.baseline == measured) continue;
    replacements.emplace_back(&limit.baseline_node, baseline_text(limit, measured));
    limit.baseline = measured;
  }
  if (read_toml_bytes(path_) != bytes_) {
    throw InputError(path_ + " was edited during the run, so it is left as it is; update it again");
  }
  write_file(companion_path(), to_json(statistics));
  if (!replacements.empty()) write_file(path_, file_.edited(std::move(replacements)));
}

std::string Budget::companion_path() const {
  return (path_.ends_with(".toml") ? path_.substr(0, path_.rfind('.')) : path_) + ".baseline.json";
}

}  // namespace faultline
