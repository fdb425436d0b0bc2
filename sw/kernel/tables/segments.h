// The kernel's side of the MMU's segments. A direct segment maps a large anonymous region straight
// to contiguous memory from kernel.segment_pool, which is never paged. Addresses and sizes are
// whole pages.
#pragma once

#include <optional>

#include "sw/kernel/tables/page_table.h"

namespace faultline::kernel::segments {

// Where the region now is, not zeroed. Nothing when it is below kernel.segment_threshold, or no
// register or hole is free: it is then paged as usual.
std::optional<PhysAddr> place(PageTable& table, VirtAddr begin, uint64_t bytes, Rights rights);
// From now on the region is paged. Its memory stays, to be copied from.
void detach(PageTable& table, VirtAddr begin);
// Returns all that one place() gave. Its table may be gone.
void release(PhysAddr memory);

// The rest is for sw/kernel/tables.

struct Segment {
  VirtAddr begin;
  uint64_t bytes = 0;
  uint64_t base = 0;  // As in its register.
  Segment* next = nullptr;
};

void start(const MmuSettings& settings);
// Makes the registers hold this list and no more.
void load(const Segment* first);

}  // namespace faultline::kernel::segments
