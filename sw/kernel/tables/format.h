// The table format that the kernel runs under, and the entries of its tables.
#pragma once

#include "sw/abi/mmu_formats.h"
#include "sw/kernel/tables/page_table.h"

namespace faultline::kernel::tables {

static_assert(direct_map == direct_window);

// Set once, by start().
struct Format {
  SatpMode mode = SatpMode::sv39;
  RadixGeometry geometry;
  VirtAddr user_limit;
  uint64_t relocation = 0;  // What a segment adds to a user's address before it is paged.
  uint64_t data_flags = 0;  // What the leaf of a writable page has beyond its rights.
  uint64_t idle_ppn = 0;    // For satp, while no process's table is active.
};
inline constinit Format format;

// A place in a table. The walker reads and writes it too.
class Entry {
 public:
  Entry() = default;
  explicit Entry(void* place) : place_(place) {}

  bool exists() const { return place_ != nullptr; }
  void* place() const { return place_; }

  Pte read() const {
    if (format.geometry.entry_size == 4) return {*static_cast<volatile uint32_t*>(place_)};
    return {*static_cast<volatile uint64_t*>(place_)};
  }
  void write(Pte pte) const {
    if (format.geometry.entry_size == 4) {
      *static_cast<volatile uint32_t*>(place_) = pte.bits;
    } else {
      *static_cast<volatile uint64_t*>(place_) = pte.bits;
    }
  }

 private:
  void* place_ = nullptr;
};

struct Leaf {
  Entry entry;  // Does not exist when nothing is mapped.
  unsigned level = 0;
};

inline uint64_t flags_for(Rights rights) {
  return (rights.read || rights.write ? Pte::r : 0) | (rights.write ? Pte::w : 0) |
         (rights.execute ? Pte::x : 0);
}
inline uint64_t flags_for(Usage usage) {
  return (usage.referenced ? Pte::a : 0) | (usage.modified ? Pte::d : 0);
}
inline Usage usage_of(Pte pte) { return {pte.has(Pte::a), pte.has(Pte::d)}; }

inline Pte leaf_for(PhysAddr frame, Rights rights, Usage usage) {
  const uint64_t extra = rights.write ? format.data_flags : 0;
  return Pte::of(frame.page_number(),
                 Pte::v | Pte::u | flags_for(rights) | flags_for(usage) | extra);
}

// Paged addresses are what the tables and the TLBs see.
inline uint64_t paged(VirtAddr address) { return address.value + format.relocation; }

// Keeps kernel.page_table_bytes.
void note_table_bytes(int64_t change);

}  // namespace faultline::kernel::tables
