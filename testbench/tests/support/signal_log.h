// Keeps every signal change that a block reports, for tests that need no waveform file.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "hw/core/signals.h"

namespace faultline::test {

class SignalLog final : public SignalSink {
 public:
  using Changes = std::vector<std::pair<uint64_t, uint64_t>>;  // Picoseconds and value.

  void change(Signal signal, Time at, uint64_t value) override { reports_[signal][at] = value; }
  void pulse(Signal signal, Time /*at*/) override { ++pulses_[signal]; }
  void advance(Time /*now*/) override {}

  // In order of time. Of the reports for one time the last counts, and only if it is a change.
  Changes changes(Signal signal) {
    Changes changes;
    for (const auto& [at, value] : reports_[signal]) {
      if (value != (changes.empty() ? 0 : changes.back().second)) {
        changes.emplace_back(at.value, value);
      }
    }
    return changes;
  }
  unsigned pulses(Signal signal) { return pulses_[signal]; }

 private:
  std::map<Signal, std::map<Time, uint64_t>> reports_;
  std::map<Signal, unsigned> pulses_;
};

}  // namespace faultline::test
