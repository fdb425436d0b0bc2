// What sw/kernel/reclaim reports through the probe port. The forms are those of probe.h.
#pragma once

#include <cstdint>

namespace faultline::probe {

// Added to a frame's physical address, with the meaning that each event gives it.
constexpr uint64_t frame_flag = 1;

}  // namespace faultline::probe

// clang-format off
#define FAULTLINE_PAGING_EVENTS \
  resident_set, /* Pair{pid, frames}. */ \
  working_set,  /* Pair{pid, frames}. */ \
  page_name,    /* A number that stands for the page of the next `page_in`, and for no other. */ \
  page_in,      /* A frame that now holds a pageable page. Flag: nobody has asked for it yet. */ \
  page_touch,   /* Such a frame, which the kernel has used for a process. Flag: it wrote. */ \
  page_out,     /* Such a frame, whose page is freed or locked. Flag: it is evicted instead. */

#define FAULTLINE_PAGING_COUNTERS(X) \
  X(page_ins, "kernel.page_ins", "pages", "Pageable pages given a frame: what `replay` calls faults") \
  X(refaults, "kernel.refaults", "pages", "Pages wanted again after an eviction") \
  X(scanned, "kernel.scanned", "pages", "Looks at a page's R bit or use stamp, to choose or at a tick") \
  X(scan_time, "kernel.scan_ns", "ns", "Time spent on those looks, in steps of 100 ns") \
  X(daemon_evictions, "kernel.daemon_evictions", "pages", "Evictions by the page-out daemon") \
  X(trims, "kernel.trims", "pages", "Pages moved to the standby or the modified list") \
  X(standby_hits, "kernel.standby_hits", "pages", "Pages taken back from those lists") \
  X(prefetches, "kernel.prefetches", "pages", "Pages read ahead, or back with their process") \
  X(prefetch_hits, "kernel.prefetch_hits", "pages", "Those that were then used") \
  X(process_swap_outs, "kernel.process_swap_outs", "processes", "Processes that load control swapped out") \
  X(process_swap_ins, "kernel.process_swap_ins", "processes", "Processes that it brought back") \
  X(pager_choices, "kernel.pager_choices", "pages", "Victims that the external pager chose")

#define FAULTLINE_PAGING_GAUGES(X)
// clang-format on
