// The walker of Sv39, Sv48, Sv57 and every other radix table, with its page-walk cache: a fully
// associative LRU TLB of non-leaf entries. walker_unit.h gives its timing.
#pragma once

#include <optional>

#include "hw/mmu/tlb.h"
#include "hw/mmu/walk.h"

namespace faultline {

class RadixWalker final : public WalkerUnit {
 public:
  explicit RadixWalker(const WalkerConfig& config);

  WalkResult walk(const TranslationRequest& request, const Regime& regime, TablePort& tables,
                  Cycles& now) override;
  void fence(const Fence& fence, Cycles now) override;

  // The walk up to, but without, the permission check.
  Fault find_leaf(VirtAddr address, Walk& walk, Leaf& leaf);

 private:
  struct Table {
    PhysAddr base;
    unsigned level;
    bool global;  // An entry on the way here had G set.
  };

  static Table table_under(const TlbEntry& pointer, unsigned level, const Regime& regime);
  Table deepest_known_table(VirtAddr address, Walk& walk);

  Cycles latency_;
  std::optional<Tlb> cache_;
};

}  // namespace faultline
