// The kernel's settings, declared once for both sides. The host turns `describe` into parameters
// and into the device tree's /chosen/bootargs; the kernel turns it into the parser of that text.
//
// The text is KEY=VALUE words. Sizes are in bytes, times in nanoseconds, flags 0 or 1, and choices
// go by name. A key that is left out keeps its default.
#pragma once

#include <cstdint>

#include "sw/abi/mmu_settings.h"
#include "sw/abi/paging_settings.h"
#include "sw/policy/list.h"

namespace faultline {

enum class SwapLayout : uint8_t { dynamic, fixed };
enum class HugePages : uint8_t { never, madvise, always };

struct KernelSettings {
  uint64_t frames = 0;
  uint8_t policy = 0;  // An index into FAULTLINE_POLICIES.
  bool pin_io = true;
  uint64_t tick_ns = 16'666'667;
  uint64_t quantum_ns = 10'000'000;
  uint64_t stack_limit = uint64_t{8} << 20;
  uint64_t max_threads = 1024;
  uint64_t fault_overhead = 0;
  uint64_t io_retries = 4;
  uint64_t file_space = uint64_t{1} << 30;
  uint64_t swap_size = uint64_t{1} << 30;
  SwapLayout swap_layout = SwapLayout::dynamic;
  HugePages huge_pages = HugePages::never;
  bool page_out_tables = false;
  PagingSettings paging;
  MmuSettings mmu;

  uint64_t seed = 1;
  uint64_t page_size = 4096;
};

// Calls `table` once for each setting. The names of a choice are separated by spaces. A `machine`
// value is another block's parameter that the kernel must know too.
template <class Table>
void describe(KernelSettings& settings, Table& table) {
  constexpr uint64_t gibibyte = uint64_t{1} << 30;
  constexpr uint64_t second = 1'000'000'000;
#define FAULTLINE_POLICY_NAME(name, ...) name " "
  constexpr const char* policies = FAULTLINE_POLICIES(FAULTLINE_POLICY_NAME);
#undef FAULTLINE_POLICY_NAME

  table.count("kernel.frames", settings.frames, 0, gibibyte, "frames",
              "Most frames for pageable user pages; 0 is all that DRAM leaves");
  table.choice("kernel.policy", settings.policy, policies, "Page replacement policy");
  table.flag("kernel.pin_io", settings.pin_io,
             "Pin frames while the disk transfers them; false shows the hazard");
  table.time("kernel.tick", settings.tick_ns, 10'000, 10 * second,
             "Period of the policies that sample referenced bits");
  table.time("kernel.quantum", settings.quantum_ns, 10'000, 10 * second,
             "How long a thread runs while another of its priority is ready");
  table.size("kernel.stack_limit", settings.stack_limit, 64 << 10, gibibyte / 2,
             "How far a program's stack may grow");
  table.count("kernel.max_threads", settings.max_threads, 1, 1 << 16, "threads",
              "Most threads at once, over all processes");
  table.count("kernel.fault_overhead", settings.fault_overhead, 0, 100'000'000, "instructions",
              "Added to every page fault, to stand for a slower handler");
  table.count("kernel.io_retries", settings.io_retries, 0, 1000, "retries",
              "How often a failed disk request is repeated");
  table.size("kernel.file_space", settings.file_space, 0, 256 * gibibyte,
             "Disk space for what programs write to files");
  table.size("swap.size", settings.swap_size, 0, 256 * gibibyte, "Disk space for swap");
  table.choice("swap.layout", settings.swap_layout, "dynamic static",
               "A page gets its slot at its first eviction, or with its region");
  table.choice("kernel.huge_pages", settings.huge_pages, "never madvise always",
               "When large, aligned anonymous regions get superpages");
  table.flag("kernel.page_out_tables", settings.page_out_tables,
             "Write page tables that map nothing resident to swap too");
  describe(settings.paging, table);
  describe(settings.mmu, table);

  table.machine("run.seed", settings.seed);
  table.machine("mmu.page_size", settings.page_size);
}

}  // namespace faultline
