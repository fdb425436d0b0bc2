// The closer ways of watching a hart, beside HartObserver. Each costs host time, and none changes a
// simulated result.
#pragma once

#include "hw/core/types.h"

namespace faultline {

// A load, a store, or the fetch of one line. One that straddles two lines is two references, and an
// atomic read-modify-write is one store.
struct Reference {
  Time at;  // When its translation began.
  VirtAddr pc;
  VirtAddr address;
  PhysAddr physical;  // Not set for a miss whose translation then failed.
  uint8_t size = 0;
  Access kind = Access::load;
  Privilege privilege = Privilege::user;  // With MPRV applied.
};

class ReferenceObserver {
 public:
  virtual ~ReferenceObserver() = default;
  virtual void referenced(const Reference& reference) = 0;
};

class StepObserver {
 public:
  virtual ~StepObserver() = default;
  // The instruction at `pc` is about to be fetched. The observer may block, read and change the
  // hart's registers and memory, or end the run.
  virtual void before_instruction(VirtAddr /*pc*/) {}
  // It has been fetched and now executes; it may still trap. `bits` has 16 or 32 bits.
  virtual void executing(Time /*at*/, VirtAddr /*pc*/, uint32_t /*bits*/) {}
};

}  // namespace faultline
