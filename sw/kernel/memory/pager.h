// The mechanism of paging: what can be learnt about a resident page, and done to it. Which page,
// and when, is decided in sw/kernel/reclaim.
//
// Only the functions that say so sleep. Across a sleep anything may change: frames are freed and
// reused, and other processes end.
#pragma once

#include "sw/kernel/memory/buddy.h"
#include "sw/kernel/memory/page.h"

namespace faultline::kernel {

struct FrameBudget {
  uint64_t limit = 0;    // kernel.frames, or all that DRAM leaves.
  uint64_t used = 0;     // By pageable pages, those in transfer included.
  uint64_t reserve = 0;  // Unallocated frames that are kept for the kernel's own use.
  uint64_t reading = 0;
  uint64_t writing = 0;  // Being cleaned or evicted.
};
inline constinit FrameBudget budget;

// How many more frames pageable pages can take without an eviction.
inline uint64_t available_frames() {
  if (budget.used >= budget.limit || unallocated_frames <= budget.reserve) return 0;
  uint64_t by_limit = budget.limit - budget.used;
  uint64_t by_dram = unallocated_frames - budget.reserve;
  return by_limit < by_dram ? by_limit : by_dram;
}

// R and M, gathered from every mapping and from the kernel's own accesses. Those in `clear` are
// cleared everywhere, in TLBs too. A page whose M is cleared stays dirty.
Usage gather(Frame& frame, Usage clear = {});
inline bool dirty(Frame& frame) { return frame.dirty || gather(frame).modified; }

// False while the frame is pinned or in transfer, or is dirty with no room on the disk. An
// instruction that keeps faulting without retiring gets its pages pinned, whatever the policy.
bool evictable(Frame& frame);

// Takes the page out of every page table and leaves it resident. The next touch is a minor fault.
void unmap_everywhere(Frame& frame);

// Frees an evictable frame. A clean one is free on return. A dirty one is written first: evict()
// sleeps until then, and the frame is freed as it wakes, so nobody else can take it first. If the
// write fails for good, the frame is admitted again.
void evict(Frame& frame);
// The same without sleeping: a dirty frame is freed when its write ends.
void start_eviction(Frame& frame);
// Starts writing a dirty, evictable page, which stays resident and readable.
void start_cleaning(Frame& frame);

// While one of these lives, transfers wait; then those of neighbouring blocks go as one request.
// The thread may not sleep meanwhile.
class TransferBatch {
 public:
  TransferBatch();
  TransferBatch(const TransferBatch&) = delete;
  ~TransferBatch();
};

// Sleeps until a transfer ends or another thread drops a pin. Returns false at once if neither can
// happen, so that waiting would be for ever.
bool wait_for_frames();

// After an allocation of kernel memory has failed: evicts pages until a block of that size is free.
// Sleeps. False if that is impossible.
bool recover_memory();

// From now on each eviction prints its frame number on standard output.
void announce_evictions();

}  // namespace faultline::kernel
