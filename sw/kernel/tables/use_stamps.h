// The MMU's use stamps, from which exact LRU is read.
#pragma once

#include "sw/abi/mmu_csrs.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/settings.h"

namespace faultline::kernel {

// False on a machine that is not Faultline, whose MMU has none.
inline bool start_use_stamps() {
  if (machine.probe.value == 0) return false;
  csr::write<FAULTLINE_CSR_USE_ENABLE>(1);
  return true;
}

// It grows with each user-mode access, to any frame. 0 if this frame was never used.
inline uint64_t use_stamp(PhysAddr frame) {
  csr::write<FAULTLINE_CSR_USE_FRAME>(frame.value);
  return csr::read<FAULTLINE_CSR_USE_STAMP>();
}

// Makes the frame the most recently used.
inline void stamp_use(PhysAddr frame) {
  csr::write<FAULTLINE_CSR_USE_FRAME>(frame.value);
  csr::write<FAULTLINE_CSR_USE_STAMP>(0);
}

}  // namespace faultline::kernel
