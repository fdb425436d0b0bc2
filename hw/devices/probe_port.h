// The probe port: turns the guest's stores into events for listeners. sw/abi/probe.h has the
// format.
//
// Time: it has no state, so it takes accesses at the hart's own time, ahead of the platform.
#pragma once

#include <limits>
#include <type_traits>
#include <vector>

#include "hw/devices/device.h"
#include "sw/abi/probe.h"

namespace faultline {

class ProbeListener {
 public:
  virtual ~ProbeListener() = default;
  // `event` is whatever the guest wrote, and may be one that the enumeration does not name.
  virtual void probed(Time at, probe::Event event, uint64_t payload) = 0;
};

class ProbePort final : public Device {
 public:
  void listen(ProbeListener& listener) { listeners_.push_back(&listener); }

  std::optional<uint64_t> peek(RegisterAccess /*access*/) const override { return 0; }

  bool write(RegisterAccess access, uint64_t payload) override {
    const uint64_t number = access.offset / sizeof payload;
    if (access.size != sizeof payload || number > last_event) return true;
    for (ProbeListener* listener : listeners_) {
      listener->probed(access.at, static_cast<probe::Event>(number), payload);
    }
    return true;
  }

 private:
  static constexpr uint64_t last_event =
      std::numeric_limits<std::underlying_type_t<probe::Event>>::max();

  std::vector<ProbeListener*> listeners_;
};

}  // namespace faultline
