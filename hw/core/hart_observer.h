// What a hart tells those who measure it. Times are the hart's own, which may be ahead of the rest
// of the platform.
#pragma once

#include "hw/core/types.h"

namespace faultline {

enum class HartState : uint8_t { user, kernel, idle };

struct TrapEvent {
  Time at;
  uint64_t cause = 0;  // As in mcause: the top bit marks an interrupt.
  VirtAddr pc;
  uint64_t value = 0;  // As in mtval.
  Privilege from = Privilege::user;
  bool page_fault = false;
};

class HartObserver {
 public:
  virtual ~HartObserver() = default;
  virtual void state_changed(Time /*at*/, HartState /*state*/) {}
  virtual void trapped(const TrapEvent& /*trap*/) {}
  // An sret or mret has finished; the instruction at `pc` starts now.
  virtual void returned(Time /*at*/, VirtAddr /*pc*/, Privilege /*to*/) {}
};

}  // namespace faultline
