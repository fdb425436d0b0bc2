// Paging: the TLBs, and the walker or the refill trap behind them.
//
// Time: the first-level lookup; on a miss the second-level lookup; on a miss there the walk. Both
// levels are then filled, in no time. A store that hits an entry whose D is clear invalidates it
// and walks at once. A fence takes mmu.fence_latency, whatever it drops.
#pragma once

#include <memory>
#include <optional>

#include "hw/core/distribution.h"
#include "hw/mmu/known_pages.h"
#include "hw/mmu/table_ports.h"
#include "hw/mmu/tlb_level.h"
#include "hw/mmu/walk.h"

namespace faultline {

class HashedWalker;
class Metrics;
class RadixWalker;

enum class TlbName : uint8_t { itlb, dtlb, l2tlb };

class Pager {
 public:
  Pager(const MmuConfig& config, const Pmp& pmp, Context& context);
  Pager(const Pager&) = delete;
  Pager& operator=(const Pager&) = delete;
  ~Pager();

  void declare(Metrics& metrics);

  // Puts another implementation in a model's place, before the first access. Every access then
  // reaches a first-level TLB that was plugged in: it gives no shortcuts. A unified first level is
  // the dtlb. A TLB that the configuration does not have is never called.
  void plug(TlbName name, std::unique_ptr<TlbUnit> unit);
  void plug(std::unique_ptr<WalkerUnit> unit);

  bool enabled() const { return regime_.mode != SatpMode::bare; }

  Translation translate(const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
    if (!in_space(request.address)) return translate_outside(request, now);
    TlbLevel& tlb = first_level(request.kind);
    const TlbHit hit = tlb.lookup(request.address, regime_.asid, now);
    if (hit.entry == nullptr) return serve_miss(request, memory, now);
    count_hits(request.kind, 1);
    if (!always_allows(hit.entry->pte, request.kind, request.requester.privilege)) {
      return serve_doubtful_hit(request, *hit.entry, memory, now);
    }
    return through(*hit.entry, request.address, tlb.anchor(hit.slot));
  }

  // Whether a DirectPager may serve loads and stores: no other implementation is plugged in.
  bool allows_direct() const {
    return first_[1]->is_model() && (second_ == nullptr || second_->is_model());
  }
  bool has_walk_cache() const { return config_.walker.cache_entries != 0; }

  // An access that the direct window or a direct segment serves. Those are looked up beside the
  // first level, so it counts and costs as a hit there.
  Translation bypass(PhysAddr address, Access kind, Cycles& now) {
    now += hit_latency(kind);
    count_hits(kind, 1);
    return {.address = address, .anchor = &no_entry_, .writable = true};
  }

  // What a TLB holds; nothing if the configuration has no such TLB.
  std::vector<std::pair<Slot, TlbEntry>> entries(TlbName name) const;
  void observe(TranslationObserver& observer) { observer_ = &observer; }
  // How many accesses have had to go past the TLBs.
  uint64_t entries_sought() const { return walks_ + refill_traps_ + refusals_; }
  Translation peek(VirtAddr address, PhysicalPort& memory) const;

  Cycles hit_latency(Access kind) const { return first_[side(kind)]->latency(); }
  void count_hits(Access kind, uint64_t hits) { counts_[side(kind)].hits += hits; }

  void fence(Fence fence, Cycles& now);

  // satp, and the CSRs of software refill and the hashed table.
  std::optional<uint64_t> read_csr(unsigned number) const;
  // True when every shortcut must be dropped.
  bool write_csr(unsigned number, uint64_t value, Cycles& now);
  void set_pbmte(bool pbmte) { regime_.pbmte = pbmte; }

 private:
  template <Access kind, bool cached, class Memory>
  friend class DirectPager;

  struct TlbCounts {
    uint64_t hits = 0;
    uint64_t misses = 0;
    std::array<uint64_t, 4> by_reason{};  // By MissClass.

    void count_miss(MissClass reason) {
      ++misses;
      ++by_reason[static_cast<unsigned>(reason)];
    }
  };

  // An access that the first level could not serve.
  struct Miss {
    VirtAddr address;
    Access kind = Access::load;
    Cycles since;
    bool in_first = false;  // False when it hit, but needs D set.
    bool in_second = false;
  };

  // The refill handler found no mapping, so the retry of its access is a page fault.
  struct Refusal {
    VirtAddr address;
    Fault fault;
  };

  static unsigned side(Access kind) { return kind == Access::fetch ? 0 : 1; }
  TlbLevel& first_level(Access kind) { return *first_[side(kind)]; }
  TlbCounts& second_counts() { return counts_[static_cast<unsigned>(TlbName::l2tlb)]; }
  bool in_space(VirtAddr address) const { return address.value + space_bias_ < space_size_; }
  bool custom_mode() const { return regime_.mode >= SatpMode::radix; }
  bool in_window(VirtAddr address) const { return custom_mode() && address.value >= direct_window; }
  bool must_refetch(Fault fault) const { return fault == Fault::ad_clear && regime_.sets_ad; }

  Translation through(const TlbEntry& entry, VirtAddr address, Anchor* anchor) const {
    const PhysAddr frame{entry.pte.ppn() << regime_.geometry.page_bits()};
    return {.address = frame + (address - entry.base),
            .anchor = anchor,
            .cacheable = !entry.pte.has_any(Pte::pbmt),
            .writable = entry.pte.has(Pte::w | Pte::d)};
  }

  Translation translate_outside(const TranslationRequest& request, Cycles& now);
  // A hit that depends on SUM or MXR, faults, or needs D set.
  Translation serve_doubtful_hit(const TranslationRequest& request, const TlbEntry& entry,
                                 PhysicalPort& memory, Cycles& now);
  Translation serve_miss(const TranslationRequest& request, PhysicalPort& memory, Cycles& now);
  Translation fetch_entry(const TranslationRequest& request, const Miss& miss, PhysicalPort& memory,
                          Cycles& now);
  WalkResult walk(const TranslationRequest& request, PhysicalPort& memory, Cycles& now);
  // For every walker but the radix model, and for any walk that something watches.
  WalkResult walk_any(const TranslationRequest& request, Cycles& now);
  Translation trap_for_refill(Miss miss, Cycles now);
  void refill(Pte pte, Cycles now);

  void fill_second(const Miss& miss, const TlbEntry& entry, Cycles now);
  Anchor* fill_first(const Miss& miss, const TlbEntry& entry, Cycles now);
  Translation answer(const TranslationRequest& request, const Miss& miss, const TlbEntry& entry,
                     Anchor* anchor) const;
  Translation fail(Miss miss, Fault fault, Cycles now);
  void end(const Miss& miss, Cycles now);
  void show(Signal signal, Cycles at, uint64_t value) const;

  bool supports(SatpMode mode) const;
  bool write_satp(uint64_t value, Cycles& now);
  void enter_mode(SatpMode mode, Cycles& now);
  void locate_tables();

  void declare_tlb(Metrics& metrics, const std::string& key, TlbName name);
  void declare_walker(Metrics& metrics);
  void declare_levels(Metrics& metrics);
  void declare_times(Metrics& metrics);
  const TlbLevel* level(TlbName name) const;

  Regime regime_;
  uint64_t space_bias_ = 0;  // An address is in the space if adding this leaves it below the size.
  uint64_t space_size_ = 0;
  std::array<TlbLevel*, 2> first_{};  // For fetches, and for data.
  std::array<TlbCounts, 3> counts_;   // By TlbName.
  std::array<std::unique_ptr<TlbLevel>, 3> levels_;
  TlbLevel* second_ = nullptr;
  Anchor no_entry_;

  bool walks_plainly_ = false;    // In a standard format, and by the model.
  WalkerUnit* walker_ = nullptr;  // Null under software refill.
  std::unique_ptr<RadixWalker> radix_walker_;
  std::unique_ptr<WalkerUnit> plugged_walker_;
  std::unique_ptr<HashedWalker> hashed_walker_;
  TimedTablePort tables_;

  Context& context_;
  TranslationObserver* observer_ = nullptr;
  MmuConfig config_;
  RadixGeometry custom_geometry_;
  Satp satp_;
  SatpMode latest_paged_mode_ = SatpMode::bare;
  uint64_t hashed_table_ = 0;

  uint64_t refill_scratch_ = 0;
  std::optional<Miss> trapped_;
  std::optional<Refusal> refusal_;

  uint64_t walks_ = 0;
  uint64_t walk_cache_hits_ = 0;
  uint64_t refill_traps_ = 0;
  uint64_t refusals_ = 0;
  uint64_t fences_ = 0;
  Cycles miss_time_;
  Distribution walk_latency_;
  Distribution refill_latency_;
  KnownPages known_;
};

}  // namespace faultline
