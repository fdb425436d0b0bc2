// Superpages for anonymous memory. Each of a superpage's frames still has its own Page, reverse
// mapping and place in the policy; only the page-table entry is one. So splitting changes nothing
// but the table, and whatever treats one page differently splits first.
#pragma once

#include "sw/kernel/memory/region.h"

namespace faultline::kernel {

// Fills and maps the superpage round `address`, if the settings and the region want one, none of it
// has been touched, and there is room without an eviction.
bool map_huge_page(AddressSpace& space, const Region& region, VirtAddr address, Usage usage);

// These take any frame of a superpage.
// False if there was no memory for a table, so that it has been unmapped instead.
bool split_huge_page(Frame& frame);
void unmap_huge_page(Frame& frame);
// Moves the entry's R and M to all its frames.
void gather_huge_page(Frame& frame);
bool huge_page_within(const Frame& frame, VirtAddr begin, VirtAddr end);

}  // namespace faultline::kernel
