// The life of pages and of their frames, as address spaces and stores use it.
#pragma once

#include "sw/kernel/memory/pager.h"

namespace faultline::kernel {

void start_pager();

// With one holder; null if there is no memory.
Page* make_page();
inline void hold(Page& page) { ++page.holders; }
// The last holder ends the page, though not before its frame is out of transfer and unpinned.
void let_go(Page& page);

// Gives the page a frame that has been allocated for it. With `locked` the caller gets a lock on
// the frame, which so never counts against kernel.frames.
void occupy(Frame& frame, Page& page, AddressSpace* space, bool locked);
// Hands a clean, unmapped frame over to another page, bytes and all.
void hand_over(Frame& frame, Page& page, AddressSpace* space);
// Frees the frame of a page that is unmapped and that reclaim has forgotten.
void vacate(Frame& frame);
// Drops a clean, idle frame at a program's request.
void drop_if_idle(Frame& frame);
// After a pin or a transfer has ended: ends the page or frees the frame, if that was put off.
void settle(Frame& frame);

void pin(Frame& frame);
void unpin(Frame& frame);
void lock(Frame& frame);
void unlock(Frame& frame, AddressSpace* space);
inline constinit uint64_t locked_frames = 0;
inline constinit uint64_t most_locked_frames = 0;

// The reverse map. add_mapping() leaves the page table to its caller.
FrameMapping* find_mapping(Frame& frame, const AddressSpace& space, VirtAddr address);
[[nodiscard]] bool add_mapping(Frame& frame, AddressSpace& space, VirtAddr address, bool locks);
void remove_mapping(Frame& frame, FrameMapping& mapping);
void unmap(Frame& frame, FrameMapping& mapping);

inline void note_usage(Frame& frame, Usage usage) {
  frame.usage.referenced |= usage.referenced;
  frame.usage.modified |= usage.modified;
  frame.dirty |= usage.modified;
}

// Fills a frame from its page's block, and sleeps until then. If that fails for good, the page is
// `unreadable` until the frame is unpinned. `ahead_of` is where to read ahead from, if anywhere.
void read_page(Frame& frame, AddressSpace* space, const VirtAddr* ahead_of);
// The same without sleeping, if can_start_transfer().
void start_reading(Frame& frame);
bool can_start_transfer();
bool can_write_back(const Page& page);
void wait_for_transfer(Frame& frame);

void wake_frame_waiters();
// Evicts until the kernel can allocate so much without going into its reserve, or cannot. Sleeps.
void free_kernel_memory(uint64_t bytes);
// Tells the probe port, if the number has changed.
void report_free_frames();
void report_peaks();

}  // namespace faultline::kernel
