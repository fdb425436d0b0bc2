// The points of a sweep: every combination of its axes' values, with the last axis moving fastest.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "testbench/scenario/options.h"

namespace faultline {

class Grid {
 public:
  // `varied` are the texts of --vary; without any, the scenario's [sweep] table gives the axes.
  Grid(Workload workload, Overrides overrides, const std::vector<std::string>& varied);

  size_t size() const { return size_; }
  const std::vector<Axis>& axes() const { return axes_; }
  // One for each axis, as they were written.
  std::vector<std::string> values(size_t point) const;
  Scenario scenario(size_t point) const;

 private:
  void check_axes();
  void load_named(const Axis& axis);

  Workload workload_;
  std::vector<Axis> axes_;
  size_t size_ = 1;
  Scenario base_;         // Unless an axis names scenarios.
  Scenario presets_;      // What --preset sets.
  Scenario assignments_;  // What --set sets.
  std::map<std::pair<std::string, std::string>, Scenario> named_;  // By axis and value.
};

}  // namespace faultline
