#include "hw/mmu/tlb.h"

#include <algorithm>

namespace faultline {

Tlb::Tlb(const TlbConfig& config, Random random)
    : policy_(config.policy),
      separate_superpages_(config.superpage_entries != 0),
      latency_(config.latency),
      indexed_sets_(config.ways == 0 ? 1 : config.entries / config.ways),
      trees_(config.entries + config.superpage_entries),
      random_(random) {
  for (uint64_t set = 0; set < indexed_sets_; ++set) add_set(config.entries / indexed_sets_);
  if (separate_superpages_) add_set(config.superpage_entries);
  valid_.resize((ways_.size() + 63) / 64);

  // A sparse index lets the host predict that a miss finds its chain empty.
  index_.assign(std::bit_ceil(std::max<size_t>(1024, 8 * ways_.size())), none);
  index_shift_ = 64 - std::countr_zero(index_.size());
}

void Tlb::add_set(uint32_t ways) {
  const Slot first = order_.add_ring(ways);
  ways_.resize(first + ways, Way{.entry = {}, .set = static_cast<uint32_t>(sets_.size())});
  sets_.push_back({.first = first, .ways = ways, .invalid_ways = ways, .oldest = first});
}

Slot Tlb::first_invalid(const Set& set) const {
  size_t word = set.first / 64;
  uint64_t invalid = ~valid_[word] & UINT64_MAX << set.first % 64;
  while (invalid == 0) invalid = ~valid_[++word];
  return word * 64 + std::countr_zero(invalid);
}

void Tlb::invalidate(Slot slot, Cycles /*now*/) {
  if (!valid(slot)) return;
  unindex(slot);
  valid_[slot / 64] &= ~(uint64_t{1} << slot % 64);
  ++sets_[ways_[slot].set].invalid_ways;
}

void Tlb::fence(const Fence& fence, Cycles now) {
  const auto apply = [&](Slot slot) {
    if (fence.hits(ways_[slot].entry)) invalidate(slot, now);
  };
  if (fence.address) {
    for (uint64_t sizes = sizes_held_; sizes != 0; sizes &= sizes - 1) {
      Slot slot = index_[hash(*fence.address, std::countr_zero(sizes))];
      for (; slot != none; slot = ways_[slot].next) apply(slot);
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
