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

  TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) override {
    now += latency_;
    const TlbHit hit = find(address, asid);
    if (hit.entry != nullptr) use(hit.slot);
    return hit;
  }

  Slot fill(const TlbEntry& entry, Cycles /*now*/) override {
    Set& set = set_for(entry);
    const Slot slot = set.invalid_ways != 0 ? first_invalid(set) : victim(set);
    place(entry, slot);
    if (policy_ == TlbPolicy::fifo) order_.use(slot, set.oldest);
    use(slot);
    return slot;
  }

  void invalidate(Slot slot, Cycles now) override;
  void fence(const Fence& fence, Cycles now) override;

  // The two halves of a lookup.
  TlbHit find(VirtAddr address, Asid asid) const {
    for (uint64_t sizes = sizes_held_; sizes != 0; sizes &= sizes - 1) {
      const unsigned size_bits = std::countr_zero(sizes);
      for (Slot slot = index_[hash(address, size_bits)]; slot != none; slot = ways_[slot].next) {
        const TlbEntry& entry = ways_[slot].entry;
        if (entry.covers(address) && entry.size_bits == size_bits &&
            (entry.asid == asid || entry.global)) {
          return {&entry, slot};
        }
      }
    }
    return {};
  }

  void use(Slot slot) {
    Set& set = sets_[ways_[slot].set];
    if (policy_ == TlbPolicy::lru) order_.use(slot, set.oldest);
    if (policy_ == TlbPolicy::plru) trees_.use(slot, set.first, set.ways);
  }

  // Puts an entry in a slot that something else chose.
  void place(const TlbEntry& entry, Slot slot) {
    if (valid(slot)) {
      unindex(slot);
    } else {
      valid_[slot / 64] |= uint64_t{1} << slot % 64;
      --sets_[ways_[slot].set].invalid_ways;
    }
    ways_[slot].entry = entry;
    index(slot);
  }

  // Larger pages are superpages, and go to the array of their own if there is one.
  void set_page_bits(unsigned bits) { page_bits_ = bits; }

  Slot slots() const { return ways_.size(); }
  bool valid(Slot slot) const { return (valid_[slot / 64] >> slot % 64 & 1) != 0; }
  const TlbEntry& entry(Slot slot) const { return ways_[slot].entry; }
  Cycles latency() const { return latency_; }
  // The bytes that its entries cover now, leaving out those with G set.
  uint64_t reach() const { return reach_; }

 private:
  static constexpr Slot none = UINT32_MAX;

  struct Way {
    TlbEntry entry;
    Slot next = none;  // In the index, where each chain is in order of slots.
    uint32_t set = 0;
  };

  struct Set {
    Slot first;
    uint32_t ways;
    uint32_t invalid_ways;
    Slot oldest;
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

  // The link that leads to `slot`, or would.
  Slot& link_to(Slot slot) {
    const TlbEntry& entry = ways_[slot].entry;
    Slot* link = &index_[hash(entry.base, entry.size_bits)];
    while (*link < slot) link = &ways_[*link].next;
    return *link;
  }

  static uint64_t reach_of(const TlbEntry& entry) {
    return uint64_t{!entry.pte.has(Pte::g)} << entry.size_bits;
  }

  void index(Slot slot) {
    Way& way = ways_[slot];
    Slot& link = link_to(slot);
    way.next = link;
    link = slot;
    if (entries_of_size_[way.entry.size_bits]++ == 0) {
      sizes_held_ |= uint64_t{1} << way.entry.size_bits;
    }
    reach_ += reach_of(way.entry);
  }

  void unindex(Slot slot) {
    const Way& way = ways_[slot];
    link_to(slot) = way.next;
    if (--entries_of_size_[way.entry.size_bits] == 0) {
      sizes_held_ &= ~(uint64_t{1} << way.entry.size_bits);
    }
    reach_ -= reach_of(way.entry);
  }

  TlbPolicy policy_;
  bool separate_superpages_;
  unsigned page_bits_ = 12;
  Cycles latency_;
  uint64_t indexed_sets_;
  std::vector<Set> sets_;  // The superpage array is one more, at the end.
  std::vector<Way> ways_;
  std::vector<uint64_t> valid_;
  uint64_t reach_ = 0;

  RecencyRings order_;
  PlruTrees trees_;
  Random random_;

  std::vector<Slot> index_;
  unsigned index_shift_;
  uint64_t sizes_held_ = 0;  // Bit n: some entry has size_bits n.
  std::array<uint32_t, 64> entries_of_size_{};
};

}  // namespace faultline
