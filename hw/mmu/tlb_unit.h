// What a TLB holds and what it must do. The model (tlb.h) and the RTL both stand behind this
// interface; counting, signals and permission checks are outside it.
#pragma once

#include <optional>

#include "hw/core/types.h"
#include "sw/abi/mmu_formats.h"

namespace faultline {

struct TlbEntry {
  VirtAddr base;  // Where the page starts: all 64 bits, sign extension included.
  Pte pte;        // As it is in memory after the walk.
  Asid asid;
  uint8_t size_bits = 12;
  bool global = false;  // It matches every ASID.

  bool covers(VirtAddr address) const { return (address.value ^ base.value) >> size_bits == 0; }
  friend bool operator==(const TlbEntry&, const TlbEntry&) = default;
};

// sfence.vma. An absent operand means all.
struct Fence {
  std::optional<VirtAddr> address;
  std::optional<Asid> asid;

  bool hits(const TlbEntry& entry) const {
    return (!address || entry.covers(*address)) &&
           (!asid || (!entry.global && entry.asid == *asid));
  }
};

// Where an entry is: set * ways + way.
using Slot = uint32_t;

struct TlbHit {
  const TlbEntry* entry = nullptr;  // Null on a miss. Good until the next call.
  Slot slot = 0;
};

// Only a lookup takes time. The other operations are off the access's path.
class TlbUnit {
 public:
  virtual ~TlbUnit() = default;

  // Adds the latency to `now`, hit or miss. A hit is a use. Of several matches the smallest page
  // wins, and then the lowest slot.
  virtual TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) = 0;

  // The set is (base >> size_bits) modulo the number of sets. The way is the lowest invalid one, or
  // else the policy's victim. A fill is a use. It does not look for an entry of the same page.
  virtual Slot fill(const TlbEntry& entry, Cycles now) = 0;

  // Invalidating an entry, in either way, leaves the replacement state as it is.
  virtual void invalidate(Slot slot, Cycles now) = 0;
  virtual void fence(const Fence& fence, Cycles now) = 0;
};

}  // namespace faultline
