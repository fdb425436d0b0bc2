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
    Set& set = set_for(entry);
    const bool full = set.invalid_ways == 0;
    const Slot slot = full ? victim(set) : first_invalid(set);
    if (full && counts_alike(ways_[slot].entry, entry)) [[likely]] {
      unindex(ways_[slot]);
      index(ways_[slot], entry);
    } else {
      place(entry, slot);
    }
    if (policy_ == TlbPolicy::plru) {
      trees_.use(slot, set.first, set.ways);
    } else {
      order_.use(slot, set.oldest);
    }
    return slot;
  }

  void invalidate(Slot slot, Cycles now) override;
  void fence(const Fence& fence, Cycles now) override;

  // The two halves of a lookup.
  TlbHit find(VirtAddr address, Asid asid) const {
    for (uint64_t sizes = sizes_held_; sizes != 0; sizes &= sizes - 1) {
      const unsigned size_bits = std::countr_zero(sizes);
      const Way* found = end_;
      for (const Way* way = index_[hash(address, size_bits)]; way != end_; way = way->next) {
        const TlbEntry& entry = way->entry;
        if (entry.base.value == address.value >> size_bits << size_bits &&
            entry.size_bits == size_bits && (entry.asid == asid || entry.global) && way < found) {
          found = way;
        }
      }
      if (found != end_) return {&found->entry, static_cast<Slot>(found - ways_.data())};
    }
    return {};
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

  void add_set(uint32_t ways);
  Slot first_invalid(const Set& set) const;

  Set& set_for(const TlbEntry& entry) {
    if (separate_superpages_ && entry.size_bits > page_bits_) return sets_.back();
    const uint64_t page = entry.base.value >> entry.size_bits;
    const uint64_t mask = indexed_sets_ - 1;
    return sets_[(indexed_sets_ & mask) == 0 ? page & mask : page % indexed_sets_];
  }

  Slot victim(const Set& set) {
    if (policy_ == TlbPolicy::plru) return trees_.victim(set.first, set.ways);
    if (policy_ == TlbPolicy::random) return set.first + random_.below(set.ways);
    return set.oldest;
  }

  size_t hash(VirtAddr address, unsigned size_bits) const {
    return (address.value >> size_bits) * 0x9e37'79b9'7f4a'7c15 >> index_shift_;
  }

  // Whether one can replace the other with no change to the reach or to the sizes held.
  static bool counts_alike(const TlbEntry& a, const TlbEntry& b) {
    return a.size_bits == b.size_bits && ((a.pte.bits ^ b.pte.bits) & Pte::g) == 0;
  }

  void index(Way& way, const TlbEntry& entry) {
    Way*& head = index_[hash(entry.base, entry.size_bits)];
    way.next = head;
    way.next->link = &way.next;
    way.link = &head;
    head = &way;
    way.entry = entry;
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
