#include "testbench/replay/locality.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace faultline::replay {

void StackDistances::run(const Steps& steps) {
  stamp_of_.resize(steps.pages);
  for (const Step step : steps.steps) {
    if (step.kind() != Step::free) {
      const uint64_t distance = reference(step.page());
      if (!steps.counted) continue;
      if (distance >= histogram_.size()) histogram_.resize(distance + 1);
      ++histogram_[distance];
    } else if (Stamp& stamp = stamp_of_[step.page()]; stamp != 0) {
      add_hole(std::exchange(stamp, 0));
    }
  }
}

uint64_t StackDistances::reference(PageIndex page) {
  if (stamp_of_[page] == now_ && now_ != 0) return 1;
  if (now_ + 1 >= tree_.size()) renumber();
  Stamp leaving = stamp_of_[page];
  const uint64_t distance = leaving != 0 ? depth_ - count_up_to(leaving) + 1 : 0;

  if (!holes_.empty() && holes_.front() > leaving) {
    std::ranges::pop_heap(holes_);
    const Stamp vacated = std::exchange(leaving, holes_.back());
    holes_.pop_back();
    if (vacated != 0) add_hole(vacated);
  }
  if (leaving != 0) add(leaving, -1);
  add(stamp_of_[page] = ++now_, 1);
  return distance;
}

void StackDistances::add_hole(Stamp stamp) {
  holes_.push_back(stamp);
  std::ranges::push_heap(holes_);
}

// Closes the gaps between the stamps, and leaves room for at least as many again.
void StackDistances::renumber() {
  for (auto* stamps : {&stamp_of_, &holes_}) {
    for (Stamp& stamp : *stamps) stamp = count_up_to(stamp);
  }
  now_ = depth_;
  tree_.assign(std::max<size_t>(2 * stamp_of_.size(), 4096), 0);
  for (size_t node = 1; node < tree_.size(); ++node) {
    const size_t below = node - (node & -node);
    tree_[node] = std::min<size_t>(node, depth_) - std::min<size_t>(below, depth_);
  }
}

void StackDistances::add(Stamp stamp, int32_t amount) {
  depth_ += amount;
  for (size_t node = stamp; node < tree_.size(); node += node & -node) tree_[node] += amount;
}

uint32_t StackDistances::count_up_to(Stamp stamp) const {
  uint32_t count = 0;
  for (; stamp != 0; stamp &= stamp - 1) count += tree_[stamp];
  return count;
}

std::vector<uint64_t> StackDistances::lru_faults() const {
  std::vector<uint64_t> faults{std::accumulate(histogram_.begin(), histogram_.end(), uint64_t{0})};
  for (size_t frames = 1; frames < histogram_.size(); ++frames) {
    faults.push_back(faults.back() - histogram_[frames]);
  }
  return faults;
}

void WorkingSetSizes::run(const Steps& steps) {
  if (!steps.counted) return;
  last_use_.resize(steps.pages);
  for (const Step step : steps.steps) {
    if (step.kind() == Step::free) continue;
    last_use_[step.page()] = ++now_;
    if ((now_ & (spacing_ - 1)) == 0) sample();
  }
}

void WorkingSetSizes::sample() {
  const uint64_t before = now_ - std::min(now_, window_);
  const auto pages = std::ranges::count_if(last_use_, [&](uint64_t use) { return use > before; });
  points_.push_back({now_, static_cast<uint64_t>(pages)});
  if (points_.size() < most_points) return;
  spacing_ *= 2;
  std::erase_if(points_, [&](const Point& point) { return point.reference % spacing_ != 0; });
}

}  // namespace faultline::replay
