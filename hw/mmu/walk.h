// What the walks of every format share: timed steps through the tables, and the last steps, from a
// leaf to a TLB entry.
#pragma once

#include "hw/mmu/pte_checks.h"
#include "hw/mmu/walker_unit.h"

namespace faultline {

// What a TLB keeps of `pte`. `inherited` says that an entry above it had G set.
inline TlbEntry entry_for(VirtAddr address, Pte pte, unsigned level, const Regime& regime,
                          bool inherited = false) {
  const uint8_t size_bits = regime.geometry.shift[level];
  return {.base = VirtAddr{address.value >> size_bits << size_bits},
          .pte = pte,
          .asid = regime.asid,
          .size_bits = size_bits,
          .global = regime.honours_global && (inherited || pte.has(Pte::g))};
}

// One walk in progress. `Port` is TablePort, or a kind of it that can be called directly.
template <class Port>
struct Walk {
  const Regime& regime;
  Port& tables;
  Cycles& now;
  Cycles step;

  Fault read(PhysAddr address, unsigned level, uint64_t& data) {
    const Fault fault = tables.read(address, level, data, now);
    now += step;
    return fault;
  }

  // Checks the leaf that was read at `place`, and last of all sets A and D there.
  Fault grant(const TranslationRequest& request, Pte& leaf, PhysAddr place) {
    if (always_allows(leaf, request.kind, request.requester.privilege)) return Fault::none;
    const Fault fault = check_access(leaf, request);
    if (fault != Fault::ad_clear || !regime.sets_ad) return fault;
    leaf.bits |= ad_for(request.kind);
    const Fault write_fault = tables.write(place, leaf.bits, now);
    now += step;
    return write_fault;
  }
};

// What a search of the tables finds.
struct Leaf {
  TlbEntry entry;
  PhysAddr place;  // Where its PTE is.
};

}  // namespace faultline
