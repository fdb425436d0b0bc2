// The buddy allocator, which owns all DRAM beyond the kernel and the frame table. A block of order
// n is 2^n frames, aligned to its size in physical memory.
#pragma once

#include "sw/kernel/memory/frame.h"

namespace faultline::kernel {

constexpr unsigned buddy_orders = 22;

// Takes no time to speak of, whatever the size of DRAM. Memory that has not been used since
// power-on reads as zero, so what is allocated at boot need not be cleared.
void start_buddy();

// The first frame of the block, in the state `kernel`; null if no block is free.
Frame* allocate_frames(unsigned order);
// Any aligned part of a block may be freed by itself.
void free_frames(Frame& first, unsigned order);

inline constinit uint64_t unallocated_frames = 0;
constexpr unsigned no_order = ~0U;
inline constinit unsigned missed_order = no_order;  // Of the latest allocation that failed.
inline constinit uint64_t failed_allocations = 0;

void report_free_lists();

}  // namespace faultline::kernel
