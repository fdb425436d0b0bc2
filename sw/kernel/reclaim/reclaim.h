// Decides which frame goes, and when, over the mechanism of memory/pager.h. The rest of the kernel
// calls these functions; only those that say so may sleep.
#pragma once

#include <string_view>

#include "sw/kernel/memory/frame.h"

namespace faultline::kernel::reclaim {

// At boot, once the heap, the clock and the frame budget work.
void start();
// At shutdown, when no page is left: releases what was allocated since start() returned.
void finish();

// False if there is no memory for it.
bool open(AddressSpace& space);
// It maps nothing any more, but frames that were admitted for it may live on: pages of files, and
// those that it shared.
void close(AddressSpace& space);

// A pageable page has been given the frame, and may still be on its way from the disk. `space` is
// who asked for it, or null if nobody did.
void admit(Frame& frame, AddressSpace* space);
// An admitted frame is being evicted, freed or locked. `frame.page` is still set.
void forget(Frame& frame, bool evicted);
// An admitted frame that was mapped nowhere is wanted again, by a fault or by read() or write().
void reuse(Frame& frame, AddressSpace* space);
// The kernel has read or written the frame for a process, and has set R for it. Any frame will do.
void touched(Frame& frame, bool written);
// The write that start_cleaning() began is over, and the frame is still admitted.
void cleaned(Frame& frame);

enum class Room : uint8_t {
  ready,  // Nothing was done, and `space` may take one of the available frames.
  made,   // Something was evicted or waited for. The caller looks again, and asks again.
  none,   // Nothing can be evicted, and wait_for_frames() is false.
};

// Before a pageable page takes a frame. `space` may be null. May sleep.
Room make_room(AddressSpace* space);
// Frees a frame, whoever's, because DRAM itself is short; never `ready`. May sleep.
Room free_any_frame();
// Whether `space` may take this many frames at once, for a superpage.
bool has_room(AddressSpace& space, uint64_t frames);

// A fault has submitted the read of the page at `address`, and has not slept yet. May sleep.
void read_started(AddressSpace& space, VirtAddr address);

// While this is set, a thread calls checkpoint() before it returns to user mode. That may sleep,
// interruptibly.
inline constinit bool wants_checkpoints = false;
void checkpoint(AddressSpace& space);

// Hands every resident page to the named policy, for srpolicy().
void switch_policy(std::string_view name);

// The system calls from FAULTLINE_CALL_RECLAIM on. Returns a0. May sleep.
int64_t system_call(uint64_t number, const uint64_t* arguments);

}  // namespace faultline::kernel::reclaim
