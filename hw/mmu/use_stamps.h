// The hardware behind exact LRU: a counter of U-mode accesses, and for each frame of DRAM its value
// at the latest access there. Stamping takes no time. sw/abi/mmu_csrs.h has the registers.
#pragma once

#include <optional>
#include <vector>

#include "hw/core/types.h"
#include "sw/abi/mmu_csrs.h"

namespace faultline {

class UseStamps {
 public:
  explicit UseStamps(unsigned page_bits) : page_bits_(page_bits) {}

  bool enabled() const { return enabled_; }

  void stamp(PhysAddr address) {
    if (address - dram_base >= largest_dram) return;
    const uint64_t frame = frame_of(address);
    if (frame / block_size >= blocks_.size()) blocks_.resize(frame / block_size + 1);
    std::vector<uint64_t>& block = blocks_[frame / block_size];
    if (block.empty()) block.resize(block_size);
    block[frame % block_size] = ++uses_;
  }

  std::optional<uint64_t> read_csr(unsigned number) const {
    switch (number) {
      case FAULTLINE_CSR_USE_ENABLE: return enabled_;
      case FAULTLINE_CSR_USE_FRAME: return selected_.value;
      case FAULTLINE_CSR_USE_STAMP: return stamp_of(frame_of(selected_));
      default: return std::nullopt;
    }
  }

  void write_csr(unsigned number, uint64_t value) {
    if (number == FAULTLINE_CSR_USE_ENABLE) enabled_ = (value & 1) != 0;
    if (number == FAULTLINE_CSR_USE_FRAME) selected_ = PhysAddr{value};
    if (number == FAULTLINE_CSR_USE_STAMP) stamp(selected_);
  }

 private:
  static constexpr uint64_t largest_dram = 1024 * gib;
  static constexpr uint64_t block_size = 4096;

  uint64_t frame_of(PhysAddr address) const { return (address - dram_base) >> page_bits_; }

  uint64_t stamp_of(uint64_t frame) const {
    if (frame / block_size >= blocks_.size() || blocks_[frame / block_size].empty()) return 0;
    return blocks_[frame / block_size][frame % block_size];
  }

  unsigned page_bits_;
  bool enabled_ = false;
  PhysAddr selected_;
  uint64_t uses_ = 0;
  std::vector<std::vector<uint64_t>> blocks_;  // Only those with a stamp take host memory.
};

}  // namespace faultline
