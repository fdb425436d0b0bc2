// The probe port, through which guest code tells the host what it is doing.
//
// The port is write-only. An event is one aligned 64-bit store: the offset is 8 times the event's
// number, and the stored value is its payload. Loads return 0, and unknown events are ignored. An
// event concerns the running process, the one named by the latest `context_switch`, unless its
// payload names another. Nothing that the host does with an event reaches the guest.
#pragma once

#include <cstddef>
#include <cstdint>

#include "sw/abi/mmu_probe.h"
#include "sw/abi/paging_probe.h"

namespace faultline::probe {

constexpr uint64_t base_address = 0x102000;  // Unused on QEMU's virt board.
constexpr uint64_t window_size = 0x1000;
constexpr const char* compatible = "faultline,probe-v1";

// New events go at the end.
enum class Event : uint8_t {
  hello,            // The first event of Faultline's kernel. The page size in bytes.
  stdout_text,      // Text of a program's standard output.
  stderr_text,      // Text of a program's standard error.
  log_text,         // Text of the kernel's own messages.
  text,             // Text that the next `process_start`, `process_name` or `stop` takes up.
  stop,             // The kernel cannot go on (a panic, or no progress). `text` gave the reason.
  process_start,    // Pair{pid, parent's pid or 0}. `text` gave its name.
  process_name,     // The running process has replaced its program. `text` gave the new name.
  process_exit,     // Pair{pid, status}: the exit code, or 128 + the signal that ended it.
  context_switch,   // Pair{pid, thread id} of what runs from now on; 0 is the idle loop.
  fault_begin,      // The faulting address. A thread has at most one fault open.
  fault_major,      // The open fault has turned out to need a disk read.
  fault_end,        // Its FaultKind. The thread now goes on, or is killed.
  eviction,         // The number of a frame that is being taken from its page.
  writeback_begin,  // The number of a frame whose dirty page starts for the disk.
  writeback_end,    // The same number, once the write is over.
  free_frames,      // How many more frames user pages can take without an eviction.
  roi,              // 1 where the region of interest begins, 0 where it ends.
  count,            // Pair{Counter, amount to add}.
  gauge,            // Pair{Gauge, its new value}.
  FAULTLINE_PAGING_EVENTS
};

// `spurious` is a trap that resolved nothing, such as one from a stale TLB entry; it is not
// counted.
enum class FaultKind : uint8_t { spurious, minor, major, cow, segv };

// X(identifier, metric, unit, help): sums that the kernel keeps through `count`.
// clang-format off
#define FAULTLINE_KERNEL_COUNTERS(X) \
  X(swap_ins, "swap.ins", "pages", "Pages read from swap") \
  X(swap_outs, "swap.outs", "pages", "Pages written to swap") \
  X(file_reads, "kernel.file_reads", "pages", "Pages read from files, program text included") \
  X(file_writes, "kernel.file_writes", "pages", "Pages written to files") \
  X(cow_copies, "kernel.cow_copies", "pages", "Shared anonymous pages copied for a writer") \
  X(io_retries, "kernel.io_retries", "requests", "Disk requests repeated after an error") \
  X(oom_kills, "kernel.oom_kills", "processes", "Processes killed because memory ran out") \
  X(slots_retired, "swap.slots_retired", "pages", "Swap slots given up after failed writes") \
  X(pages_lost, "kernel.pages_lost", "pages", "Reads of a page that failed for good") \
  X(direct_bytes, "kernel.direct_io_bytes", "bytes", "Moved by DMA to or from user frames") \
  X(huge_maps, "kernel.huge_pages_mapped", "superpages", "Superpages given to programs") \
  X(huge_splits, "kernel.huge_pages_split", "superpages", "Superpages split into pages") \
  X(table_outs, "swap.table_outs", "tables", "Page tables written to swap") \
  X(table_ins, "swap.table_ins", "tables", "Page tables read from swap") \
  FAULTLINE_PAGING_COUNTERS(X) \
  FAULTLINE_MMU_COUNTERS(X)

// Larger blocks count as so many of order 10.
#define FAULTLINE_FREE_LIST(X, order) \
  X(free_order_##order, "buddy.free_blocks.order_" #order, "blocks", \
    "Free blocks of 2^" #order " frames, just before the last program ended")

// X(identifier, metric, unit, help): levels that the kernel reports through `gauge`.
#define FAULTLINE_KERNEL_GAUGES(X) \
  X(peak_frames, "kernel.peak_frames", "frames", "Most frames that pageable pages held at once") \
  X(peak_slots, "swap.peak_slots", "pages", "Most swap slots in use at once") \
  X(leaked_bytes, "kernel.leaked_bytes", "bytes", "Memory and swap still held at the end; 0") \
  FAULTLINE_FREE_LIST(X, 0) \
  FAULTLINE_FREE_LIST(X, 1) \
  FAULTLINE_FREE_LIST(X, 2) \
  FAULTLINE_FREE_LIST(X, 3) \
  FAULTLINE_FREE_LIST(X, 4) \
  FAULTLINE_FREE_LIST(X, 5) \
  FAULTLINE_FREE_LIST(X, 6) \
  FAULTLINE_FREE_LIST(X, 7) \
  FAULTLINE_FREE_LIST(X, 8) \
  FAULTLINE_FREE_LIST(X, 9) \
  FAULTLINE_FREE_LIST(X, 10) \
  FAULTLINE_PAGING_GAUGES(X) \
  FAULTLINE_MMU_GAUGES(X)
// clang-format on

#define FAULTLINE_PROBE_ID(identifier, ...) identifier,
enum class Counter : uint32_t { FAULTLINE_KERNEL_COUNTERS(FAULTLINE_PROBE_ID) };
enum class Gauge : uint32_t { FAULTLINE_KERNEL_GAUGES(FAULTLINE_PROBE_ID) };
#undef FAULTLINE_PROBE_ID

// A payload of two numbers: 24 bits of the first above 40 bits of the second.
struct Pair {
  static constexpr unsigned second_bits = 40;

  uint64_t first = 0;
  uint64_t second = 0;

  constexpr uint64_t pack() const { return first << second_bits | second; }
  static constexpr Pair unpack(uint64_t payload) {
    return {payload >> second_bits, payload & ((uint64_t{1} << second_bits) - 1)};
  }
};

// A payload of text: up to 7 bytes from the low end, and their number in the top byte.
struct Text {
  static constexpr size_t capacity = 7;

  char bytes[capacity] = {};
  uint8_t length = 0;

  constexpr uint64_t pack() const { return __builtin_bit_cast(uint64_t, *this); }
  static constexpr Text unpack(uint64_t payload) {
    auto text = __builtin_bit_cast(Text, payload);
    if (text.length > capacity) text.length = capacity;
    return text;
  }
};

}  // namespace faultline::probe
