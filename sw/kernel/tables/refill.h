// Software refill. refill_entry.S takes the trap and serves the common miss: from the translation
// storage buffer (TSB), a direct-mapped cache of leaves in memory, or without one from a radix
// table of 8-byte entries. refill.cpp serves all the rest.
#pragma once

// Where the fields of RefillState are.
#define REFILL_TSB 0
#define REFILL_TSB_MASK 8
#define REFILL_PAGE_SHIFT 16
#define REFILL_SPACE 24
#define REFILL_SALT 32
#define REFILL_ROOT 40
#define REFILL_WINDOW 48
#define REFILL_STEPS 56
#define REFILL_STATE_SIZE (REFILL_STEPS + 8 * REFILL_STEP_SIZE)

// And those of RefillStep.
#define REFILL_STEP_SHIFT 0
#define REFILL_STEP_MASK 8
#define REFILL_STEP_LEVEL 16
#define REFILL_STEP_SIZE 24

#define REFILL_SPACE_BITS 18

#ifndef __ASSEMBLER__

#include "sw/kernel/tables/format.h"

namespace faultline::kernel::tables {

struct TsbEntry {
  uint64_t tag;  // The page above the address space's number; 0 when empty.
  uint64_t leaf;
};

// One level of a radix table. An entry lies (address >> shift & mask) bytes into its table.
struct RefillStep {
  uint64_t shift;
  uint64_t mask;
  uint64_t level;  // Placed as the MMU takes it.
};

struct RefillState {
  TsbEntry* tsb;  // Null when there is none.
  uint64_t tsb_mask;
  uint64_t page_shift;
  uint64_t space;  // Of the active table.
  uint64_t salt;
  void* root;                                   // Of the active table.
  uint64_t window;                              // 0 unless refill_entry.S walks the tables.
  RefillStep steps[RadixGeometry::max_levels];  // From the root down.

  // It spreads the address spaces over the TSB.
  static uint64_t salt_of(uint64_t space) { return space * 0x9e37'79b1; }
  TsbEntry& slot(uint64_t of_space, uint64_t page) const {
    return tsb[(page ^ salt_of(of_space)) & tsb_mask];
  }
  static uint64_t tag(uint64_t of_space, uint64_t page) {
    return page << REFILL_SPACE_BITS | of_space;
  }
};

// It lies just above the handler's stack.
extern "C" RefillState refill_state;

void start_refill(uint64_t tsb_entries);

inline void refill_for(uint64_t space, uint64_t satp_ppn) {
  if (refill_state.window != 0) refill_state.root = pointer_to(PhysAddr::of_page(satp_ppn));
  if (refill_state.tsb == nullptr) return;
  refill_state.space = space;
  refill_state.salt = RefillState::salt_of(space);
}

// The TSB's part of a fence.
inline void forget_refill(uint64_t space, uint64_t paged_address) {
  if (refill_state.tsb == nullptr) return;
  const uint64_t page = paged_address >> refill_state.page_shift;
  TsbEntry& entry = refill_state.slot(space, page);
  if (entry.tag == RefillState::tag(space, page)) entry.tag = 0;
}

}  // namespace faultline::kernel::tables

#endif
