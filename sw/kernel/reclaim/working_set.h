// Counts the pages that a process has been seen to use within the latest kernel.window of its own
// running time, resident or not. Time is cut into epochs, and each page counts in the epoch of its
// latest use, so the window is exact to an eighth.
#pragma once

#include "sw/kernel/base/settings.h"
#include "sw/kernel/reclaim/records.h"

namespace faultline::kernel::reclaim {

class WorkingSet {
 public:
  void note_use(PageRecord& page, Nanoseconds virtual_now) {
    advance(virtual_now);
    uint64_t& before = pages_[page.seen_in % epochs];
    if (page.seen_by == identity_ && epoch_ - page.seen_in < epochs && before > 0) --before;
    page.seen_by = identity_;
    page.seen_in = epoch_;
    ++pages_[epoch_ % epochs];
  }

  // As of the latest call to either of the others.
  uint64_t size() const {
    uint64_t total = 0;
    for (const uint64_t pages : pages_) total += pages;
    return total;
  }

  void advance(Nanoseconds virtual_now) {
    const uint64_t epoch = virtual_now / (settings.paging.window_ns / (epochs - 1) + 1);
    for (uint64_t step = 1; step <= epochs && epoch_ + step <= epoch; ++step) {
      pages_[(epoch_ + step) % epochs] = 0;
    }
    epoch_ = epoch;
  }

 private:
  static constexpr uint64_t epochs = 9;  // Eight whole ones, and the one that is under way.
  static inline constinit uint32_t made_ = 0;

  uint32_t identity_ = ++made_;
  uint64_t epoch_ = 0;
  uint64_t pages_[epochs] = {};
};

}  // namespace faultline::kernel::reclaim
