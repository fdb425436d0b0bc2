// Where each page was last found. It only serves to start the host's own cache misses early, so a
// wrong guess costs nothing but host time.
#pragma once

#include <array>

#include "hw/core/types.h"

namespace faultline {

struct LikelyFrames : std::array<uint32_t, 1 << 16> {
  static constexpr unsigned page_bits = 12;
  static constexpr uint64_t page_size = uint64_t{1} << page_bits;

  uint32_t& of(VirtAddr address) { return (*this)[address.value / page_size % size()]; }
  PhysAddr guess(VirtAddr address) {
    return PhysAddr{of(address) * page_size + address.value % page_size};
  }
  void note(VirtAddr address, PhysAddr place) {
    of(address) = static_cast<uint32_t>(place.value / page_size);
  }
};

}  // namespace faultline
