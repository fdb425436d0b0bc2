// SiFive's test finisher, through which the guest ends the run. The low half of a word written to
// offset 0 is the command, and the high half the code of a failure. Left out: an actual reset.
#pragma once

#include <string>

#include "hw/core/outcome.h"
#include "hw/devices/device.h"

namespace faultline {

class PowerOff final : public Device {
 public:
  enum Command : uint16_t { fail = 0x3333, pass = 0x5555, reset = 0x7777 };

  explicit PowerOff(RunControl& run) : run_(run) {}

  std::optional<uint64_t> peek(RegisterAccess /*access*/) const override { return 0; }

  bool write(RegisterAccess access, uint64_t value) override {
    if (access.offset != 0) return true;
    switch (value & 0xffff) {
      case pass: run_.end(ExitStatus::ok); break;
      case fail:
        run_.end(ExitStatus::failed,
                 "the guest powered off with failure code " + std::to_string(value >> 16 & 0xffff));
        break;
      case reset: run_.end(ExitStatus::stopped, "the guest asked for a reset"); break;
      default: break;
    }
    return true;
  }

 private:
  RunControl& run_;
};

}  // namespace faultline
