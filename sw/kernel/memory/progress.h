// Makes sure that every instruction retires in the end.
//
// An instruction may need four pages at once, and any policy can evict one while another is on its
// way. A thread that faults again at the same address with the same registers has not moved. It
// then takes the one guard that there is, and its next pages stay pinned until it has run.
#pragma once

#include "sw/kernel/memory/fault.h"

namespace faultline::kernel {

// What a thread remembers of its faults at its present pc.
struct FaultHistory {
  static constexpr size_t length = 4;

  uint64_t pc = 0;
  uint64_t registers_digest = 0;
  uint32_t faults = 0;
  VirtAddr addresses[length] = {};
};

// handle_fault() for a trap from user mode.
Fault handle_fault_with_guard(VirtAddr address, Access access);

// The running thread has the guard, and has gone on or is about to block.
void release_guard();

}  // namespace faultline::kernel
