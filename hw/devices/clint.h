// The core-local interruptor: machine software and timer interrupts for one hart.
//
//   0x0000  msip      bit 0 is the software interrupt
//   0x4000  mtimecmp  the timer interrupt is high while mtime >= mtimecmp; all ones at reset
//   0xbff8  mtime     the 10 MHz timebase, shared with the hart's time CSR
//
// Time: mtime is computed, so the only event is the moment when it reaches mtimecmp.
// The registers of absent harts read as zero.
#pragma once

#include "hw/core/clock.h"
#include "hw/devices/device.h"

namespace faultline {

class Clint final : public Device {
 public:
  enum Line : unsigned { software, timer };
  enum Register : uint64_t { msip = 0x0, mtimecmp = 0x4000, mtime = 0xbff8 };

  explicit Clint(Timebase& timebase) : timebase_(timebase) {}

  std::optional<uint64_t> peek(RegisterAccess access) const override {
    switch (access.offset & ~uint64_t{7}) {
      case msip: return read_part(msip_, access);
      case mtimecmp: return read_part(mtimecmp_, access);
      case mtime: return read_part(timebase_.read(access.at), access);
      default: return 0;
    }
  }

  bool write(RegisterAccess access, uint64_t value) override {
    switch (access.offset & ~uint64_t{7}) {
      case msip: msip_ = write_part(msip_, access, value) & 1; break;
      case mtimecmp: mtimecmp_ = write_part(mtimecmp_, access, value); break;
      case mtime:
        timebase_.write(write_part(timebase_.read(access.at), access, value), access.at);
        break;
      default: break;
    }
    return true;
  }

  uint32_t lines(Time now) const override { return msip_ << software | expired(now) << timer; }

  Time next_event(Time now) const override {
    return expired(now) ? Time::never() : timebase_.reaches(mtimecmp_, now);
  }

 private:
  bool expired(Time now) const { return timebase_.read(now) >= mtimecmp_; }

  Timebase& timebase_;
  uint32_t msip_ = 0;
  uint64_t mtimecmp_ = UINT64_MAX;
};

}  // namespace faultline
