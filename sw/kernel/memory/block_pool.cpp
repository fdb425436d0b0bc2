#include "sw/kernel/memory/block_pool.h"

#include <algorithm>

#include "sw/kernel/base/console.h"

namespace faultline::kernel {

constinit Permanent<BlockPool> swap_pool;
constinit Permanent<BlockPool> file_pool;

void BlockPool::start(const char* name, Block first, uint64_t blocks) {
  name_ = name;
  first_ = cursor_ = reserved_end_ = first;
  end_ = first + blocks;
}

uint64_t BlockPool::finish() {
  taken_.clear();
  gaps_.clear();
  return used_;
}

Block BlockPool::find_free(uint64_t from) const {
  for (; from < end_; from = round_down(from, 64) + 64) {
    uint64_t free_bits = ~taken_.get(from / 64) >> from % 64;
    if (free_bits == 0) continue;
    from += __builtin_ctzll(free_bits);
    return from < end_ ? from : no_block;
  }
  return no_block;
}

Block BlockPool::allocate(Block preferred) {
  if (full()) return no_block;
  Block block = preferred;
  if (!contains(block) || taken(block)) {
    // Starting again once half of what lies behind is free keeps both searches and seeks short.
    if (failures_ == 0 && cursor_ > reserved_end_ + 2 * (used_ + retired_) + 64) cursor_ = first_;
    block = find_free(std::max(cursor_, reserved_end_));
    if (block == no_block) block = find_free(first_);
    cursor_ = block + 1;
  }
  starved_ = !taken_.set(block / 64, taken_.get(block / 64) | uint64_t{1} << block % 64);
  if (starved_) return no_block;
  peak_ = std::max(peak_, ++used_);
  return block;
}

void BlockPool::release(Block block) {
  if (!contains(block)) return;
  require(taken(block), "a free block was freed");
  --used_;
  uint64_t rest = taken_.get(block / 64) & ~(uint64_t{1} << block % 64);
  if (rest == 0 || !taken_.set(block / 64, rest)) taken_.erase(block / 64);
}

void BlockPool::retire(Block block) {
  if (!contains(block)) return;
  --used_;
  ++retired_;
  // Damage comes in patches, so each failure in a row leaps twice as far.
  uint64_t leap = uint64_t{1} << failures_ % 32;
  cursor_ = first_ + (block - first_ + leap) % capacity();
  if (++failures_ == most_failures) log(name_, " is out of use: its writes keep failing");
}

Block BlockPool::reserve(uint64_t blocks) {
  for (Run& gap : gaps_) {
    if (gap.end - gap.first < blocks) continue;
    Block first = gap.first;
    gap.first += blocks;
    if (gap.first == gap.end) gaps_.erase(&gap, &gap + 1);
    return first;
  }
  if (end_ - reserved_end_ < blocks) return no_block;
  return std::exchange(reserved_end_, reserved_end_ + blocks);
}

void BlockPool::unreserve(Block first, uint64_t blocks) {
  if (!gaps_.make_room(1)) return;
  Run* after = std::ranges::find_if(gaps_, [&](const Run& gap) { return gap.first > first; });
  Run* run = gaps_.insert(after, {first, static_cast<Block>(first + blocks)});
  if (run != gaps_.begin() && run[-1].end == run->first) --run;
  while (run + 1 != gaps_.end() && run->end == run[1].first) {
    run->end = run[1].end;
    gaps_.erase(run + 1, run + 2);
  }
  if (run->end == reserved_end_) {
    reserved_end_ = run->first;
    gaps_.erase(run, run + 1);
  }
}

}  // namespace faultline::kernel
