#include "hw/mmu/tlb.h"

#include <algorithm>

namespace faultline {
namespace {

uint64_t reach_of(const TlbEntry& entry) {
  return uint64_t{!entry.pte.has(Pte::g)} << entry.size_bits;
}

}  // namespace

Tlb::Tlb(const TlbConfig& config, Random random)
    : policy_(config.policy),
      separate_superpages_(config.superpage_entries != 0),
      latency_(config.latency),
      indexed_sets_(config.ways == 0 ? 1 : config.entries / config.ways),
      set_mask_(indexed_sets_ - 1),
      usual_(!separate_superpages_ && std::has_single_bit(indexed_sets_) &&
             (policy_ == TlbPolicy::lru || policy_ == TlbPolicy::fifo)),
      ways_(config.entries + config.superpage_entries + 1),
      end_(&ways_.back()),
      valid_((slots() + 63) / 64),
      trees_(slots()),
      random_(random) {
  sets_.reserve(indexed_sets_ + 1);
  for (uint64_t set = 0; set < indexed_sets_; ++set) add_set(config.entries / indexed_sets_);
  if (separate_superpages_) add_set(config.superpage_entries);

  // A sparse index lets the host predict that a miss finds its chain empty.
  index_.assign(std::bit_ceil(std::max<size_t>(512, size_t{8} * slots())), end_);
  index_shift_ = 32 - std::countr_zero(index_.size());
}

void Tlb::add_set(uint32_t ways) {
  const Slot first = order_.add_ring(ways);
  sets_.push_back({.first = first, .ways = ways, .invalid_ways = ways, .oldest = first});
  for (Slot slot = first; slot < first + ways; ++slot) ways_[slot].set = &sets_.back();
}

Slot Tlb::first_invalid(const Set& set) const {
  size_t word = set.first / 64;
  uint64_t invalid = ~valid_[word] & UINT64_MAX << set.first % 64;
  while (invalid == 0) invalid = ~valid_[++word];
  return word * 64 + std::countr_zero(invalid);
}

inline Tlb::Set& Tlb::set_for(const TlbEntry& entry) {
  if (separate_superpages_ && entry.size_bits > page_bits_) return sets_.back();
  const uint64_t page = entry.base.value >> entry.size_bits;
  return sets_[(indexed_sets_ & set_mask_) == 0 ? page & set_mask_ : page % indexed_sets_];
}

inline Slot Tlb::victim(const Set& set) {
  if (policy_ == TlbPolicy::plru) return trees_.victim(set.first, set.ways);
  if (policy_ == TlbPolicy::random) return set.first + random_.below(set.ways);
  return set.oldest;
}

Slot Tlb::fill_any(VirtAddr base, Pte pte, Asid asid, uint8_t size_bits, bool global) {
  const TlbEntry entry{base, pte, asid, size_bits, global};
  Set& set = set_for(entry);
  const bool full = set.invalid_ways == 0;
  const Slot slot = full ? victim(set) : first_invalid(set);
  if (!full || !replace_alike(ways_[slot], entry)) place(entry, slot);
  if (policy_ == TlbPolicy::plru) {
    trees_.use(slot, set.first, set.ways);
  } else {
    order_.use(slot, set.oldest);
  }
  return slot;
}

void Tlb::place(TlbEntry entry, Slot slot) {
  invalidate(slot, Cycles{});
  index(ways_[slot], entry);
  valid_[slot / 64] |= uint64_t{1} << slot % 64;
  --ways_[slot].set->invalid_ways;
  ++entries_of_size_[entry.size_bits];
  sizes_held_ |= uint64_t{1} << entry.size_bits;
  reach_ += reach_of(entry);
  peak_reach_ = std::max(peak_reach_, reach_);
}

void Tlb::invalidate(Slot slot, Cycles /*now*/) {
  if (!valid(slot)) return;
  const Way& way = ways_[slot];
  unindex(way);
  valid_[slot / 64] &= ~(uint64_t{1} << slot % 64);
  ++way.set->invalid_ways;
  if (--entries_of_size_[way.entry.size_bits] == 0) {
    sizes_held_ &= ~(uint64_t{1} << way.entry.size_bits);
  }
  reach_ -= reach_of(way.entry);
}

void Tlb::fence(const Fence& fence, Cycles now) {
  const auto apply = [&](Slot slot) {
    if (fence.hits(ways_[slot].entry)) invalidate(slot, now);
  };
  if (fence.address) {
    for (uint64_t sizes = sizes_held_; sizes != 0; sizes &= sizes - 1) {
      const Way* way = index_[hash(*fence.address, std::countr_zero(sizes))];
      for (; way != end_; way = way->next) apply(way - ways_.data());
    }
    return;
  }
  for (size_t word = 0; word < valid_.size(); ++word) {
    for (uint64_t left = valid_[word]; left != 0; left &= left - 1) {
      apply(word * 64 + std::countr_zero(left));
    }
  }
}

}  // namespace faultline
