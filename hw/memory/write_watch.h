// Marks the lines of DRAM that the hart has decoded, and reports the first write to each.
#pragma once

#include <array>
#include <cstdlib>
#include <functional>
#include <memory>
#include <new>

#include "hw/core/types.h"

namespace faultline {

class WriteWatch {
 public:
  // calloc leaves a large block untouched, so DRAM that holds no code costs the host nothing.
  explicit WriteWatch(PhysRange dram)
      : dram_(dram),
        marks_(static_cast<uint64_t*>(std::calloc(dram.size / line_size / 64 + 1, 8)), std::free) {
    if (!marks_) throw std::bad_alloc();
  }

  void report_to(std::function<void(PhysAddr line)> written) { written_ = std::move(written); }

  // Every address lies in DRAM.
  bool watches(PhysAddr address) const {
    return regions_[region(address)] && (word(address) & bit(address)) != 0;
  }
  void watch(PhysAddr address) {
    regions_[region(address)] = true;
    word(address) |= bit(address);
  }
  void forget(PhysAddr address) { word(address) &= ~bit(address); }

  void wrote(PhysAddr address) {
    if (!watches(address)) return;
    forget(address);
    written_(PhysAddr{address.value & ~(line_size - 1)});
  }

 private:
  static constexpr size_t region_count = 1024;
  static size_t region(PhysAddr address) { return address.value / (256 * kib) % region_count; }
  uint64_t& word(PhysAddr address) const { return marks_[(address - dram_.base) / line_size / 64]; }
  static uint64_t bit(PhysAddr address) { return uint64_t{1} << (address.value / line_size % 64); }

  PhysRange dram_;
  std::unique_ptr<uint64_t[], void (*)(void*)> marks_;
  // Where a mark may be. Most stores stop here, and spare the host's cache the large table.
  std::array<bool, region_count> regions_{};
  std::function<void(PhysAddr)> written_;
};

}  // namespace faultline
