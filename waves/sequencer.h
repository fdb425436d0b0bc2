// Puts changes in order of time, and merges those of one time.
//
// Merging would hide two events that stand back to back, such as a fall and the next rise. So a
// variable that keeps its edges takes at most one in each picosecond, and its next comes one later.
#pragma once

#include <algorithm>
#include <vector>

#include "waves/writer.h"

namespace faultline {

// `Output` is called with each change that results.
template <class Output>
class Sequencer {
 public:
  explicit Sequencer(Output output) : output_(output) {}

  void add_variable(bool keeps_edges) { wires_.push_back({.keeps_edges = keeps_edges}); }

  // Most changes belong at the end or near it.
  void add(const Change& change) {
    auto place = waiting_.end();
    while (place != waiting_.begin() && change.at < (place - 1)->at) --place;
    waiting_.insert(place, change);
  }

  // Takes up every change from before `horizon`. The latest step stays open.
  void release(Time horizon) {
    auto next = waiting_.begin();
    for (; next != waiting_.end() && next->at < horizon; ++next) {
      late_ += next->at < now_;
      while (now_ < next->at) next_step(next->at);
      apply(*next);
    }
    waiting_.erase(waiting_.begin(), next);
  }

  // Puts out all up to `end`, drops what was planned for later, and gives a time after the last.
  Time finish(Time end) {
    release(end + tick);
    while (!postponed_.empty()) next_step(Time::never());
    close_step();
    return std::max(end, now_ + tick);
  }

  // How many changes came after their time had been put out. They count at the earliest time left.
  uint64_t late() const { return late_; }

 private:
  static constexpr Time tick = picoseconds(1);

  struct Wire {
    uint64_t value = 0;
    uint64_t next = 0;  // At the end of this step, if touched.
    bool keeps_edges = false;
    bool touched = false;
    bool postponing = false;
  };

  void apply(const Change& change) {
    Wire& wire = wires_[change.variable];
    if (!wire.touched) {
      if (change.value == wire.value) return;
      wire.touched = true;
      touched_.push_back(change.variable);
    } else if (wire.keeps_edges && (wire.postponing || change.value != wire.next)) {
      wire.postponing = true;
      postponed_.push_back(change);
      return;
    }
    wire.next = change.value;
  }

  void close_step() {
    for (const uint32_t variable : touched_) {
      Wire& wire = wires_[variable];
      wire.touched = wire.postponing = false;
      if (wire.next == wire.value) continue;
      wire.value = wire.next;
      output_(Change{now_, wire.value, variable});
    }
    touched_.clear();
  }

  void next_step(Time wanted) {
    close_step();
    if (postponed_.empty()) {
      now_ = wanted;
      return;
    }
    now_ += tick;
    resumed_.swap(postponed_);
    for (const Change& change : resumed_) apply(change);
    resumed_.clear();
  }

  Output output_;
  std::vector<Wire> wires_;
  std::vector<Change> waiting_;
  Time now_;
  std::vector<uint32_t> touched_;
  std::vector<Change> postponed_;
  std::vector<Change> resumed_;
  uint64_t late_ = 0;
};

}  // namespace faultline
