// Cuts time into equal windows and judges each: its fault rate, its share of user time, and whether
// the machine thrashed.
//
// A window thrashes when user code had less than a set share of it; faults, with a major one among
// them, were pending for at least half of it; and memory was short: a page was evicted in it, or
// the window before thrashed. The last clause tells thrashing from a cold start.
#pragma once

#include <algorithm>

#include "hw/core/metrics.h"
#include "hw/core/signals.h"

namespace faultline {

class LoadMeter {
 public:
  // What has held since the last call, and the totals so far.
  struct Load {
    bool in_user_mode = false;
    bool fault_pending = false;
    bool major_pending = false;
    uint64_t faults = 0;
    uint64_t evictions = 0;
  };

  LoadMeter(Time window, double thrashing_utilization, const Tracer& tracer)
      : window_(window), threshold_(thrashing_utilization), tracer_(tracer), window_end_(window) {}

  void declare(Metrics& metrics) const {
    metrics.duration({"kernel.thrashing_ns", "ns", "Length of the windows that thrashed"},
                     [this] { return thrashed_; });
    metrics.counter({"kernel.thrashing_onsets", "", "How often thrashing began"}, onsets_);
  }

  void pass(Time from, Time to, const Load& load) {
    while (from < to) {
      const Time until = std::min(to, window_end_);
      if (load.in_user_mode) user_ += until - from;
      if (load.fault_pending) waiting_ += until - from;
      saw_major_ = saw_major_ || load.major_pending;
      if (until == window_end_) close_window(load);
      from = until;
    }
  }

 private:
  void close_window(const Load& load) {
    const auto length = static_cast<double>(window_.value);
    const double utilization = static_cast<double>(user_.value) / length;
    const double faults_a_second =
        static_cast<double>(load.faults - at_start_.faults) * seconds(1).value / length;
    const bool short_of_memory = thrashing_ || load.evictions != at_start_.evictions;
    const bool paging = saw_major_ && waiting_ * 2 >= window_;
    const bool thrashing = utilization < threshold_ && paging && short_of_memory;
    if (thrashing) thrashed_ += window_;
    if (thrashing && !thrashing_) ++onsets_;
    thrashing_ = thrashing;

    tracer_.set(Signal::kernel_cpu_utilization, window_end_, utilization);
    tracer_.set(Signal::kernel_fault_rate, window_end_, faults_a_second);
    tracer_.set(Signal::kernel_thrashing, window_end_, thrashing);

    window_end_ += window_;
    user_ = waiting_ = Time{};
    saw_major_ = false;
    at_start_ = load;
  }

  Time window_;
  double threshold_;
  const Tracer& tracer_;

  Time window_end_;
  Time user_;
  Time waiting_;
  bool saw_major_ = false;
  Load at_start_;
  bool thrashing_ = false;

  Time thrashed_;
  uint64_t onsets_ = 0;
};

}  // namespace faultline
