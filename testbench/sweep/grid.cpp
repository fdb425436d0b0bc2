#include "testbench/sweep/grid.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/core/units.h"
#include "testbench/io/located.h"
#include "testbench/scenario/ranges.h"

namespace faultline {
namespace {

bool names_scenarios(const Axis& axis) { return axis.key == "scenario"; }
bool names_presets(const Axis& axis) {
  return axis.key == "preset" || axis.key.starts_with("preset.");
}

void append(Scenario& scenario, const Scenario& more) {
  scenario.settings.insert(scenario.settings.end(), more.settings.begin(), more.settings.end());
}

}  // namespace

Grid::Grid(Workload workload, Overrides overrides, const std::vector<std::string>& varied)
    : workload_(std::move(workload)) {
  Overrides{std::move(overrides.presets), {}}.apply(presets_);
  Overrides{{}, std::move(overrides.assignments)}.apply(assignments_);
  const auto is_set = [this](const Axis& axis) {
    return std::ranges::count(assignments_.settings, axis.key, &Assignment::key) != 0;
  };
  for (const std::string& text : varied) {
    const Assignment axis = parse_assignment(text, "--vary");
    axes_.push_back({axis.key,
                     located("--vary " + axis.key, [&] { return expand_values(axis.value); }),
                     axis.origin});
    if (is_set(axes_.back())) throw InputError(axis.key + " has both --set and --vary; keep one");
  }
  if (std::ranges::none_of(axes_, names_scenarios)) {
    base_ = workload_.load();
  } else if (!workload_.scenario.empty()) {
    throw InputError("--vary scenario takes the place of " + workload_.scenario + "; keep one");
  }
  if (axes_.empty()) {
    axes_ = base_.sweep;
    std::erase_if(axes_, is_set);
  }
  base_.sweep.clear();
  check_axes();
  for (const Axis& axis : axes_) located(axis.origin, [&] { load_named(axis); });
}

void Grid::check_axes() {
  if (axes_.empty()) {
    throw InputError("there is nothing to vary; give --vary KEY=VALUES, or a [sweep] table");
  }
  for (const Axis& axis : axes_) {
    if (std::ranges::count(axes_, axis.key, &Axis::key) > 1) {
      throw InputError(axis.key + " is varied twice; give all its values in one list");
    }
    size_ *= axis.values.size();
    if (size_ > most_sweep_points) {
      throw InputError(fmt::format("with {} the sweep has more than the limit of {} points",
                                   axis.key, with_separators(most_sweep_points)));
    }
  }
}

void Grid::load_named(const Axis& axis) {
  for (const std::string& value : axis.values) {
    if (names_presets(axis)) {
      named_[{axis.key, value}] = value == "none" ? Scenario{} : load_preset(value, axis.folder);
    } else if (names_scenarios(axis)) {
      Workload workload = workload_;
      workload.scenario = load_scenario(value, axis.folder).source;
      Scenario& scenario = named_[{axis.key, value}] = workload.load();
      scenario.sweep.clear();
      // What a file with such an axis sets holds for every scenario that it names.
      append(scenario, base_);
    }
  }
}

std::vector<std::string> Grid::values(size_t point) const {
  std::vector<std::string> values(axes_.size());
  for (size_t axis = axes_.size(); axis-- > 0; point /= axes_[axis].values.size()) {
    values[axis] = axes_[axis].values[point % axes_[axis].values.size()];
  }
  return values;
}

Scenario Grid::scenario(size_t point) const {
  const Scenario* base = &base_;
  Scenario presets = presets_;
  Scenario parameters = assignments_;
  size_t index = 0;
  for (const std::string& value : values(point)) {
    const Axis& axis = axes_[index++];
    if (names_scenarios(axis)) {
      base = &named_.at({axis.key, value});
    } else if (names_presets(axis)) {
      append(presets, named_.at({axis.key, value}));
    } else {
      parameters.settings.push_back({axis.key, value, axis.origin});
    }
  }
  Scenario scenario = *base;
  append(scenario, presets);
  append(scenario, parameters);
  return scenario;
}

}  // namespace faultline
