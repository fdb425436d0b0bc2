// The walker of Sv39, Sv48, Sv57 and every other radix table, with its page-walk cache: a fully
// associative LRU TLB of non-leaf entries. walker_unit.h gives its timing.
#pragma once

#include <optional>

#include "hw/mmu/tlb.h"
#include "hw/mmu/walk.h"

namespace faultline {

class RadixWalker final : public WalkerUnit {
 public:
  explicit RadixWalker(const WalkerConfig& config) : latency_(config.latency) {
    if (config.cache_entries == 0) return;
    cache_.emplace(TlbConfig{.entries = config.cache_entries}, Random(0, "unused under LRU"));
  }

  WalkResult walk(const TranslationRequest& request, const Regime& regime, TablePort& tables,
                  Cycles& now) override {
    return walk_through(request, regime, tables, now);
  }

  // A walk finds the leaf, checks that it allows the access, and records the access in it.
  template <class Port>
  WalkResult walk_through(const TranslationRequest& request, const Regime& regime, Port& tables,
                          Cycles& now) {
    now += latency_;
    Walk<Port> walk{regime, tables, now, latency_};
    Leaf leaf;
    Fault fault = find_leaf(request.address, walk, leaf);
    if (fault == Fault::none) fault = walk.grant(request, leaf.entry.pte, leaf.place);
    return {fault, leaf.entry};
  }

  // At each level, some bits of the address pick one entry of a table. Either that entry points to
  // a table of the next level, or the walk ends there: with a leaf, or with a fault.
  template <class Port>
  Fault find_leaf(VirtAddr address, Walk<Port>& walk, Leaf& leaf) {
    const Regime& regime = walk.regime;
    const RadixGeometry& geometry = regime.geometry;
    Table table = deepest_known_table(address, regime, walk.now);
    Pte pte;
    for (;;) {
      leaf.place = table.base + geometry.index(address.value, table.level) * geometry.entry_size;
      const Fault fault = walk.read(leaf.place, table.level, pte.bits);
      if (fault != Fault::none) return fault;
      if (!is_pointer(pte) || table.level == 0) break;
      if (cache_) remember(entry_for(address, pte, table.level, regime, table.global), walk.now);
      table = {table_at(pte, regime), table.level - 1, table.global || pte.has(Pte::g)};
    }

    leaf.entry = entry_for(address, pte, table.level, regime, table.global);
    const Fault fault = check_leaf(pte, regime.pbmte);
    if (fault != Fault::none || table.level == 0) return fault;
    return check_alignment(pte, leaf.entry.size_bits - geometry.page_bits());
  }

  void fence(const Fence& fence, Cycles now) override {
    if (cache_ && !fence.address) cache_->fence(fence, now);
  }

  // The walk cache's part in a walk.
  struct Table {
    PhysAddr base;
    unsigned level;
    bool global;  // An entry on the way here had G set.
  };

  // The root, unless the walk cache holds a pointer that lies on the way.
  Table deepest_known_table(VirtAddr address, const Regime& regime, Cycles& now) {
    const TlbEntry* pointer = cache_ ? cache_->lookup(address, regime.asid, now).entry : nullptr;
    if (pointer == nullptr) return {regime.root, regime.geometry.levels - 1U, false};
    unsigned level = 0;
    while (regime.geometry.shift[level + 1] != pointer->size_bits) ++level;
    return {table_at(pointer->pte, regime), level, pointer->global};
  }

  [[gnu::noinline]] void remember(TlbEntry pointer, Cycles now) { cache_->fill(pointer, now); }

 private:
  static PhysAddr table_at(Pte pointer, const Regime& regime) {
    return PhysAddr{pointer.ppn() << regime.geometry.page_bits()};
  }

  Cycles latency_;
  std::optional<Tlb> cache_;
};

}  // namespace faultline
