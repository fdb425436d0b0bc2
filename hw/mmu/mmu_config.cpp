#include "hw/mmu/mmu_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"
#include "hw/core/units.h"

namespace faultline {
namespace {

constexpr uint64_t max_entries = 65536;
constexpr unsigned default_address_bits = 39;
constexpr unsigned min_address_bits = 30;
constexpr unsigned max_index_bits = 45;  // As in Sv57.
constexpr unsigned max_address_bits = 57;

const std::vector<std::string>& format_names() {
  static const std::vector<std::string> names{"sv39", "sv48", "sv57", "radix", "hashed"};
  return names;
}

const std::string& format_name(const MmuConfig& config) {
  return format_names()[static_cast<size_t>(config.format)];
}

bool is_standard(TableFormat format) { return format <= TableFormat::sv57; }
unsigned page_bits(const MmuConfig& config) { return std::countr_zero(config.page_size); }

template <class... Values>
void require(bool holds, fmt::format_string<Values...> complaint, Values&&... values) {
  if (!holds) throw InputError(fmt::format(complaint, std::forward<Values>(values)...));
}

// From the root down. Without mmu.level_bits, each table below the root fills one page.
std::vector<uint64_t> level_split(const MmuConfig& config) {
  if (is_standard(config.format)) {
    return std::vector<uint64_t>(3 + static_cast<size_t>(config.format), 9);
  }
  if (config.format == TableFormat::hashed) return {HashedEntry::address_bits - page_bits(config)};
  if (!config.level_bits.empty()) return config.level_bits;

  const uint64_t per_table = page_bits(config) - std::countr_zero(config.entry_size);
  std::vector<uint64_t> split;
  for (uint64_t left = default_address_bits - page_bits(config); left > 0; left -= split.front()) {
    split.insert(split.begin(), std::min(left, per_table));
  }
  return split;
}

uint64_t packed_split(const MmuConfig& config) {
  uint64_t packed = 0;
  for (const uint64_t bits : level_split(config)) packed = packed << 8 | bits;
  return packed;
}

void declare_tlb(Parameters& parameters, const std::string& key, const std::string& title,
                 TlbConfig& tlb, bool optional) {
  parameters.count(key + ".entries", tlb.entries, {optional ? 0U : 1U, max_entries}, "entries",
                   "Size of the " + title + (optional ? "; 0 is none" : ""));
  parameters.count(key + ".ways", tlb.ways, {0, max_entries}, "ways",
                   "Its associativity; 0 is fully associative, 1 direct-mapped");
  parameters.choice(key + ".policy", tlb.policy, {"lru", "plru", "fifo", "random"},
                    "Which entry of a full set is replaced");
  parameters.cycles(key + ".latency", tlb.latency, {0, 1000}, "Time of a lookup, hit or miss");
  parameters.count(key + ".superpage_entries", tlb.superpage_entries, {0, max_entries}, "entries",
                   "A separate, fully associative array for superpages; 0 keeps all sizes in one");
}

void validate_tlb(const char* key, const TlbConfig& tlb) {
  require(tlb.entries == 0 || tlb.ways == 0 || tlb.entries % tlb.ways == 0,
          "{0}.entries = {1} is not a multiple of {0}.ways = {2}; choose ways that divide the "
          "entries, or 0 for fully associative",
          key, tlb.entries, tlb.ways);
  require(tlb.entries != 0 || tlb.superpage_entries == 0,
          "{0}.superpage_entries = {1} needs a TLB, but {0}.entries = 0", key,
          tlb.superpage_entries);
}

// A refill trap restarts its instruction, which ends only if all its pages are in the TLB at once:
// two neighbours for the fetch, and two for the data.
void validate_restart(const char* key, const TlbConfig& tlb, uint64_t pairs) {
  const uint64_t ways = tlb.ways == 0 ? tlb.entries : tlb.ways;
  require(tlb.entries >= 2 * pairs && ways >= pairs,
          "mmu.refill = software needs room for all the pages of one instruction: {0}.entries of "
          "at least {1}{2}",
          key, 2 * pairs,
          pairs > 1 ? fmt::format(", and {}.ways of 0 or at least {}", key, pairs) : "");
  require(tlb.superpage_entries != 1,
          "mmu.refill = software needs room for all the pages of one instruction: "
          "{}.superpage_entries of 0 or at least 2",
          key);
}

void validate_format(const MmuConfig& config) {
  require(std::has_single_bit(config.page_size), "mmu.page_size = {} is not a power of two",
          config.page_size);
  require(!is_standard(config.format) || config.page_size == 4 * kib,
          "mmu.format = {} has 4KiB pages, but mmu.page_size = {}; other sizes need "
          "mmu.format = radix or hashed",
          format_name(config), format_size(config.page_size));
  require(config.entry_size == 4 || config.entry_size == 8, "mmu.entry_size = {}B must be 4B or 8B",
          config.entry_size);
  if (config.format != TableFormat::radix) {
    require(config.level_bits.empty(),
            "mmu.level_bits needs mmu.format = radix, but mmu.format = {}", format_name(config));
    require(config.entry_size == 8,
            "mmu.entry_size = 4B needs mmu.format = radix, but mmu.format = {}",
            format_name(config));
    return;
  }
  const std::vector<uint64_t> split = level_split(config);
  require(split.size() <= RadixGeometry::max_levels, "mmu.level_bits has {} levels; the most is {}",
          split.size(), RadixGeometry::max_levels);
  const uint64_t bits = std::accumulate(split.begin(), split.end(), uint64_t{page_bits(config)});
  const uint64_t most = std::min(max_address_bits, page_bits(config) + max_index_bits);
  require(bits >= min_address_bits && bits <= most,
          "mmu.level_bits and mmu.page_size = {} make addresses of {} bits; they must add up to "
          "between {} and {}",
          format_size(config.page_size), bits, min_address_bits, most);
}

void validate_segments(const MmuConfig& config, const MmuSettings& settings) {
  require(!settings.relocate || config.segments > 0,
          "kernel.relocate = true needs a segment, but mmu.segments = 0");
  const uint64_t needed = settings.relocate ? 2 : 1;
  require(settings.segment_pool == 0 || config.segments >= needed,
          "kernel.segment_pool needs mmu.segments of at least {}{}, but mmu.segments = {}", needed,
          settings.relocate ? " beside kernel.relocate = true" : "", config.segments);
  require(settings.segment_pool == 0 || settings.segment_fit != SegmentFit::fixed ||
              settings.segment_pool / settings.segment_partitions >= config.page_size,
          "kernel.segment_partitions = {} cuts kernel.segment_pool into parts below mmu.page_size",
          settings.segment_partitions);
}

}  // namespace

void declare(Parameters& parameters, MmuConfig& config) {
  declare_tlb(parameters, "itlb", "first-level instruction TLB", config.itlb, false);
  declare_tlb(parameters, "dtlb", "first-level data TLB", config.dtlb, false);
  declare_tlb(parameters, "l2tlb", "second-level TLB", config.l2tlb, true);
  parameters.flag("mmu.unified_tlb", config.unified_tlb,
                  "One first-level TLB, shaped by dtlb.*, serves fetches too");
  parameters.count("walker.cache_entries", config.walker.cache_entries, {0, max_entries}, "entries",
                   "Page-walk cache of non-leaf entries; 0 is none");
  parameters.cycles("walker.latency", config.walker.latency, {1, 1000},
                    "Time to start a walk, and to act on each entry");

  parameters.choice("mmu.format", config.format, format_names(), "Page-table format");
  parameters.size("mmu.page_size", config.page_size, {512, 64 * kib},
                  "Page size; the Sv formats have only 4KiB");
  parameters.list("mmu.level_bits", config.level_bits, {1, 24},
                  "Index bits of each radix level, root first; empty is page-sized tables over 39 "
                  "bits");
  parameters.size("mmu.entry_size", config.entry_size, {4, 8}, "Size of a radix entry: 4B or 8B");
  parameters.choice("mmu.refill", config.refill, {"hardware", "software"},
                    "Who serves a TLB miss: the walker, or the kernel through a trap");
  parameters.choice("mmu.ad_bits", config.ad_bits, {"hardware", "software"},
                    "Who sets A and D: the walker, or the kernel through a page fault");
  parameters.count("mmu.asid_bits", config.asid_bits, {0, 16}, "bits",
                   "Width of address-space tags; 0 makes the kernel flush on every switch");
  parameters.flag("mmu.global_entries", config.global_entries,
                  "Entries with G set match every address space and outlive its fences");
  parameters.cycles("mmu.fence_latency", config.fence_latency, {0, 100'000},
                    "Time that sfence.vma adds");
  parameters.flag("mmu.svpbmt", config.svpbmt, "Entries can make a page non-cacheable (Svpbmt)");
  parameters.count("mmu.segments", config.segments, {0, 16}, "segments",
                   "Base-and-limit registers ahead of the TLBs");
}

void validate(const MmuConfig& config) {
  validate_tlb("itlb", config.itlb);
  validate_tlb("dtlb", config.dtlb);
  validate_tlb("l2tlb", config.l2tlb);
  validate_format(config);
  if (config.refill == DoneBy::software) {
    validate_restart("dtlb", config.dtlb, config.unified_tlb ? 2 : 1);
    if (!config.unified_tlb) validate_restart("itlb", config.itlb, 1);
  }
}

void validate(const MmuConfig& config, uint64_t dram_size) {
  if (config.format != TableFormat::radix) return;
  const uint64_t reach = config.page_size << (32 - Pte::ppn_shift);
  require(config.entry_size == 8 || dram_base.value + dram_size <= reach,
          "mmu.entry_size = 4B with mmu.page_size = {} reaches physical addresses below {:#x}, but "
          "dram.size puts the end of DRAM at {:#x}",
          format_size(config.page_size), reach, dram_base.value + dram_size);
  const uint64_t largest = config.entry_size << std::ranges::max(level_split(config));
  require(
      largest <= dram_size / 4,
      "mmu.level_bits makes tables of {}KiB, which need a dram.size of at least four times that",
      largest / kib);
}

void validate(const MmuConfig& config, const MmuSettings& kernel, bool huge_pages,
              uint64_t dram_size) {
  require(
      !huge_pages || level_split(config).size() > 1,
      "kernel.huge_pages needs a table of two levels or more, but {} has no superpages",
      config.format == TableFormat::hashed ? "mmu.format = hashed" : "a one-level mmu.level_bits");
  const auto set_aside = [dram_size](const char* key, uint64_t bytes) {
    require(std::bit_ceil(bytes) <= dram_size / 2,
            "{} takes an aligned block of {}KiB, which needs a dram.size of at least twice that",
            key, std::bit_ceil(bytes) / kib);
  };
  set_aside("kernel.segment_pool", kernel.segment_pool);
  set_aside("kernel.hash_buckets", kernel.hash_buckets * sizeof(HashedEntry));
  set_aside("kernel.tsb_entries", kernel.tsb_entries * 2 * sizeof(uint64_t));
}

SatpMode configured_mode(const MmuConfig& config) {
  if (config.format == TableFormat::hashed) return SatpMode::hashed;
  if (config.format == TableFormat::radix || config.refill == DoneBy::software) {
    return SatpMode::radix;
  }
  return static_cast<SatpMode>(static_cast<unsigned>(SatpMode::sv39) +
                               static_cast<unsigned>(config.format));
}

RadixGeometry configured_geometry(const MmuConfig& config) {
  return RadixGeometry::of(page_bits(config), packed_split(config), config.entry_size);
}

MmuSettings for_kernel(const MmuConfig& config, MmuSettings settings) {
  require(settings.tsb_entries == 0 || config.refill == DoneBy::software,
          "kernel.tsb_entries = {} needs mmu.refill = software", settings.tsb_entries);
  require(std::popcount(settings.tsb_entries) <= 1, "kernel.tsb_entries = {} is not a power of two",
          settings.tsb_entries);
  require(settings.hash_buckets == 0 || config.format == TableFormat::hashed,
          "kernel.hash_buckets = {} needs mmu.format = hashed", settings.hash_buckets);
  require(std::popcount(settings.hash_buckets) <= 1,
          "kernel.hash_buckets = {} is not a power of two", settings.hash_buckets);
  require(settings.cache_user_data || (config.svpbmt && config.entry_size == 8),
          "kernel.cache_user_data = false needs mmu.svpbmt = true and mmu.entry_size = 8B");
  validate_segments(config, settings);

  settings.satp_mode = static_cast<uint64_t>(configured_mode(config));
  settings.level_bits = packed_split(config);
  settings.entry_size = config.entry_size;
  settings.software_refill = config.refill == DoneBy::software;
  settings.segments = config.segments;
  return settings;
}

}  // namespace faultline
