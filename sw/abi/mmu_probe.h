// What sw/kernel/tables reports through the probe port. The forms are those of probe.h.
#pragma once

// clang-format off
#define FAULTLINE_MMU_COUNTERS(X) \
  X(ad_faults, "kernel.ad_faults", "", "Page faults that only had to set A or D") \
  X(asid_rollovers, "kernel.asid_rollovers", "", "TLB flushes because the ASIDs ran out") \
  X(tsb_misses, "kernel.tsb_misses", "", "Software refills that went on to the page table") \
  X(segments_placed, "segments.placed", "segments", "Mappings that got a direct segment") \
  X(segments_refused, "segments.refused", "segments", \
    "Mappings left paged for want of a register or a hole") \
  X(segments_fragmented, "segments.refused_by_fragmentation", "segments", \
    "Of those, the ones for which enough was free, but not in one piece") \
  X(segment_steps, "segments.search_steps", "", "Holes that placement looked at")

#define FAULTLINE_MMU_GAUGES(X) \
  X(page_table_bytes, "kernel.page_table_bytes", "bytes", "Most memory in page tables at once") \
  X(internal_fragmentation, "segments.internal_fragmentation_bytes", "bytes", \
    "Pool memory given beyond what was asked; mean over all requests") \
  X(external_fragmentation, "segments.external_fragmentation_bytes", "bytes", \
    "Free pool memory outside the largest hole; mean over all requests")
// clang-format on
