#include "hw/mmu/translation.h"

namespace faultline {

uint64_t trap_cause(Fault fault, Access kind) {
  constexpr uint64_t access_faults[] = {1, 5, 7};
  constexpr uint64_t page_faults[] = {12, 13, 15};
  if (fault == Fault::tlb_miss) return first_refill_cause + static_cast<unsigned>(kind);
  const bool physical = fault == Fault::pmp_denied || fault == Fault::no_device;
  return (physical ? access_faults : page_faults)[static_cast<unsigned>(kind)];
}

}  // namespace faultline
