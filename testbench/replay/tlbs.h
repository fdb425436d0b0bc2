// Runs a trace through the TLBs of hw/mmu. Every page is taken to be mapped, so a miss in the last
// level is one walk. Left out: superpages, evictions' fences, and the walk that sets D.
#pragma once

#include <optional>
#include <span>

#include "hw/mmu/tlb.h"
#include "testbench/replay/replay.h"

namespace faultline::replay {

class Tlbs {
 public:
  Tlbs(const MmuConfig& config, unsigned page_bits, uint64_t seed)
      : page_bits_(page_bits), tagged_(config.asid_bits != 0), unified_(config.unified_tlb) {
    const auto make = [&](Level& level, const TlbConfig& shape, const char* name) {
      level.counts.name = name;
      if (shape.entries != 0) level.tlb.emplace(shape, Random(seed, name)).set_page_bits(page_bits);
    };
    if (!unified_) make(levels_[itlb], config.itlb, "itlb");
    make(levels_[dtlb], config.dtlb, "dtlb");
    make(levels_[l2tlb], config.l2tlb, "l2tlb");
  }

  void run(std::span<const Event> events, bool counted) {
    for (const Event& event : events) {
      if (!event.translated) continue;
      if (event.space != space_) switch_to(event.space);
      const TlbEntry entry{.base = VirtAddr{event.virtual_page << page_bits_},
                           .pte = {},
                           .asid = Asid{space_},
                           .size_bits = static_cast<uint8_t>(page_bits_)};
      Level& first = levels_[event.kind == EventKind::fetch && !unified_ ? itlb : dtlb];
      if (!first.hits(entry, counted)) levels_[l2tlb].hits(entry, counted);
    }
  }

  std::vector<TlbCounts> counts() const {
    std::vector<TlbCounts> all;
    for (const Level& level : levels_) {
      if (level.tlb) all.push_back(level.counts);
    }
    return all;
  }

 private:
  enum : size_t { itlb, dtlb, l2tlb };

  struct Level {
    std::optional<Tlb> tlb;
    TlbCounts counts;

    // A miss fills it.
    bool hits(const TlbEntry& entry, bool counted) {
      if (!tlb) return false;
      Cycles untimed;
      const bool hit = tlb->lookup(entry.base, entry.asid, untimed).entry != nullptr;
      if (!hit) tlb->fill(entry, untimed);
      counts.accesses += counted ? 1 : 0;
      counts.misses += counted && !hit ? 1 : 0;
      return hit;
    }
  };

  void switch_to(uint32_t space) {
    space_ = space;
    for (Level& level : levels_) {
      if (level.tlb && !tagged_) level.tlb->fence({}, {});
    }
  }

  unsigned page_bits_;
  bool tagged_;
  bool unified_;
  uint32_t space_ = 0;
  Level levels_[3];
};

}  // namespace faultline::replay
