#include "hw/cpu/trap_loops.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "hw/cpu/csr_file.h"
#include "hw/mmu/translation.h"

namespace faultline {
namespace {

// Handing a trap from S-mode to M-mode takes two in a row; many more can only be a loop.
constexpr unsigned most_exceptions_in_a_row = 8;
// An instruction has at most four pages, but a random policy may need many tries to hold them all.
constexpr unsigned most_refills_in_a_row = 1000;

bool is_refill(uint64_t code) {
  return code >= trap_cause(Fault::tlb_miss, Access::fetch) &&
         code <= trap_cause(Fault::tlb_miss, Access::store);
}

}  // namespace

void TrapLoops::trapped(const TrapEvent& trap, uint64_t retired) {
  if (retired != retired_at_return_) refills_in_a_row_ = 0;
  if ((trap.cause & cause::interrupt) != 0) return;
  watch_handler(trap, retired);
  watch_refills(trap);
}

void TrapLoops::watch_handler(const TrapEvent& trap, uint64_t retired) {
  if (std::exchange(retired_at_exception_, retired) != retired) {
    exceptions_in_a_row_ = 0;
    first_in_a_row_ = trap;
  } else if (++exceptions_in_a_row_ == most_exceptions_in_a_row) {
    run_.end(ExitStatus::stopped,
             fmt::format("deadlock: exception {} at pc {:#x} (value {:#x}) went to a trap handler "
                         "at {:#x} that itself raises exception {} for ever",
                         first_in_a_row_.cause, first_in_a_row_.pc.value, first_in_a_row_.value,
                         trap.pc.value, trap.cause));
  }
}

void TrapLoops::watch_refills(const TrapEvent& trap) {
  const TrapEvent before = std::exchange(last_exception_, trap);
  if (!is_refill(trap.cause) || trap.pc != before.pc) {
    refills_in_a_row_ = 0;
  } else if (++refills_in_a_row_ == most_refills_in_a_row) {
    run_.end(ExitStatus::stopped,
             fmt::format("deadlock: the instruction at pc {:#x} misses the TLB at {:#x} and {:#x} "
                         "in turn for ever. mmu.refill = software needs all its pages in the TLB "
                         "at once: give the TLB more ways, or superpage_entries",
                         trap.pc.value, std::min(before.value, trap.value),
                         std::max(before.value, trap.value)));
  }
}

}  // namespace faultline
