// The table that a sweep fills in, and its three forms: CSV, JSON, and a few columns for people.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "testbench/run/statistics.h"

namespace faultline {

enum class PointStatus { pending, ok, failed, stopped, skipped };

class Results {
 public:
  Results(std::vector<std::string> varied, std::string command);

  // `values` has one for each varied key. `scenario` is the file that runs this point alone.
  void add_point(std::vector<ParameterValue> values, std::string scenario);
  void record(size_t point, const Statistics& statistics);
  void record(size_t point, PointStatus status, std::string reason);

  size_t count(PointStatus status) const { return counts_[static_cast<size_t>(status)]; }
  // Such as "38 ok, 2 skipped".
  std::string tally() const;

  // results.csv and results.json.
  void write(const std::string& folder) const;
  // The metrics that moved, for a readable number of points.
  std::string table() const;

 private:
  struct Point {
    std::vector<ParameterValue> values;
    std::string scenario;
    PointStatus status = PointStatus::pending;
    std::string reason{};
    std::vector<double> metrics{};  // By column; NaN or missing where the run gave none.

    double metric(size_t column) const;
    std::string status_text() const;
  };

  std::string csv_row(const Point& point) const;
  std::string json_row(const Point& point) const;
  double spread(const std::string& metric) const;
  std::vector<std::string> moved_metrics() const;

  std::vector<std::string> varied_;
  std::string command_;
  std::map<std::string, size_t> columns_;
  std::vector<Point> points_;
  size_t counts_[5] = {};
};

}  // namespace faultline
