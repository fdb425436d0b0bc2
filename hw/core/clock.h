// Conversions between the hart's cycles, simulated time and the platform's timer. They are exact at
// any frequency: no period is rounded, so no error builds up over a run.
#pragma once

#include "hw/core/types.h"

namespace faultline {

class Clock {
 public:
  explicit Clock(uint64_t hertz)
      : hertz_(hertz), whole_period_(second % hertz == 0 ? second / hertz : 0) {}

  uint64_t hertz() const { return hertz_; }

  // When `cycle` begins, rounded down to a picosecond.
  Time time_of(Cycles cycle) const {
    if (whole_period_ != 0) return Time{cycle.value * whole_period_};
    return Time{static_cast<uint64_t>(__uint128_t{cycle.value} * second / hertz_)};
  }

  // The first cycle that begins at or after `time`.
  Cycles cycle_at(Time time) const {
    if (time == Time::never()) return Cycles::never();
    if (whole_period_ != 0) return Cycles{(time.value + whole_period_ - 1) / whole_period_};
    return Cycles{static_cast<uint64_t>((__uint128_t{time.value} * hertz_ + second - 1) / second)};
  }

 private:
  static constexpr uint64_t second = seconds(1).value;

  uint64_t hertz_;
  uint64_t whole_period_;  // In picoseconds; 0 when the period is not a whole number of them.
};

// The counter behind both the CLINT's mtime and the hart's time CSR. It is computed, not ticked.
class Timebase {
 public:
  static constexpr uint64_t hertz = 10'000'000;

  uint64_t read(Time now) const { return now.value / period + offset_; }
  void write(uint64_t ticks, Time now) { offset_ = ticks - now.value / period; }

  // When the counter is first at or above `ticks`, from `now` on.
  Time reaches(uint64_t ticks, Time now) const {
    const uint64_t current = read(now);
    if (current >= ticks) return now;
    const uint64_t elapsed = now.value / period;
    if (ticks - current >= UINT64_MAX / period / 2 - elapsed) return Time::never();
    return Time{(elapsed + ticks - current) * period};
  }

 private:
  static constexpr uint64_t period = seconds(1).value / hertz;

  uint64_t offset_ = 0;
};

}  // namespace faultline
