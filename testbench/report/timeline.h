// When each activity went on, in bounded memory: slice by slice as far as a budget lasts, and over
// the whole run as its share of equal bins, which double in width whenever the run outgrows them.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

// Adds each pair of neighbours into the first half, for bins that have doubled in width.
template <class Bins>
void fold_bins(Bins& bins) {
  for (size_t i = 0; i < bins.size(); ++i) {
    bins[i] = 2 * i < bins.size() ? bins[2 * i] + bins[2 * i + 1] : 0;
  }
}

class Timeline {
 public:
  static constexpr size_t slice_budget = 120'000;
  static constexpr size_t bin_count = 4096;

  // In the order of the report's lanes. The first two belong to a process.
  enum class Activity : uint8_t {
    running,
    in_fault,
    kernel,
    minor_fault,
    major_fault,
    other_fault,
    writeback,
    disk_read,
    disk_write,
    conflict,
    thrashing,
    region,
  };
  using Key = std::pair<Activity, uint32_t>;  // With the pid.

  struct Track {
    std::vector<std::pair<Time, Time>> slices;
    std::array<uint64_t, bin_count> busy{};  // Picoseconds.
  };

  void add(Key key, Time from, Time to) {
    if (from >= to) return;
    while (to > bin_width_ * bin_count) widen();
    Track& track = tracks_[key];
    keep_slice(track, from, to);
    for (uint64_t bin = from.value / bin_width_.value; from < to; ++bin) {
      const Time until = std::min(to, bin_width_ * (bin + 1));
      track.busy[bin] += (until - from).value;
      from = until;
    }
  }

  const std::map<Key, Track>& tracks() const { return tracks_; }
  Time bin_width() const { return bin_width_; }
  // Every slice that begins before this has been kept.
  Time exact_until() const { return exact_until_; }

 private:
  void keep_slice(Track& track, Time from, Time to) {
    if (!track.slices.empty() && track.slices.back().second == from) {
      track.slices.back().second = to;
    } else if (from < exact_until_) {
      track.slices.emplace_back(from, to);
      if (++slices_ == slice_budget) exact_until_ = to;
    }
  }

  void widen() {
    bin_width_ = bin_width_ * 2;
    for (auto& [key, track] : tracks_) fold_bins(track.busy);
  }

  std::map<Key, Track> tracks_;
  Time bin_width_ = microseconds(1);
  Time exact_until_ = Time::never();
  size_t slices_ = 0;
};

}  // namespace faultline
