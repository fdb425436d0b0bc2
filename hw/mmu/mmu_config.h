// The settings of the MMU: the shape of each TLB, the page-table format, and who does what.
#pragma once

#include <cstdint>
#include <vector>

#include "hw/core/types.h"
#include "sw/abi/mmu_formats.h"
#include "sw/abi/mmu_settings.h"

namespace faultline {

class Parameters;

enum class TlbPolicy : uint8_t { lru, plru, fifo, random };

struct TlbConfig {
  uint64_t entries = 32;
  uint64_t ways = 0;  // 0 is fully associative.
  TlbPolicy policy = TlbPolicy::lru;
  Cycles latency{0};
  uint64_t superpage_entries = 0;  // 0 keeps every page size in the one array.
};

struct WalkerConfig {
  uint64_t cache_entries = 0;
  Cycles latency{1};
};

enum class TableFormat : uint8_t { sv39, sv48, sv57, radix, hashed };
enum class DoneBy : uint8_t { hardware, software };

struct MmuConfig {
  TlbConfig itlb;
  TlbConfig dtlb;
  TlbConfig l2tlb{.entries = 512, .ways = 4, .latency = Cycles{4}};
  WalkerConfig walker;
  bool unified_tlb = false;

  TableFormat format = TableFormat::sv39;
  uint64_t page_size = 4 * kib;
  std::vector<uint64_t> level_bits;  // From the root down.
  uint64_t entry_size = 8;
  DoneBy refill = DoneBy::hardware;
  DoneBy ad_bits = DoneBy::hardware;

  uint64_t asid_bits = 16;
  bool global_entries = true;
  Cycles fence_latency{1};
  bool svpbmt = true;
  uint64_t segments = 0;
};

void declare(Parameters& parameters, MmuConfig& config);
void validate(const MmuConfig& config);
// Whether the tables fit in that much DRAM, and their entries reach all of it.
void validate(const MmuConfig& config, uint64_t dram_size);
// Whether the kernel can have its superpages, and the blocks that it sets aside at boot.
void validate(const MmuConfig& config, const MmuSettings& kernel, bool huge_pages,
              uint64_t dram_size);

// The satp mode that selects what `config` describes, and the geometry of that mode. A hashed table
// counts as one level.
SatpMode configured_mode(const MmuConfig& config);
RadixGeometry configured_geometry(const MmuConfig& config);

// `settings` with the machine's part filled in. Throws InputError if it asks for what the MMU
// lacks.
MmuSettings for_kernel(const MmuConfig& config, MmuSettings settings);

}  // namespace faultline
