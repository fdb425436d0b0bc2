#include "hw/mmu/pager.h"

#include <utility>

#include "hw/mmu/hashed_walker.h"
#include "hw/mmu/mmu.h"
#include "hw/mmu/radix_walker.h"

namespace faultline {
namespace {

constexpr uint64_t bucket_bits_mask = 0x1f;

Translation faulted(Fault fault, bool missed = false) {
  return {PhysAddr{}, nullptr, fault, true, missed};
}

[[gnu::noinline, gnu::cold]] void trace(const Context& context, Signal signal, Cycles at,
                                        uint64_t value) {
  context.tracer.set(signal, context.clock.time_of(at), value);
}

Signal miss_signal(Access kind) {
  return kind == Access::fetch ? Signal::mmu_itlb_miss : Signal::mmu_dtlb_miss;
}

}  // namespace

Pager::Pager(const MmuConfig& config, const Pmp& pmp, Context& context)
    : radix_walker_(std::make_unique<RadixWalker>(config.walker)),
      hashed_walker_(std::make_unique<HashedWalker>(config.walker)),
      tables_(pmp),
      context_(context),
      config_(config),
      custom_geometry_(configured_geometry(config)) {
  const auto add = [&](TlbName name, const TlbConfig& shape, const char* stream, UseClock* clock) {
    auto& level = levels_[static_cast<unsigned>(name)];
    level = std::make_unique<TlbLevel>(shape, Random(context.seed, stream), clock);
    return level.get();
  };
  first_.fill(add(TlbName::dtlb, config.dtlb, "dtlb", &context.uses));
  if (!config.unified_tlb) first_[0] = add(TlbName::itlb, config.itlb, "itlb", &context.uses);
  if (config.l2tlb.entries != 0) second_ = add(TlbName::l2tlb, config.l2tlb, "l2tlb", nullptr);
  regime_.sets_ad = config.ad_bits == DoneBy::hardware;
  regime_.honours_global = config.global_entries;
}

Pager::~Pager() = default;

void Pager::plug(TlbName name, std::unique_ptr<TlbUnit> unit) {
  if (auto& level = levels_[static_cast<unsigned>(name)]) level->plug(std::move(unit));
}

void Pager::plug(std::unique_ptr<WalkerUnit> unit) {
  if (walker_ == radix_walker_.get()) walker_ = unit.get();
  plugged_walker_ = std::move(unit);
  walks_plainly_ = false;
}

// Accesses that are not plain first-level hits.

Translation Pager::translate_outside(const TranslationRequest& request, Cycles& now) {
  if (!in_window(request.address) || request.requester.privilege == Privilege::user) {
    return faulted(Fault::non_canonical);
  }
  return bypass(PhysAddr{request.address.value - direct_window}, request.kind, now);
}

Translation Pager::serve_doubtful_hit(const TranslationRequest& request, const TlbEntry& entry,
                                      PhysicalPort& memory, Cycles& now) {
  const Fault fault = check_access(entry.pte, request);
  if (fault == Fault::none) return through(entry, request.address, nullptr);
  if (!must_refetch(fault)) return faulted(fault);

  first_level(request.kind).drop(request.address, regime_.asid, now);
  if (second_ != nullptr) second_->drop(request.address, regime_.asid, now);
  return fetch_entry(request, Miss{request.address, request.kind, now}, memory, now);
}

[[gnu::flatten]] Translation Pager::serve_miss(const TranslationRequest& request,
                                               PhysicalPort& memory, Cycles& now) {
  Miss miss{request.address, request.kind, now, true};
  ++counts_[side(request.kind)].misses;
  show(miss_signal(request.kind), now, 1);

  if (second_ != nullptr) {
    const TlbEntry* entry = second_->lookup(request.address, regime_.asid, now).entry;
    if (entry == nullptr) {
      miss.in_second = true;
      ++second_counts().misses;
      show(Signal::mmu_l2tlb_miss, now, 1);
    } else {
      ++second_counts().hits;
      if (!must_refetch(check_access(entry->pte, request))) {
        return answer(request, miss, *entry, fill_first(miss, *entry, now));
      }
      second_->drop(request.address, regime_.asid, now);
    }
  }
  return fetch_entry(request, miss, memory, now);
}

Translation Pager::fetch_entry(const TranslationRequest& request, const Miss& miss,
                               PhysicalPort& memory, Cycles& now) {
  if (walker_ == nullptr) return trap_for_refill(miss, now);
  const WalkResult result = walk(request, memory, now);
  if (result.fault != Fault::none) return fail(miss, result.fault, now);
  fill_second(miss, result.entry, now);
  return answer(request, miss, result.entry, fill_first(miss, result.entry, now));
}

WalkResult Pager::walk(const TranslationRequest& request, PhysicalPort& memory, Cycles& now) {
  const Cycles start = now;
  const uint64_t& root_reads = tables_.level(regime_.geometry.levels - 1).attempts;
  const uint64_t root_reads_before = root_reads;
  tables_.begin_walk(memory, regime_.geometry.entry_size);
  const bool plain =
      walker_ == radix_walker_.get() && observer_ == nullptr && !context_.tracer.wants(Detail::mmu);
  const WalkResult result =
      plain ? radix_walker_->walk_through(request, regime_, tables_, now) : walk_any(request, now);
  ++walks_;
  walk_cache_hits_ += root_reads == root_reads_before;
  walk_latency_.add((now - start).value);
  return result;
}

[[gnu::noinline]] WalkResult Pager::walk_any(const TranslationRequest& request, Cycles& now) {
  WatchedTablePort tables(tables_, context_, observer_);
  const WalkResult result = walker_->walk(request, regime_, tables, now);
  show(Signal::mmu_walk_level, now, 0);
  return result;
}

// The ways in which a miss ends.

void Pager::fill_second(const Miss& miss, const TlbEntry& entry, Cycles now) {
  if (second_ == nullptr) return;
  const MissClass reason = second_->fill(entry, now).reason;
  second_counts().by_reason[static_cast<unsigned>(reason)] += miss.in_second;
}

Anchor* Pager::fill_first(const Miss& miss, const TlbEntry& entry, Cycles now) {
  TlbLevel& tlb = first_level(miss.kind);
  const TlbLevel::Filled filled = tlb.fill(entry, now);
  counts_[side(miss.kind)].by_reason[static_cast<unsigned>(filled.reason)] += miss.in_first;
  end(miss, now);
  return tlb.anchor(filled.slot);
}

Translation Pager::answer(const TranslationRequest& request, const Miss& miss,
                          const TlbEntry& entry, Anchor* anchor) const {
  if (!always_allows(entry.pte, request.kind, request.requester.privilege)) {
    const Fault fault = check_access(entry.pte, request);
    if (fault != Fault::none) return faulted(fault, miss.in_first);
    anchor = nullptr;
  }
  Translation translation = through(entry, request.address, anchor);
  translation.missed = miss.in_first;
  return translation;
}

[[gnu::noinline]] Translation Pager::fail(Miss miss, Fault fault, Cycles now) {
  const TlbEntry wanted = entry_for(miss.address, Pte{}, 0, regime_);
  if (miss.in_first) {
    const MissClass reason = first_level(miss.kind).classify(wanted);
    ++counts_[side(miss.kind)].by_reason[static_cast<unsigned>(reason)];
  }
  if (miss.in_second) ++second_counts().by_reason[static_cast<unsigned>(second_->classify(wanted))];
  end(miss, now);
  return faulted(fault, miss.in_first);
}

void Pager::end(const Miss& miss, Cycles now) {
  miss_time_ += now - miss.since;
  if (miss.in_second) show(Signal::mmu_l2tlb_miss, now, 0);
  if (miss.in_first) show(miss_signal(miss.kind), now, 0);
}

void Pager::show(Signal signal, Cycles at, uint64_t value) const {
  if (context_.tracer.wants(Detail::mmu)) [[unlikely]] {
    trace(context_, signal, at, value);
  }
}

// Software refill. The miss stays open from the trap until the handler writes the entry.

[[gnu::noinline]] Translation Pager::trap_for_refill(Miss miss, Cycles now) {
  if (refusal_ && refusal_->address == miss.address) {
    ++refusals_;
    return fail(miss, std::exchange(refusal_, std::nullopt)->fault, now);
  }
  if (trapped_) fail(*trapped_, Fault::tlb_miss, now);
  trapped_ = miss;
  ++refill_traps_;
  return faulted(Fault::tlb_miss, miss.in_first);
}

void Pager::refill(Pte pte, Cycles now) {
  if (!trapped_) return;
  const Miss miss = *std::exchange(trapped_, std::nullopt);
  refill_latency_.add((now - miss.since).value);

  const RadixGeometry& geometry = regime_.geometry;
  const unsigned level = pte.bits >> 8 & 3;
  Fault fault = check_leaf(pte, regime_.pbmte);
  if (fault == Fault::none && level >= geometry.levels) {
    fault = Fault::reserved_encoding;
  }
  if (fault == Fault::none) {
    fault = check_alignment(pte, geometry.shift[level] - geometry.page_bits());
  }
  if (fault != Fault::none) {
    refusal_ = Refusal{miss.address, fault};
    fail(miss, fault, now);
    return;
  }
  const TlbEntry entry = entry_for(miss.address, pte, level, regime_);
  fill_second(miss, entry, now);
  fill_first(miss, entry, now);
}

// Debuggers, fences and CSRs.

std::vector<std::pair<Slot, TlbEntry>> Pager::entries(TlbName name) const {
  std::vector<std::pair<Slot, TlbEntry>> held;
  if (level(name) == nullptr) return held;
  const Tlb& tlb = level(name)->contents();
  for (Slot slot = 0; slot < tlb.slots(); ++slot) {
    if (tlb.valid(slot)) held.emplace_back(slot, tlb.entry(slot));
  }
  return held;
}

Translation Pager::peek(VirtAddr address, PhysicalPort& memory) const {
  if (in_window(address)) return {PhysAddr{address.value - direct_window}};
  if (!in_space(address)) return faulted(Fault::non_canonical);

  PeekingTablePort tables(memory, regime_.geometry.entry_size);
  Cycles unused;
  Walk<TablePort> walk{regime_, tables, unused, Cycles{0}};
  Leaf leaf;
  uint64_t probes = 0;
  const Fault fault = regime_.mode == SatpMode::hashed
                          ? HashedWalker::find_leaf(address, walk, leaf, probes)
                          : RadixWalker(WalkerConfig{}).find_leaf(address, walk, leaf);
  return fault == Fault::none ? through(leaf.entry, address, nullptr) : faulted(fault);
}

void Pager::fence(Fence fence, Cycles& now) {
  if (fence.asid) fence.asid->value &= (uint64_t{1} << config_.asid_bits) - 1;
  for (const auto& level : levels_) {
    if (level) level->fence(fence, now);
  }
  radix_walker_->fence(fence, now);
  if (plugged_walker_) plugged_walker_->fence(fence, now);
  refusal_.reset();
  known_.forget_all();
  ++fences_;
  if (context_.tracer.wants(Signal::mmu_flush)) {
    context_.tracer.pulse(Signal::mmu_flush, context_.clock.time_of(now));
  }
  now += config_.fence_latency;
}

std::optional<uint64_t> Pager::read_csr(unsigned number) const {
  if (number == Mmu::satp_csr) return satp_.pack();
  if (number == FAULTLINE_CSR_HASHED_TABLE && supports(SatpMode::hashed)) return hashed_table_;
  if (config_.refill != DoneBy::software) return std::nullopt;
  switch (number) {
    case FAULTLINE_CSR_REFILL_SCRATCH: return refill_scratch_;
    case FAULTLINE_CSR_REFILL_ADDRESS: return trapped_ ? trapped_->address.value : 0;
    case FAULTLINE_CSR_REFILL_ENTRY: return 0;
    default: return std::nullopt;
  }
}

bool Pager::write_csr(unsigned number, uint64_t value, Cycles& now) {
  switch (number) {
    case Mmu::satp_csr: return write_satp(value, now);
    case FAULTLINE_CSR_REFILL_SCRATCH: refill_scratch_ = value; break;
    case FAULTLINE_CSR_REFILL_ENTRY: refill(Pte{value}, now); break;
    case FAULTLINE_CSR_HASHED_TABLE:
      hashed_table_ = value;
      locate_tables();
      break;
    default: break;
  }
  return false;
}

// Every configuration has Sv39, so that a kernel can boot before it knows which one it is on.
bool Pager::supports(SatpMode mode) const {
  switch (mode) {
    case SatpMode::bare:
    case SatpMode::sv39: return true;
    case SatpMode::sv48:
      return config_.format == TableFormat::sv48 || config_.format == TableFormat::sv57;
    case SatpMode::sv57: return config_.format == TableFormat::sv57;
    default: return mode == configured_mode(config_);
  }
}

bool Pager::write_satp(uint64_t value, Cycles& now) {
  Satp satp = Satp::unpack(value);
  satp.asid &= (uint64_t{1} << config_.asid_bits) - 1;
  if (!supports(satp.mode) || satp.pack() == satp_.pack()) return false;
  satp_ = satp;
  regime_.mode = satp.mode;
  regime_.asid = Asid{satp.asid};
  refusal_.reset();
  known_.forget_all();
  if (enabled() && satp.mode != latest_paged_mode_) enter_mode(satp.mode, now);
  locate_tables();
  return true;
}

void Pager::enter_mode(SatpMode mode, Cycles& now) {
  // What the TLBs hold means nothing under another geometry.
  if (latest_paged_mode_ != SatpMode::bare) fence({}, now);
  latest_paged_mode_ = mode;
  trapped_.reset();

  const unsigned above_sv39 = static_cast<unsigned>(mode) - static_cast<unsigned>(SatpMode::sv39);
  regime_.geometry = custom_mode() ? custom_geometry_ : RadixGeometry::standard(3 + above_sv39);
  space_size_ = uint64_t{1} << regime_.geometry.address_bits();
  space_bias_ = custom_mode() ? 0 : space_size_ / 2;
  for (const auto& level : levels_) {
    if (level) level->set_page_bits(regime_.geometry.page_bits());
  }
  walker_ = plugged_walker_ ? plugged_walker_.get() : radix_walker_.get();
  if (mode == SatpMode::hashed) walker_ = hashed_walker_.get();
  if (custom_mode() && config_.refill == DoneBy::software) walker_ = nullptr;
  walks_plainly_ = !custom_mode() && !plugged_walker_;
}

void Pager::locate_tables() {
  if (regime_.mode == SatpMode::hashed) {
    regime_.root = PhysAddr{hashed_table_ & ~bucket_bits_mask};
    regime_.bucket_bits = hashed_table_ & bucket_bits_mask;
    regime_.space = satp_.ppn;
  } else {
    regime_.root = PhysAddr{satp_.ppn << regime_.geometry.page_bits()};
  }
}

}  // namespace faultline
