#include "sw/kernel/tables/segments.h"

#include "sw/abi/mmu_csrs.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/tables/placement.h"
#include "sw/kernel/tables/tagged_table.h"

namespace faultline::kernel::segments {
namespace {

using tables::TaggedTable;

constexpr uint64_t placement_records = 1024;

constinit Placement placement;
constinit PhysAddr pool;
constinit uint64_t pool_pages = 0;
constinit uint64_t registers = 0;  // For direct segments.
constinit uint64_t registers_loaded = 0;

// Fragmentation is sampled after each request.
constinit uint64_t requests = 0;
constinit uint64_t internal_pages = 0;
constinit uint64_t external_pages = 0;

void write_register(uint64_t number, VirtAddr start, uint64_t end, uint64_t limit, uint64_t base) {
  csr::write<FAULTLINE_CSR_SEGMENT_SELECT>(number);
  csr::write<FAULTLINE_CSR_SEGMENT_START>(start.value);
  csr::write<FAULTLINE_CSR_SEGMENT_END>(end);
  csr::write<FAULTLINE_CSR_SEGMENT_LIMIT>(limit);
  csr::write<FAULTLINE_CSR_SEGMENT_BASE>(base);
}

void start_pool(const MmuSettings& mmu) {
  pool_pages = pages_in(mmu.segment_pool);
  const bool fixed = mmu.segment_fit == SegmentFit::fixed;
  const uint64_t records = fixed ? mmu.segment_partitions : placement_records;
  void* memory = allocate(pool_pages << page_shift);
  void* blocks = allocate(records * sizeof(Placement::Block));
  if (memory == nullptr || blocks == nullptr) {
    stop("dram.size leaves no contiguous room for kernel.segment_pool");
  }
  pool = physical_address(memory);
  placement.start(mmu.segment_fit, pool_pages, mmu.segment_partitions,
                  static_cast<Placement::Block*>(blocks), records);
}

const Placement::Block* take_from_pool(uint64_t pages) {
  const uint64_t steps = placement.steps();
  const Placement::Block* block = pages <= pool_pages ? placement.take(pages) : nullptr;
  count(Counter::segment_steps, placement.steps() - steps);

  const Placement::Survey survey = placement.survey();
  if (block == nullptr && survey.free >= pages) count(Counter::segments_fragmented);
  ++requests;
  internal_pages += survey.unasked;
  external_pages += survey.free - survey.largest_hole;
  gauge(Gauge::internal_fragmentation, (internal_pages << page_shift) / requests);
  gauge(Gauge::external_fragmentation, (external_pages << page_shift) / requests);
  return block;
}

uint64_t length(const Segment* list) { return list == nullptr ? 0 : 1 + length(list->next); }

}  // namespace

void start(const MmuSettings& mmu) {
  registers = mmu.segments;
  // The last register claims whatever the direct segments leave.
  if (mmu.relocate) {
    write_register(--registers, {0}, UINT64_MAX, tables::user_limit().value,
                   tables::format.relocation | Pte::v | Pte::r | Pte::w | Pte::x);
  }
  if (mmu.segment_pool != 0) start_pool(mmu);
}

void load(const Segment* first) {
  uint64_t number = 0;
  for (const Segment* segment = first; segment != nullptr; segment = segment->next) {
    write_register(number++, segment->begin, segment->begin.value + segment->bytes, segment->bytes,
                   segment->base);
  }
  for (uint64_t stale = number; stale < registers_loaded; ++stale) {
    csr::write<FAULTLINE_CSR_SEGMENT_SELECT>(stale);
    csr::write<FAULTLINE_CSR_SEGMENT_BASE>(0);
  }
  registers_loaded = number;
}

std::optional<PhysAddr> place(PageTable& table, VirtAddr begin, uint64_t bytes, Rights rights) {
  if (pool_pages == 0 || bytes < settings.mmu.segment_threshold) return std::nullopt;
  Segment*& list = static_cast<TaggedTable&>(table).direct_segments;
  Segment* segment = length(list) < registers ? new Segment : nullptr;
  const Placement::Block* block = segment ? take_from_pool(pages_in(bytes)) : nullptr;
  count(block != nullptr ? Counter::segments_placed : Counter::segments_refused);
  if (block == nullptr) {
    delete segment;
    return std::nullopt;
  }
  const PhysAddr memory = pool + (block->offset << page_shift);
  const uint64_t flags = Pte::v | tables::flags_for(rights) | FAULTLINE_SEGMENT_DIRECT;
  *segment = {begin, bytes, memory.value | flags, list};
  list = segment;
  if (&table == TaggedTable::active()) load(list);
  return memory;
}

void detach(PageTable& table, VirtAddr begin) {
  Segment*& list = static_cast<TaggedTable&>(table).direct_segments;
  Segment** link = &list;
  while (*link != nullptr && (*link)->begin != begin) link = &(*link)->next;
  if (*link == nullptr) return;
  Segment* segment = *link;
  *link = segment->next;
  delete segment;
  if (&table == TaggedTable::active()) load(list);
}

void release(PhysAddr memory) { placement.give_back((memory - pool) >> page_shift); }

}  // namespace faultline::kernel::segments
