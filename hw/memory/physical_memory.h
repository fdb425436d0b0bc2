// The bytes of DRAM. They start as zeros, and cost the host only the pages that are touched.
// Reading and writing here takes no time and tells no cache.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

class PhysicalMemory {
 public:
  // Throws InputError when the host has no address space for it.
  explicit PhysicalMemory(PhysRange range);
  PhysicalMemory(const PhysicalMemory&) = delete;
  PhysicalMemory& operator=(const PhysicalMemory&) = delete;
  ~PhysicalMemory();

  PhysRange range() const { return range_; }
  // `address` must lie in range().
  uint8_t* host(PhysAddr address) const { return bytes_ + (address - range_.base); }

  // False, with nothing moved, unless all of it lies in range().
  bool read(PhysAddr address, std::span<uint8_t> bytes) const;
  bool write(PhysAddr address, std::span<const uint8_t> bytes);

  // Asks the host for a huge page wherever the guest has already touched nearly all of one, which
  // speeds up scattered accesses at no cost in memory. Call it every few million instructions.
  void gather_huge_pages();

 private:
  PhysRange range_;
  void* mapping_;
  uint8_t* bytes_;
  std::vector<bool> gathered_;
  uint64_t waste_ = 0;
  uint64_t calls_ = 0;
  uint64_t next_scan_ = 1;
  uint64_t scan_interval_ = 1;
};

}  // namespace faultline
