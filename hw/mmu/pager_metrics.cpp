// The metrics of the TLBs and the walker.
#include <fmt/core.h>

#include <numeric>

#include "hw/core/metrics.h"
#include "hw/mmu/hashed_walker.h"
#include "hw/mmu/pager.h"

namespace faultline {
namespace {

uint64_t total(const std::array<uint64_t, 4>& reads) {
  return std::accumulate(reads.begin(), reads.end(), uint64_t{0});
}

double nanoseconds_per_cycle(const Clock& clock) {
  return 1e9 / static_cast<double>(clock.hertz());
}

}  // namespace

void Pager::declare(Metrics& metrics) {
  declare_tlb(metrics, "itlb", TlbName::itlb);
  declare_tlb(metrics, "dtlb", TlbName::dtlb);
  declare_tlb(metrics, "l2tlb", TlbName::l2tlb);
  declare_walker(metrics);
  declare_levels(metrics);
  declare_times(metrics);
}

const TlbLevel* Pager::level(TlbName name) const {
  return name == TlbName::l2tlb ? second_ : first_[static_cast<unsigned>(name)];
}

void Pager::declare_tlb(Metrics& metrics, const std::string& key, TlbName name) {
  const TlbCounts& counts = counts_[static_cast<unsigned>(name)];
  metrics.counter({key + ".accesses", "", "Lookups"},
                  [&counts] { return counts.hits + counts.misses; });
  metrics.counter({key + ".hits", "", "Lookups that found an entry"}, counts.hits);
  metrics.counter({key + ".misses", "", "Lookups that found none"}, counts.misses);
  metrics.ratio({key + ".miss_rate", "ratio", "Misses for each lookup"}, key + ".misses",
                key + ".accesses");
  metrics.ratio({key + ".mpki", "", "Misses for each thousand instructions"}, key + ".misses",
                "cpu.instructions", 1000);

  const auto reason = [&](MissClass which, const char* suffix, const char* help) {
    metrics.counter({key + suffix, "", help}, counts.by_reason[static_cast<unsigned>(which)]);
  };
  reason(MissClass::first_touch, ".first_touch_misses", "Misses on a page that it never held");
  reason(MissClass::flush, ".flush_misses", "Misses on a page that a fence covered since its load");
  reason(MissClass::capacity, ".capacity_misses",
         "Other misses that fully associative LRU of its size has too");
  reason(MissClass::conflict, ".conflict_misses", "The rest: misses due to its sets or its policy");

  const TlbLevel* tlb = level(name);
  metrics.gauge(
      {key + ".reach_bytes", "bytes",
       "The most that its entries covered at once, leaving out global pages"},
      [tlb] { return tlb != nullptr ? static_cast<double>(tlb->contents().peak_reach()) : 0; });
}

void Pager::declare_walker(Metrics& metrics) {
  metrics.counter({"walker.walks", "", "Walks: after a miss, or to set D"}, walks_);
  metrics.counter({"walker.reads", "", "Reads of page tables"}, [this] {
    uint64_t reads = 0;
    for (unsigned i = 0; i < RadixGeometry::max_levels; ++i) reads += total(tables_.level(i).reads);
    return reads;
  });
  metrics.counter({"walker.writes", "", "Writes of page tables, to set A or D"}, tables_.writes());
  metrics.counter({"walker.cache_hits", "", "Walks that the walk cache let start below the root"},
                  walk_cache_hits_);
  metrics.distribution({"walker.latency_ns", "ns", "Time of a walk"}, walk_latency_,
                       nanoseconds_per_cycle(context_.clock));
  metrics.only_when([this] { return config_.format == TableFormat::hashed; },
                    [&] {
                      metrics.counter({"walker.probes", "", "Entries of the hashed table tried"},
                                      hashed_walker_->probes());
                      metrics.distribution({"walker.probes_per_walk", "", "Probes of one walk"},
                                           hashed_walker_->probes_per_walk());
                    });
}

void Pager::declare_levels(Metrics& metrics) {
  for (unsigned i = 0; i < RadixGeometry::max_levels; ++i) {
    const std::array<uint64_t, 4>& reads = tables_.level(i).reads;
    const std::string key = fmt::format("walker.level{}.", i + 1);
    const auto served = [&](ServedBy by, const char* suffix, const char* server) {
      metrics.counter({key + suffix, "", fmt::format("Of those, served by {}", server)},
                      reads[static_cast<unsigned>(by)]);
    };
    const auto declare = [&] {
      metrics.counter({key + "reads", "", fmt::format("Reads at level {}; leaves are 1", i + 1)},
                      [&reads] { return total(reads); });
      served(ServedBy::l1, "from_l1", "the L1 data cache");
      served(ServedBy::l2, "from_l2", "the L2 cache");
      served(ServedBy::dram, "from_dram", "DRAM");
    };
    metrics.only_when(
        [this, i, &reads] { return i < custom_geometry_.levels || total(reads) != 0; }, declare);
  }
}

void Pager::declare_times(Metrics& metrics) {
  metrics.counter({"mmu.fences", "", "TLB fences of every form"}, fences_);
  metrics.counter({"mmu.refill_traps", "", "Misses handed to the kernel's refill handler"},
                  refill_traps_);
  metrics.only_when([this] { return config_.refill == DoneBy::software; },
                    [&] {
                      metrics.distribution({"mmu.refill_latency_ns", "ns",
                                            "From a miss until the handler has loaded the TLB"},
                                           refill_latency_, nanoseconds_per_cycle(context_.clock));
                    });
  metrics.duration({"mmu.translation_ns", "ns", "Time in TLB lookups, walks and refill handlers"},
                   [this] {
                     Cycles time = miss_time_ + first_[1]->lateness();
                     if (first_[0] != first_[1]) time += first_[0]->lateness();
                     for (const unsigned i : {0, 1}) {
                       time += first_[i]->latency() * (counts_[i].hits + counts_[i].misses);
                     }
                     return context_.clock.time_of(time);
                   });
  metrics.derived({"mmu.translation_share", "ratio", "Its share of the time that is not idle"},
                  [](const Metrics::Lookup& value) {
                    const double busy = value("time.user_ns") + value("time.kernel_ns");
                    return busy == 0 ? 0 : value("mmu.translation_ns") / busy;
                  });
}

}  // namespace faultline
