// A device of one's own: an alarm with one register, at offset 0. A write silences it and, unless
// the value is 0, sets it to ring that many nanoseconds later. A read says whether it rings.
#pragma once

#include "hw/devices/device.h"

namespace faultline {

class Alarm final : public Device {
 public:
  std::optional<uint64_t> peek(RegisterAccess access) const override {
    if (access.offset != 0) return std::nullopt;
    return ringing_;
  }

  bool write(RegisterAccess access, uint64_t value) override {
    if (access.offset != 0) return false;
    const auto delay = static_cast<uint32_t>(value);
    due_ = delay == 0 ? Time::never() : access.at + nanoseconds(delay);
    ringing_ = false;
    return true;
  }

  uint32_t lines(Time /*now*/) const override { return ringing_; }
  Time next_event(Time /*now*/) const override { return due_; }

  void advance(Time now) override {
    if (now < due_) return;
    due_ = Time::never();
    ringing_ = true;
  }

 private:
  Time due_ = Time::never();
  bool ringing_ = false;
};

}  // namespace faultline
