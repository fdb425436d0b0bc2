// The table of metrics. A block counts in plain fields and declares each metric here once, with a
// way to read it. Statistics, `faultline list` and the manual's reference derive from that, and so
// does the `roi.` copy of each metric, which covers only the guest's regions of interest.
//
// A Metrics object refers to the blocks that were declared to it, and must not outlive them.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "hw/core/distribution.h"
#include "hw/core/types.h"

namespace faultline {

struct MetricInfo {
  std::string name;
  std::string unit;  // "ns", "cycles", "bytes", "ratio", or empty for a count.
  std::string help;
};

// A counter is a uint64_t; every other metric is a double.
using MetricValue = std::variant<uint64_t, double>;
using MetricValues = std::map<std::string, MetricValue>;

inline double as_double(const MetricValue& value) {
  const auto* count = std::get_if<uint64_t>(&value);
  return count != nullptr ? static_cast<double>(*count) : std::get<double>(value);
}

class Metrics {
 public:
  // Gives a derived metric the value of one declared before it, over the same stretch of the run.
  using Lookup = std::function<double(std::string_view name)>;

  Metrics();
  Metrics(const Metrics&) = delete;
  Metrics& operator=(const Metrics&) = delete;
  ~Metrics();

  // Something that only grows. A region of interest gets the growth within it.
  void counter(MetricInfo info, std::function<uint64_t()> read);
  void counter(MetricInfo info, const uint64_t& field);
  // A counter of time, reported in nanoseconds.
  void duration(MetricInfo info, std::function<Time()> read);
  // A level, such as free frames. A region of interest gets its value at the region's end.
  void gauge(MetricInfo info, std::function<double()> read);
  void derived(MetricInfo info, std::function<double(const Lookup&)> compute);
  // scale * numerator / denominator, or 0 when the denominator is.
  void ratio(MetricInfo info, std::string numerator, std::string denominator, double scale = 1);
  // NAME.mean, .p50, .p99 and .max, each multiplied by `scale`; all 0 when there is no sample.
  void distribution(MetricInfo info, const Distribution& samples, double scale = 1);

  // What `declare` declares is always listed, but has values only when `produced` is true at the
  // time of reading: a metric that this run cannot give is absent, not zero.
  void only_when(std::function<bool()> produced, const std::function<void()>& declare);
  // Runs before every reading, for a block that brings its counters up to date lazily.
  void before_reading(std::function<void()> settle);

  // Regions add up, and may nest. One that is still open counts until the time of reading.
  void begin_region();
  void end_region();

  const std::vector<MetricInfo>& declared() const;
  MetricValues read() const;
  // Over the stretch since the previous lap, or since the start; without `roi.` copies.
  MetricValues read_lap();

 private:
  struct Table;
  std::unique_ptr<Table> table_;
};

}  // namespace faultline
