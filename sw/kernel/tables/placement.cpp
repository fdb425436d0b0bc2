#include "sw/kernel/tables/placement.h"

#include <algorithm>
#include <new>

#include "sw/kernel/base/console.h"

namespace faultline::kernel {
namespace {

unsigned size_class(uint64_t size) { return log2_ceiling(size + 1) - 1; }

}  // namespace

void Placement::start(SegmentFit fit, uint64_t size, uint64_t partitions, Block* records,
                      size_t count) {
  fit_ = fit;
  for (size_t i = 0; i < count; ++i) spare_.push_back(*new (records + i) Block);
  if (fit == SegmentFit::fixed) {
    const uint64_t each = size / partitions;
    for (uint64_t i = 0; i < partitions; ++i) add_hole(nullptr, i * each, each);
    return;
  }
  for (uint64_t offset = 0; offset < size;) {
    const uint64_t left = size - offset;
    const uint64_t piece = fit == SegmentFit::buddy ? uint64_t{1} << size_class(left) : left;
    add_hole(nullptr, offset, piece);
    offset += piece;
  }
}

Placement::Block* Placement::take(uint64_t size) {
  Block* block = choose(size);
  if (block == nullptr) return nullptr;
  class_of(*block).remove(*block);
  block->asked = size;
  if (fit_ == SegmentFit::buddy) {
    while (block->size / 2 >= size && !spare_.empty()) cut(*block, block->size / 2);
  } else if (fit_ != SegmentFit::fixed && block->size > size && !spare_.empty()) {
    cut(*block, size);
  }
  rover_ = block->offset + block->size;
  return block;
}

void Placement::give_back(uint64_t offset) {
  Block* block = blocks_.first();
  while (block != nullptr && block->offset != offset) block = Neighbours::next(*block);
  require(block != nullptr && block->asked != 0, "a segment is released that was never placed");
  block->asked = 0;
  class_of(*block).push_front(*block);
  if (fit_ != SegmentFit::quick) merge_around(*block);
}

Placement::Survey Placement::survey() const {
  Survey survey;
  for (const Block& block : blocks_) {
    if (block.asked != 0) {
      survey.unasked += block.size - block.asked;
    } else {
      survey.free += block.size;
      survey.largest_hole = std::max(survey.largest_hole, block.size);
    }
  }
  return survey;
}

Placement::Block* Placement::choose(uint64_t size) {
  switch (fit_) {
    case SegmentFit::first:
    case SegmentFit::fixed: return first_fit(size, 0, UINT64_MAX);
    case SegmentFit::next: {
      Block* ahead = first_fit(size, rover_, UINT64_MAX);
      return ahead != nullptr ? ahead : first_fit(size, 0, rover_);
    }
    case SegmentFit::best: return extreme_fit(size, false);
    case SegmentFit::worst: return extreme_fit(size, true);
    case SegmentFit::quick: return quick_fit(size);
    case SegmentFit::buddy: return buddy_fit(size);
  }
  return nullptr;
}

// Among the holes whose last page lies in [from, to).
Placement::Block* Placement::first_fit(uint64_t size, uint64_t from, uint64_t to) {
  for (Block& block : blocks_) {
    const uint64_t last = block.offset + block.size - 1;
    if (block.asked != 0 || last < from || last >= to) continue;
    ++steps_;
    if (block.size >= size) return &block;
  }
  return nullptr;
}

// Ties go to the lowest address.
Placement::Block* Placement::extreme_fit(uint64_t size, bool largest) {
  Block* chosen = nullptr;
  for (Block& block : blocks_) {
    if (block.asked != 0) continue;
    ++steps_;
    if (block.size < size) continue;
    if (chosen == nullptr || (largest ? block.size > chosen->size : block.size < chosen->size)) {
      chosen = &block;
    }
  }
  return chosen;
}

// Holes stay as they were freed, ready for the next request of just that size. Only when nothing
// fits are they merged.
Placement::Block* Placement::quick_fit(uint64_t size) {
  for (Block& hole : holes_[size_class(size)]) {
    ++steps_;
    if (hole.size == size) return &hole;
  }
  if (Block* hole = first_fit(size, 0, UINT64_MAX)) return hole;
  for (Block* block = blocks_.first(); block != nullptr; block = Neighbours::next(*block)) {
    if (block->asked == 0) block = &merge_around(*block);
  }
  return first_fit(size, 0, UINT64_MAX);
}

Placement::Block* Placement::buddy_fit(uint64_t size) {
  for (unsigned order = log2_ceiling(size); order < size_classes; ++order) {
    if (holes_[order].empty()) continue;
    ++steps_;
    return holes_[order].first();
  }
  return nullptr;
}

void Placement::add_hole(Block* before, uint64_t offset, uint64_t size) {
  Block& hole = *spare_.pop_front();
  hole.offset = offset;
  hole.size = size;
  hole.asked = 0;
  blocks_.insert_before(before, hole);
  class_of(hole).push_front(hole);
}

// What lies beyond `size` becomes a hole.
void Placement::cut(Block& block, uint64_t size) {
  add_hole(Neighbours::next(block), block.offset + size, block.size - size);
  block.size = size;
}

bool Placement::may_merge(const Block* low, const Block* high) const {
  if (low == nullptr || high == nullptr || low->asked != 0 || high->asked != 0) return false;
  if (fit_ != SegmentFit::buddy) return fit_ != SegmentFit::fixed;
  return low->size == high->size && (low->offset & low->size) == 0;
}

// Returns the hole that `hole` has become part of.
Placement::Block& Placement::merge_around(Block& hole) {
  for (Block* low = &hole;;) {
    if (may_merge(Neighbours::previous(*low), low)) low = Neighbours::previous(*low);
    Block* high = Neighbours::next(*low);
    if (!may_merge(low, high)) return *low;
    class_of(*low).remove(*low);
    class_of(*high).remove(*high);
    blocks_.remove(*high);
    spare_.push_front(*high);
    low->size += high->size;
    class_of(*low).push_front(*low);
  }
}

Placement::Peers& Placement::class_of(const Block& hole) { return holes_[size_class(hole.size)]; }

}  // namespace faultline::kernel
