// What the kernel is told about the MMU, and the settings of its side of each scheme.
#pragma once

#include <cstdint>

namespace faultline {

enum class SegmentFit : uint8_t { first, next, best, worst, quick, buddy, fixed };

struct MmuSettings {
  // The machine's; see hw/mmu/mmu_config.h.
  uint64_t satp_mode = 8;
  uint64_t level_bits = 0x090909;  // A byte for each level, the leaves' lowest.
  uint64_t entry_size = 8;
  uint64_t software_refill = 0;
  uint64_t segments = 0;

  uint64_t tsb_entries = 0;
  uint64_t hash_buckets = 0;
  bool cache_user_data = true;
  bool relocate = false;
  uint64_t segment_pool = 0;
  uint64_t segment_threshold = uint64_t{1} << 20;
  SegmentFit segment_fit = SegmentFit::first;
  uint64_t segment_partitions = 8;
};

// See sw/abi/settings.h.
template <class Table>
void describe(MmuSettings& settings, Table& table) {
  constexpr uint64_t gibibyte = uint64_t{1} << 30;

  table.count("kernel.tsb_entries", settings.tsb_entries, 0, 1 << 20, "entries",
              "Translation storage buffer that a software refill tries first; 0 is none");
  table.count("kernel.hash_buckets", settings.hash_buckets, 0, 1 << 24, "buckets",
              "Size of the hashed table, a power of two; 0 is one bucket for each frame");
  table.flag("kernel.cache_user_data", settings.cache_user_data,
             "False maps writable user pages non-cacheable, with Svpbmt");
  table.flag("kernel.relocate", settings.relocate,
             "Run each program in a segment that relocates it within the paged space");
  table.size("kernel.segment_pool", settings.segment_pool, 0, 64 * gibibyte,
             "Memory set aside for direct segments; 0 is none");
  table.size("kernel.segment_threshold", settings.segment_threshold, 512, 64 * gibibyte,
             "Smallest anonymous mapping that gets a direct segment");
  table.choice("kernel.segment_fit", settings.segment_fit,
               "first next best worst quick buddy fixed", "How direct segments are placed");
  table.count("kernel.segment_partitions", settings.segment_partitions, 1, 4096, "partitions",
              "Equal parts of the pool when kernel.segment_fit is fixed");

  table.machine("mmu.satp_mode", settings.satp_mode);
  table.machine("mmu.level_bits", settings.level_bits);
  table.machine("mmu.entry_size", settings.entry_size);
  table.machine("mmu.refill", settings.software_refill);
  table.machine("mmu.segments", settings.segments);
}

}  // namespace faultline
