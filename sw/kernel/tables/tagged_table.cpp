#include "sw/kernel/tables/tagged_table.h"

#include <algorithm>

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/tables/refill.h"

namespace faultline::kernel {
namespace tables {
namespace {

constexpr uint64_t largest_user_space = uint64_t{1} << 38;

// ASIDs are handed out in order. When they run out, the TLBs are flushed and a generation begins in
// which every table needs a new one. With no ASID bits there is just one, so each switch does that.
constinit uint64_t asid_count = 1;
constinit uint64_t next_asid = 0;

constinit bool* space_taken = nullptr;
constinit uint32_t space_count = 0;
constinit uint32_t latest_space = 0;

constinit uint64_t table_bytes = 0;
constinit uint64_t peak_table_bytes = 0;

void fence_everything() { asm volatile("sfence.vma" : : : "memory"); }
// Global entries stay.
void fence_asid(uint64_t asid) { asm volatile("sfence.vma x0, %0" : : "r"(asid) : "memory"); }

void write_satp(uint64_t asid, uint64_t ppn) {
  csr::write<csr::satp>(Satp{format.mode, asid, ppn}.pack());
}

void choose_format(const MmuSettings& mmu) {
  format.mode = static_cast<SatpMode>(mmu.satp_mode);
  format.geometry = RadixGeometry::of(page_shift, mmu.level_bits, mmu.entry_size);
  const uint64_t space =
      std::min(largest_user_space, uint64_t{1} << format.geometry.address_bits());
  format.relocation = mmu.relocate ? space / 4 : 0;
  format.user_limit = {space - format.relocation};
  format.data_flags = mmu.cache_user_data ? 0 : Pte::pbmt_nc;
}

}  // namespace

void start(const MmuSettings& mmu, PhysAddr dram_begin, PhysAddr dram_end) {
  choose_format(mmu);
  if (format.mode == SatpMode::hashed) {
    start_hashed_table(mmu.hash_buckets, dram_begin, dram_end);
  } else {
    start_radix_tables(dram_begin, dram_end);
  }
  TaggedTable::start();
  if (mmu.software_refill != 0) start_refill(mmu.tsb_entries);
  segments::start(mmu);
}

VirtAddr user_limit() { return format.user_limit; }

unsigned superpage_order() {
  const RadixGeometry& geometry = format.geometry;
  if (geometry.levels == 1) return 0;
  const bool stays_aligned = format.relocation % (uint64_t{1} << geometry.shift[1]) == 0;
  return stays_aligned ? geometry.shift[1] - page_shift : 0;
}

void note_table_bytes(int64_t change) {
  table_bytes += change;
  if (table_bytes <= peak_table_bytes) return;
  peak_table_bytes = table_bytes;
  gauge(Gauge::page_table_bytes, peak_table_bytes);
}

void TaggedTable::start() {
  // A thread that replaces its program has two tables for a while.
  space_count = 2 * settings.max_threads + 2;
  space_taken = static_cast<bool*>(allocate(space_count));
  if (space_taken == nullptr) stop("dram.size leaves no room for the kernel's tables");

  write_satp(0xffff, format.idle_ppn);
  const Satp granted = Satp::unpack(csr::read<csr::satp>());
  if (granted.mode != format.mode) stop("the hart lacks the translation mode of mmu.format");
  asid_count = granted.asid + 1;
  write_satp(0, format.idle_ppn);
  fence_everything();
}

bool TaggedTable::take_space_number() {
  for (uint32_t tries = 1; tries < space_count; ++tries) {
    latest_space = latest_space + 1 < space_count ? latest_space + 1 : 1;
    if (space_taken[latest_space]) continue;
    space_ = latest_space;
    space_taken[space_] = true;
    return true;
  }
  return false;
}

TaggedTable::~TaggedTable() {
  while (direct_segments != nullptr) segments::detach(*this, direct_segments->begin);
  space_taken[space_] = false;
}

void TaggedTable::activate() {
  if (active_ == this) return;
  active_ = this;
  const bool rolls_over = !has_asid() && next_asid == asid_count;
  if (rolls_over) {
    ++current_generation_;
    next_asid = 0;
  }
  if (!has_asid()) {
    generation_ = current_generation_;
    asid_ = next_asid++;
  }
  write_satp(asid_, satp_ppn());
  if (rolls_over) {
    asid_count == 1 ? fence_asid(0) : fence_everything();
    count(Counter::asid_rollovers);
  }
  refill_for(space_, satp_ppn());
  segments::load(direct_segments);
}

void TaggedTable::deactivate() {
  if (active_ != this) return;
  active_ = nullptr;
  write_satp(asid_, format.idle_ppn);
}

void TaggedTable::fence_page(uint64_t paged_address) const {
  forget_refill(space_, paged_address);
  if (!has_asid()) return;
  asm volatile("sfence.vma %0, %1" : : "r"(paged_address), "r"(uint64_t{asid_}) : "memory");
}

void TaggedTable::fence_space() const {
  if (has_asid()) fence_asid(asid_);
}

void TaggedTable::protect(VirtAddr address, Rights rights) {
  const Leaf leaf = leaf_at(address);
  if (!leaf.entry.exists()) return;
  const Pte old = leaf.entry.read();
  const Pte changed = leaf_for(PhysAddr::of_page(old.ppn()), rights, usage_of(old));
  if (changed == old) return;
  leaf.entry.write(changed);
  fence_page(paged(address));
}

// Without the fence, a TLB's copy would keep the bit, and nothing would ever set it again.
Usage TaggedTable::take_usage(VirtAddr address, Usage which) {
  const Leaf leaf = leaf_at(address);
  if (!leaf.entry.exists()) return {};
  const Pte old = leaf.entry.read();
  if (old.has_any(flags_for(which))) {
    leaf.entry.write({old.bits & ~flags_for(which)});
    fence_page(paged(address));
  }
  return usage_of(old);
}

std::optional<uint64_t> TaggedTable::record_access(VirtAddr address, Rights needed) {
  const Leaf leaf = leaf_at(address);
  if (!leaf.entry.exists()) return std::nullopt;
  const Pte old = leaf.entry.read();
  if (!old.has(flags_for(needed))) return std::nullopt;
  const uint64_t used = flags_for(Usage{.referenced = true, .modified = needed.write});
  leaf.entry.write({old.bits | used});
  fence_page(paged(address));
  return used & ~old.bits;
}

bool TaggedTable::mend(VirtAddr address, Rights needed) {
  const std::optional<uint64_t> set = record_access(address, needed);
  if (set.value_or(0) != 0) count(Counter::ad_faults);
  return set.has_value();
}

bool TaggedTable::mark(VirtAddr address, Rights needed) {
  return record_access(address, needed).has_value();
}

}  // namespace tables

PageTable* PageTable::create() {
  tables::TaggedTable* table = tables::format.mode == SatpMode::hashed
                                   ? tables::create_hashed_table()
                                   : tables::create_radix_table();
  if (table == nullptr || table->take_space_number()) return table;
  delete table;
  return nullptr;
}

}  // namespace faultline::kernel
