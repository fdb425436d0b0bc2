// A budget file: a scenario with a [budget] table that holds metrics to limits.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hw/core/metrics.h"
#include "testbench/run/statistics.h"
#include "testbench/scenario/toml.h"

namespace faultline {

struct Margin {
  double amount;     // How far a value is inside the nearest bound; negative on a breach.
  double reference;  // The min, max or baseline that sets that bound.
};

// Values are in the metric's own unit.
struct Limit {
  std::string metric;
  std::string origin;
  std::optional<double> min{};
  std::optional<double> max{};
  std::optional<double> baseline{};
  double tolerance = 0;
  bool tolerance_is_share = false;
  TomlNode baseline_node{};

  Margin margin(double measured) const;
  // Such as "max 4.2 ms" or "81.2 ms +/- 1%".
  std::string text() const;
};

class Budget {
 public:
  // Throws InputError, also for a metric that is not among `declared` and for a file with no limit.
  Budget(std::string path, const std::vector<MetricInfo>& declared);

  const std::string& path() const { return path_; }
  const std::vector<Limit>& limits() const { return limits_; }
  // What the last update measured, under the file's own baselines.
  const Numbers& baselines() const { return baselines_; }

  // Makes `statistics` the baselines: in the file, where nothing else changes, and for all other
  // metrics in NAME.baseline.json beside it. It must have every metric of the limits.
  void update(const Statistics& statistics);

 private:
  std::string companion_path() const;

  std::string path_;
  std::string bytes_;
  TomlFile file_;
  std::vector<Limit> limits_;
  Numbers baselines_;
};

}  // namespace faultline
