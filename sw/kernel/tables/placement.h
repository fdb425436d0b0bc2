// Places blocks of any size in one contiguous pool, by one of the classic fits. Sizes are in pages.
#pragma once

#include "sw/abi/mmu_settings.h"
#include "sw/kernel/base/list.h"
#include "sw/kernel/base/types.h"

namespace faultline::kernel {

class Placement {
 public:
  struct Block {
    uint64_t offset = 0;
    uint64_t size = 0;
    uint64_t asked = 0;  // 0 in a hole.
    Link<Block> neighbours;
    Link<Block> peers;  // Among the holes of its size class, or the spare records.
  };

  struct Survey {
    uint64_t free = 0;
    uint64_t largest_hole = 0;
    uint64_t unasked = 0;  // Given beyond what was asked.
  };

  // There are at least `partitions` records, and one for each bit of `size`. When they run out,
  // holes are given away whole.
  void start(SegmentFit fit, uint64_t size, uint64_t partitions, Block* records, size_t count);

  // Null when no hole is large enough.
  Block* take(uint64_t size);
  void give_back(uint64_t offset);

  Survey survey() const;
  // How many holes take() has looked at.
  uint64_t steps() const { return steps_; }

 private:
  using Peers = List<Block, &Block::peers>;
  using Neighbours = List<Block, &Block::neighbours>;

  static constexpr unsigned size_classes = 32;

  Block* choose(uint64_t size);
  Block* first_fit(uint64_t size, uint64_t from, uint64_t to);
  Block* extreme_fit(uint64_t size, bool largest);
  Block* quick_fit(uint64_t size);
  Block* buddy_fit(uint64_t size);

  void add_hole(Block* before, uint64_t offset, uint64_t size);
  void cut(Block& block, uint64_t size);
  bool may_merge(const Block* low, const Block* high) const;
  Block& merge_around(Block& hole);
  Peers& class_of(const Block& hole);

  SegmentFit fit_ = SegmentFit::first;
  Neighbours blocks_;
  Peers holes_[size_classes];  // Class n has the sizes from 2^n up to 2^(n+1).
  Peers spare_;
  uint64_t rover_ = 0;  // Where the latest block ended.
  uint64_t steps_ = 0;
};

}  // namespace faultline::kernel
