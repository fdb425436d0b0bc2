// A TLB of any size and associativity, which holds pages of several sizes. The page-walk cache is
// one too. tlb_unit.h has its rules.
//
// Sets decide only where an entry goes. To find one, the host follows a hash index of its own, so a
// lookup costs the same at every size. Left out: entries that cover several neighbouring pages.
#pragma once

#include <array>
#include <bit>
#include <vector>

#include "hw/core/random.h"
#include "hw/mmu/mmu_config.h"
#include "hw/mmu/replacement.h"
#include "hw/mmu/tlb_unit.h"

namespace faultline {

class Tlb final : public TlbUnit {
 public:
  Tlb(const TlbConfig& config, Random random);
  Tlb(const Tlb&) = delete;
  Tlb(Tlb&&) = default;

  TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) override {
    now += latency_;
    const TlbHit hit = find(address, asid);
    if (hit.entry != nullptr) use(hit.slot);
    return hit;
  }

  Slot fill(const TlbEntry& entry, Cycles /*now*/) override {
    if (usual_) [[likely]] {
      Set& set = sets_[entry.base.value >> entry.size_bits & set_mask_];
      const Slot slot = set.oldest;
      if (set.invalid_ways == 0 && replace_alike(ways_[slot], entry)) [[likely]] {
        set.oldest = order_.next_newer(slot);
        return slot;
      }
    }
    return fill_any(entry.base, entry.pte, entry.asid, entry.size_bits, entry.global);
  }

  void invalidate(Slot slot, Cycles now) override;
  void fence(const Fence& fence, Cycles now) override;

  // The two halves of a lookup.
  TlbHit find(VirtAddr address, Asid asid) const {
    for (uint64_t sizes = sizes_held_; sizes != 0; sizes &= sizes - 1) {
      const TlbHit hit = find_of_size(address, asid, std::countr_zero(sizes));
      if (hit.entry != nullptr) return hit;
    }
    return {};
  }
  // The same, but quicker while it holds pages of no other size than this.
  template <unsigned size_bits>
  TlbHit find_likely(VirtAddr address, Asid asid) const {
    if (sizes_held_ != uint64_t{1} << size_bits) [[unlikely]]
      return find(address, asid);
    return find_of_size(address, asid, size_bits);
  }

  void use(Slot slot) {
    Set& set = *ways_[slot].set;
    if (policy_ == TlbPolicy::lru) {
      order_.use(slot, set.oldest);
    } else if (policy_ == TlbPolicy::plru) {
      trees_.use(slot, set.first, set.ways);
    }
  }

  // Puts an entry in a slot that something else chose.
  void place(TlbEntry entry, Slot slot);

  // Larger pages are superpages, and go to the array of their own if there is one.
  void set_page_bits(unsigned bits) { page_bits_ = bits; }

  Slot slots() const { return end_ - ways_.data(); }
  bool valid(Slot slot) const { return (valid_[slot / 64] >> slot % 64 & 1) != 0; }
  const TlbEntry& entry(Slot slot) const { return ways_[slot].entry; }
  Cycles latency() const { return latency_; }
  // The most bytes that its entries have covered at once, leaving out those with G set.
  uint64_t peak_reach() const { return peak_reach_; }

 private:
  struct Set {
    Slot first;
    uint32_t ways;
    uint32_t invalid_ways;
    Slot oldest;
  };

  struct alignas(64) Way {
    TlbEntry entry;
    Set* set = nullptr;
    Way* next = nullptr;   // In its chain of the index.
    Way** link = nullptr;  // What points to it there.
  };

  TlbHit find_of_size(VirtAddr address, Asid asid, unsigned size_bits) const {
    const Way* found = end_;
    for (const Way* way = index_[hash(address, size_bits)]; way != end_; way = way->next) {
      const TlbEntry& entry = way->entry;
      if (entry.base.value == address.value >> size_bits << size_bits &&
          entry.size_bits == size_bits && (entry.asid == asid || entry.global) && way < found) {
        found = way;
      }
    }
    if (found == end_) [[likely]]
      return {};
    return {&found->entry, static_cast<Slot>(found - ways_.data())};
  }

  // The entry comes in parts, so that the caller's can stay in host registers.
  Slot fill_any(VirtAddr base, Pte pte, Asid asid, uint8_t size_bits, bool global);
  void add_set(uint32_t ways);
  Slot first_invalid(const Set& set) const;

  Set& set_for(const TlbEntry& entry);
  Slot victim(const Set& set);

  size_t hash(VirtAddr address, unsigned size_bits) const {
    return static_cast<uint32_t>(address.value >> size_bits) * 0x9e37'79b1U >> index_shift_;
  }

  // Only if that changes neither the reach nor the sizes held.
  bool replace_alike(Way& way, const TlbEntry& entry) {
    const TlbEntry& old = way.entry;
    if (old.size_bits != entry.size_bits || ((old.pte.bits ^ entry.pte.bits) & Pte::g) != 0) {
      return false;
    }
    unindex(way);
    index(way, entry);
    return true;
  }

  void index(Way& way, const TlbEntry& entry) {
    Way*& head = index_[hash(entry.base, entry.size_bits)];
    way.next = head;
    way.next->link = &way.next;
    way.link = &head;
    head = &way;
    // A copy of the whole would read the caller's entry back from the stack, and stall the host.
    way.entry.base = entry.base;
    way.entry.pte = entry.pte;
    way.entry.asid = entry.asid;
    way.entry.size_bits = entry.size_bits;
    way.entry.global = entry.global;
  }

  static void unindex(const Way& way) {
    *way.link = way.next;
    way.next->link = way.link;
  }

  TlbPolicy policy_;
  bool separate_superpages_;
  unsigned page_bits_ = 12;
  Cycles latency_;
  uint64_t indexed_sets_;
  uint64_t set_mask_;
  bool usual_;             // One array with a power of two of sets, whose victims are its oldest.
  std::vector<Set> sets_;  // The superpage array is one more, at the end.
  std::vector<Way> ways_;
  Way* end_;  // One more way, the last, at which every chain of the index ends.
  std::vector<uint64_t> valid_;
  uint64_t reach_ = 0;
  uint64_t peak_reach_ = 0;

  RecencyRings order_;
  PlruTrees trees_;
  Random random_;

  std::vector<Way*> index_;
  unsigned index_shift_;
  uint64_t sizes_held_ = 0;  // Bit n: some entry has size_bits n.
  std::array<uint32_t, 64> entries_of_size_{};
};

}  // namespace faultline
