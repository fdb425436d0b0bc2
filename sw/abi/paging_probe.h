// What sw/kernel/reclaim reports through the probe port. The forms are those of probe.h.
#pragma once

// clang-format off
#define FAULTLINE_PAGING_EVENTS \
  resident_set, /* Pair{pid, frames}. */ \
  working_set,  /* Pair{pid, frames}. */

#define FAULTLINE_PAGING_COUNTERS(X) \
  X(scanned, "kernel.scanned", "pages", "Pages that the policy looked at to find its victims") \
  X(refaults, "kernel.refaults", "pages", "Pages brought in again after an eviction")

#define FAULTLINE_PAGING_GAUGES(X)
// clang-format on
