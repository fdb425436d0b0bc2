// The walker of the hashed inverted table (sw/abi/mmu_formats.h). A probe reads an entry's tag, and
// then its PTE if the tag matches, or its link if not. walker_unit.h gives the timing.
#pragma once

#include <cstddef>

#include "hw/core/distribution.h"
#include "hw/mmu/mmu_config.h"
#include "hw/mmu/walk.h"

namespace faultline {

class HashedWalker final : public WalkerUnit {
 public:
  explicit HashedWalker(const WalkerConfig& config) : latency_(config.latency) {}

  WalkResult walk(const TranslationRequest& request, const Regime& regime, TablePort& tables,
                  Cycles& now) override {
    now += latency_;
    Walk<TablePort> walk{regime, tables, now, latency_};
    Leaf leaf;
    uint64_t probes = 0;
    Fault fault = find_leaf(request.address, walk, leaf, probes);
    probes_ += probes;
    probes_per_walk_.add(probes);
    if (fault == Fault::none) fault = walk.grant(request, leaf.entry.pte, leaf.place);
    return {fault, leaf.entry};
  }

  void fence(const Fence& /*fence*/, Cycles /*now*/) override {}

  // The walk up to, but without, the permission check.
  static Fault find_leaf(VirtAddr address, Walk<TablePort>& walk, Leaf& leaf, uint64_t& probes) {
    const Regime& regime = walk.regime;
    const uint64_t page = address.value >> regime.geometry.page_bits();
    const uint64_t bucket = HashedEntry::bucket_of(regime.space, page, regime.bucket_bits);
    PhysAddr entry = regime.root + bucket * sizeof(HashedEntry);
    while (probes < max_probes) {
      ++probes;
      uint64_t word = 0;
      Fault fault = walk.read(entry + offsetof(HashedEntry, tag), 0, word);
      if (fault != Fault::none) return fault;
      if (word == HashedEntry::tag_of(regime.space, page)) {
        return read_leaf(address, entry + offsetof(HashedEntry, pte), walk, leaf);
      }
      fault = walk.read(entry + offsetof(HashedEntry, next), 0, word);
      if (fault != Fault::none) return fault;
      if (word == 0) return Fault::not_present;
      if (word % alignof(HashedEntry) != 0) break;
      entry = PhysAddr{word};
    }
    return Fault::reserved_encoding;
  }

  const uint64_t& probes() const { return probes_; }
  const Distribution& probes_per_walk() const { return probes_per_walk_; }

 private:
  // A chain that loops ends in a fault.
  static constexpr uint64_t max_probes = 1 << 20;

  static Fault read_leaf(VirtAddr address, PhysAddr place, Walk<TablePort>& walk, Leaf& leaf) {
    Pte pte;
    const Fault fault = walk.read(place, 0, pte.bits);
    if (fault != Fault::none) return fault;
    leaf = {entry_for(address, pte, 0, walk.regime), place};
    return check_leaf(pte, walk.regime.pbmte);
  }

  Cycles latency_;
  uint64_t probes_ = 0;
  Distribution probes_per_walk_;
};

}  // namespace faultline
