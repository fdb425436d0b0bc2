// Base-and-limit registers, checked ahead of the TLBs for U-mode's accesses, in no time. An address
// that no segment claims is paged as it is. sw/abi/mmu_csrs.h has the registers.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "hw/mmu/pte_checks.h"

namespace faultline {

struct Relocation {
  uint64_t address = 0;
  bool direct = false;  // The address is physical.
  bool writable = true;
  Fault fault = Fault::none;
};

class Segments {
 public:
  explicit Segments(size_t count) : segments_(count) {}

  bool in_use() const { return in_use_; }

  // The lowest valid segment that claims the address decides.
  Relocation relocate(VirtAddr address, uint64_t rights) const {
    for (const Segment& segment : segments_) {
      if (!segment.valid() || address.value < segment.start || address.value >= segment.end) {
        continue;
      }
      const uint64_t offset = address.value - segment.start;
      if (offset >= segment.limit) return {.fault = Fault::segment_limit};
      if ((segment.base & rights) != rights) return {.fault = Fault::not_permitted};
      return {(segment.base & ~flags) + offset, (segment.base & FAULTLINE_SEGMENT_DIRECT) != 0,
              (segment.base & Pte::w) != 0};
    }
    return {address.value};
  }

  std::optional<uint64_t> read_csr(unsigned number) const {
    if (segments_.empty()) return std::nullopt;
    switch (number) {
      case FAULTLINE_CSR_SEGMENT_SELECT: return selected_;
      case FAULTLINE_CSR_SEGMENT_START: return segments_[selected_].start;
      case FAULTLINE_CSR_SEGMENT_END: return segments_[selected_].end;
      case FAULTLINE_CSR_SEGMENT_LIMIT: return segments_[selected_].limit;
      case FAULTLINE_CSR_SEGMENT_BASE: return segments_[selected_].base;
      default: return std::nullopt;
    }
  }

  // False when the CSR is not one of these.
  bool write_csr(unsigned number, uint64_t value) {
    if (segments_.empty()) return false;
    Segment& segment = segments_[selected_];
    switch (number) {
      case FAULTLINE_CSR_SEGMENT_SELECT: selected_ = std::min(value, segments_.size() - 1); break;
      case FAULTLINE_CSR_SEGMENT_START: segment.start = value & ~flags; break;
      case FAULTLINE_CSR_SEGMENT_END: segment.end = value & ~flags; break;
      case FAULTLINE_CSR_SEGMENT_LIMIT: segment.limit = value & ~flags; break;
      case FAULTLINE_CSR_SEGMENT_BASE:
        segment.base = (value & Pte::r) != 0 ? value : value & ~Pte::w;
        break;
      default: return false;
    }
    in_use_ = std::ranges::any_of(segments_, &Segment::valid);
    return true;
  }

 private:
  static constexpr uint64_t flags = line_size - 1;

  struct Segment {
    uint64_t start = 0;
    uint64_t end = 0;
    uint64_t limit = 0;
    uint64_t base = 0;

    bool valid() const { return (base & Pte::v) != 0; }
  };

  std::vector<Segment> segments_;
  uint64_t selected_ = 0;
  bool in_use_ = false;
};

}  // namespace faultline
