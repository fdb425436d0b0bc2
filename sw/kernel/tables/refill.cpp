#include "sw/kernel/tables/refill.h"

#include "sw/abi/mmu_csrs.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/tables/tagged_table.h"

namespace faultline::kernel::tables {

static_assert(offsetof(RefillState, tsb) == REFILL_TSB);
static_assert(offsetof(RefillState, tsb_mask) == REFILL_TSB_MASK);
static_assert(offsetof(RefillState, page_shift) == REFILL_PAGE_SHIFT);
static_assert(offsetof(RefillState, space) == REFILL_SPACE);
static_assert(offsetof(RefillState, salt) == REFILL_SALT);
static_assert(offsetof(RefillState, root) == REFILL_ROOT);
static_assert(offsetof(RefillState, window) == REFILL_WINDOW);
static_assert(offsetof(RefillState, steps) == REFILL_STEPS);
static_assert(sizeof(RefillState) == REFILL_STATE_SIZE && sizeof(RefillStep) == REFILL_STEP_SIZE);
static_assert(TaggedTable::space_bits == REFILL_SPACE_BITS);

extern "C" void refill_entry();

constexpr unsigned level_shift = 8;

void start_refill(uint64_t tsb_entries) {
  const RadixGeometry& geometry = format.geometry;
  refill_state.page_shift = page_shift;
  if (tsb_entries != 0) {
    refill_state.tsb = static_cast<TsbEntry*>(allocate(tsb_entries * sizeof(TsbEntry)));
    if (refill_state.tsb == nullptr) stop("dram.size leaves no room for kernel.tsb_entries");
    refill_state.tsb_mask = tsb_entries - 1;
  } else if (format.mode == SatpMode::radix && geometry.entry_size == 8) {
    refill_state.window = direct_window;
    for (unsigned level = 0; level < geometry.levels; ++level) {
      refill_state.steps[geometry.levels - 1 - level] = {
          geometry.shift[level] - 3U, geometry.last_index[level] << 3, level << level_shift};
    }
  }
  csr::write<csr::stvec>(reinterpret_cast<uint64_t>(&refill_entry));
}

// What to load into the TLB; 0 makes the retried access a page fault. With no walker to do it, this
// sets A and D, if the access is allowed.
extern "C" uint64_t leaf_for_refill(uint64_t address, uint64_t cause) {
  constexpr uint8_t rights[] = {Pte::x, Pte::r, Pte::w};
  const uint64_t right = rights[cause - FAULTLINE_FIRST_REFILL_CAUSE];
  if (refill_state.tsb != nullptr) count(Counter::tsb_misses);

  const TaggedTable* table = TaggedTable::active();
  if (table == nullptr) return 0;
  const Leaf leaf = table->locate(address);
  if (!leaf.entry.exists()) return 0;
  Pte pte = leaf.entry.read();
  const uint64_t used = right == Pte::w ? Pte::a | Pte::d : Pte::a;
  if (pte.has(right) && !pte.has(used)) {
    pte.bits |= used;
    leaf.entry.write(pte);
  }
  // A fence could not find all the copies of a superpage.
  if (refill_state.tsb != nullptr && leaf.level == 0 && pte.has(Pte::a)) {
    const uint64_t page = address >> page_shift;
    refill_state.slot(table->space(), page) = {RefillState::tag(table->space(), page), pte.bits};
  }
  return pte.bits | leaf.level << level_shift;
}

}  // namespace faultline::kernel::tables
