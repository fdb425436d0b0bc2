#include "hw/mmu/radix_walker.h"

namespace faultline {

RadixWalker::RadixWalker(const WalkerConfig& config) : latency_(config.latency) {
  if (config.cache_entries == 0) return;
  cache_.emplace(TlbConfig{.entries = config.cache_entries}, Random(0, "unused under LRU"));
}

// A walk finds the leaf, checks that it allows the access, and records the access in it.
[[gnu::flatten]] WalkResult RadixWalker::walk(const TranslationRequest& request,
                                              const Regime& regime, TablePort& tables,
                                              Cycles& now) {
  now += latency_;
  Walk walk{regime, tables, now, latency_};
  Leaf leaf;
  Fault fault = find_leaf(request.address, walk, leaf);
  if (fault == Fault::none) fault = walk.grant(request, leaf.entry.pte, leaf.place);
  return {fault, leaf.entry};
}

// Each level's bits of the address pick one entry of one table. That entry is a leaf, which maps
// all that lies under it, or points to a table of the next level.
Fault RadixWalker::find_leaf(VirtAddr address, Walk& walk, Leaf& leaf) {
  const RadixGeometry& geometry = walk.regime.geometry;
  Table table = deepest_known_table(address, walk);
  for (;;) {
    const uint64_t index = geometry.index(address.value, table.level);
    const PhysAddr place = table.base + index * geometry.entry_size;
    Pte pte;
    const Fault fault = walk.read_entry(place, table.level, pte);
    if (fault != Fault::none) return fault;

    const TlbEntry entry = entry_for(address, pte, table.level, walk.regime, table.global);
    if (pte.leaf()) {
      leaf = {entry, place};
      return check_alignment(pte, entry.size_bits - geometry.page_bits());
    }
    if (table.level == 0) return Fault::reserved_encoding;
    if (cache_) cache_->fill(entry, walk.now);
    table = table_under(entry, table.level, walk.regime);
  }
}

RadixWalker::Table RadixWalker::table_under(const TlbEntry& pointer, unsigned level,
                                            const Regime& regime) {
  return {PhysAddr{pointer.pte.ppn() << regime.geometry.page_bits()}, level - 1, pointer.global};
}

// The root, unless the walk cache holds a pointer that lies on the way.
RadixWalker::Table RadixWalker::deepest_known_table(VirtAddr address, Walk& walk) {
  const Regime& regime = walk.regime;
  const TlbEntry* pointer = cache_ ? cache_->lookup(address, regime.asid, walk.now).entry : nullptr;
  if (pointer == nullptr) return {regime.root, regime.geometry.levels - 1U, false};
  unsigned level = 1;
  while (regime.geometry.shift[level] != pointer->size_bits) ++level;
  return table_under(*pointer, level, regime);
}

void RadixWalker::fence(const Fence& fence, Cycles now) {
  if (cache_ && !fence.address) cache_->fence(fence, now);
}

}  // namespace faultline
