// What the MMU is asked, and what it answers: an address, or the reason why there is none.
#pragma once

#include "hw/core/anchor.h"
#include "hw/core/types.h"
#include "sw/abi/mmu_csrs.h"

namespace faultline {

// Who is asking, with MPRV already applied.
struct Requester {
  Privilege privilege = Privilege::machine;
  bool sum = false;
  bool mxr = false;
};

// Within one line.
struct TranslationRequest {
  VirtAddr address;
  uint8_t size = 1;
  Access kind = Access::load;
  Requester requester;
};

enum class Fault : uint8_t {
  none,
  // Page faults.
  non_canonical,
  not_present,
  reserved_encoding,
  misaligned_superpage,
  wrong_privilege,
  not_permitted,
  ad_clear,  // A or D would have to be set, and that is the kernel's job.
  segment_limit,
  // Raises a refill trap, when loading the TLB is the kernel's job.
  tlb_miss,
  // Access faults.
  pmp_denied,
  no_device,
};

// The refill traps of a fetch, a load and a store have this code and the two after it, from the
// range for custom use. They can be delegated, set xtval as page faults do, and are not page
// faults.
constexpr uint64_t first_refill_cause = FAULTLINE_FIRST_REFILL_CAUSE;

// The exception code, as in mcause, that `fault` raises. The one place where reasons become traps.
constexpr uint64_t trap_cause(Fault fault, Access kind) {
  constexpr uint64_t access_faults[] = {1, 5, 7};
  constexpr uint64_t page_faults[] = {12, 13, 15};
  if (fault == Fault::tlb_miss) return first_refill_cause + static_cast<unsigned>(kind);
  const bool physical = fault == Fault::pmp_denied || fault == Fault::no_device;
  return (physical ? access_faults : page_faults)[static_cast<unsigned>(kind)];
}

struct Translation {
  PhysAddr address;
  // Set when, until its ties are cut or an MMU CSR is written, every access of this kind and
  // privilege to this line would give this answer whatever SUM and MXR are, and would do nothing
  // but stamp this anchor, count one first-level hit and take the hit latency. Set for a store, it
  // speaks for loads too.
  Anchor* anchor = nullptr;
  Fault fault = Fault::none;
  bool cacheable = true;
  bool missed = false;    // The first-level TLB missed, whether or not a fault followed.
  bool writable = false;  // The anchor of a load, if there is one, speaks for stores too.
};

}  // namespace faultline
