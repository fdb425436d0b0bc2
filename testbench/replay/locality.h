// What one pass tells of a trace's locality, in memory that follows the number of its pages.
#pragma once

#include <cstdint>
#include <vector>

#include "testbench/replay/steps.h"

namespace faultline::replay {

// A reference's distance is the depth of its page in the LRU stack, from 1: the fewest frames with
// which `lru` hits it. A freed page leaves a hole, which the next page that moves past it fills.
class StackDistances {
 public:
  void run(const Steps& steps);

  uint64_t first_touches() const { return histogram_[0]; }
  // Indexed by distance; element 0 counts the first touches.
  const std::vector<uint64_t>& histogram() const { return histogram_; }
  // Element n is the faults of `lru` with n frames. More frames fault as often as the last.
  std::vector<uint64_t> lru_faults() const;

 private:
  using Stamp = uint32_t;

  uint64_t reference(PageIndex page);
  void add_hole(Stamp stamp);
  void renumber();
  void add(Stamp stamp, int32_t amount);
  uint32_t count_up_to(Stamp stamp) const;

  std::vector<uint64_t> histogram_{0};
  std::vector<Stamp> stamp_of_;  // By page: its latest use, or 0 if it is not in the stack.
  std::vector<Stamp> holes_;     // A heap.
  std::vector<uint32_t> tree_;   // A Fenwick tree over the stamps that are in the stack.
  uint32_t depth_ = 0;
  Stamp now_ = 0;
};

// The number of pages used within the latest `window` references, at evenly spaced points. The
// spacing doubles as the trace grows, so their number stays small.
class WorkingSetSizes {
 public:
  struct Point {
    uint64_t reference;
    uint64_t pages;
  };

  explicit WorkingSetSizes(uint64_t window) : window_(window) {}

  void run(const Steps& steps);

  uint64_t window() const { return window_; }
  const std::vector<Point>& points() const { return points_; }

 private:
  static constexpr size_t most_points = 512;

  void sample();

  uint64_t window_;
  uint64_t now_ = 0;
  uint64_t spacing_ = 1;
  std::vector<uint64_t> last_use_;  // By page; 0 is never.
  std::vector<Point> points_;
};

}  // namespace faultline::replay
