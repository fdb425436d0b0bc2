#include "tlm/rtl/ports.h"

#include <fmt/core.h>

namespace faultline {
namespace {

constexpr unsigned page_bits = 12;
constexpr unsigned level_bits = 9;

// In the order of page_fault_e.
constexpr Fault page_faults[] = {Fault::none,
                                 Fault::non_canonical,
                                 Fault::not_present,
                                 Fault::reserved_encoding,
                                 Fault::misaligned_superpage,
                                 Fault::wrong_privilege,
                                 Fault::not_permitted,
                                 Fault::ad_clear};

TlbEntry entry_of(VirtAddr address, uint64_t level, Pte pte, Asid asid, bool global) {
  if (level >= rtl_levels) throw RtlFailure(fmt::format("there is no level {}", level));
  const auto size_bits = static_cast<uint8_t>(page_bits + level_bits * level);
  return {VirtAddr{address.value >> size_bits << size_bits}, pte, asid, size_bits, global};
}

}  // namespace

RtlModule tlb_module(const TlbConfig& config) {
  const uint64_t ways = config.ways == 0 ? config.entries : config.ways;
  return {"tlb",
          {{"Sets", config.entries / ways},
           {"Ways", ways},
           {"Policy", static_cast<uint64_t>(config.policy)},
           {"Latency", config.latency.value}}};
}

RtlModule walker_module(const WalkerConfig& config) {
  return {"walker", {{"CacheEntries", config.cache_entries}, {"Latency", config.latency.value}}};
}

RtlModule range_table_module(uint64_t entries) { return {"range_table", {{"Entries", entries}}}; }

void TlbPorts::put_lookup(VirtAddr address, Asid asid) const {
  lookup_page.set(address.value >> page_bits);
  lookup_asid.set(asid.value);
}

void TlbPorts::put_fill(const TlbEntry& entry) const {
  fill_page.set(entry.base.value >> page_bits);
  fill_level.set((entry.size_bits - page_bits) / level_bits);
  fill_asid.set(entry.asid.value);
  fill_global.set(entry.global);
  fill_pte.set(entry.pte.bits);
}

void TlbPorts::put_fence(const Fence& fence, std::optional<Slot> slot) const {
  fence_by_page.set(fence.address.has_value());
  fence_page.set(fence.address.value_or(VirtAddr{}).value >> page_bits);
  fence_by_asid.set(fence.asid.has_value());
  fence_asid.set(fence.asid.value_or(Asid{}).value);
  fence_by_slot.set(slot.has_value());
  fence_slot.set(slot.value_or(0));
}

TlbEntry TlbPorts::result(VirtAddr address) const {
  return entry_of(address, result_level.get(), Pte{result_pte.get()}, Asid{result_asid.get()},
                  result_global.high());
}

// Packs demand_t and regime_t, whose first fields are their highest bits.
void WalkerPorts::put_request(const TranslationRequest& request, const Regime& regime) const {
  const Requester& who = request.requester;
  req_page.set(request.address.value >> page_bits);
  req_asid.set(regime.asid.value);
  req_demand.set(static_cast<uint64_t>(request.kind) << 3 |
                 uint64_t{who.privilege == Privilege::user} << 2 | uint64_t{who.sum} << 1 |
                 uint64_t{who.mxr});
  req_regime.set(uint64_t{regime.sets_ad} << 49 | uint64_t{regime.honours_global} << 48 |
                 uint64_t{regime.pbmte} << 47 | uint64_t{regime.geometry.levels} << 44 |
                 regime.root.value >> page_bits);
}

void WalkerPorts::put_fence(const Fence& fence) const {
  fence_by_page.set(fence.address.has_value());
  fence_by_asid.set(fence.asid.has_value());
  fence_asid.set(fence.asid.value_or(Asid{}).value);
}

WalkResult WalkerPorts::response(VirtAddr address, Asid asid, Fault memory_fault) const {
  if (rsp_access_fault.high()) {
    if (memory_fault == Fault::none) throw RtlFailure("an access fault with no error from memory");
    return {memory_fault, {}};
  }
  if (rsp_page_fault.high()) return {page_faults[rsp_page_fault.get()], {}};
  return {Fault::none,
          entry_of(address, rsp_level.get(), Pte{rsp_pte.get()}, asid, rsp_global.high())};
}

void RangeTablePorts::put_lock(unsigned entry, PhysRange range, bool device_writes) const {
  update_entry.set(entry);
  update_lock.set(1);
  update_first.set(range.base.value);
  update_last.set(range.end().value - 1);
  update_device_writes.set(device_writes);
}

void RangeTablePorts::put_unlock(unsigned entry) const {
  update_entry.set(entry);
  update_lock.set(0);
}

void RangeTablePorts::put_check(PhysRange access, bool write) const {
  check_first.set(access.base.value);
  check_last.set(access.end().value - 1);
  check_write.set(write);
}

}  // namespace faultline
