// An area of the disk that is handed out a block at a time: swap, or the space for new files.
#pragma once

#include "sw/kernel/base/ref.h"
#include "sw/kernel/base/sparse_array.h"
#include "sw/kernel/base/vector.h"
#include "sw/kernel/memory/page.h"

namespace faultline::kernel {

class BlockPool {
 public:
  void start(const char* name, Block first, uint64_t blocks);
  // At shutdown: drops its own records, and returns how many blocks are still in use.
  uint64_t finish();

  uint64_t capacity() const { return end_ - first_; }
  uint64_t used() const { return used_; }
  uint64_t peak() const { return peak_; }
  bool full() const {
    return used_ + retired_ == capacity() || failures_ >= most_failures || starved_;
  }

  // `preferred` if that is free, else the next free block after the last one; or no_block.
  Block allocate(Block preferred = no_block);
  // These two ignore a block from elsewhere. A retired block is never used again.
  void release(Block block);
  void retire(Block block);
  // The same for so many blocks whose numbers have been lost.
  void write_off(uint64_t blocks) {
    used_ -= blocks;
    retired_ += blocks;
  }
  void write_succeeded() { failures_ = 0; }
  void memory_freed() { starved_ = false; }

  // Static swap: a run of blocks that allocate() avoids while it can, unless they are preferred.
  // no_block if there is no such run. It may be given back in parts.
  Block reserve(uint64_t blocks);
  void unreserve(Block first, uint64_t blocks);

 private:
  // After so many failed blocks in a row the whole area counts as broken.
  static constexpr unsigned most_failures = 64;

  struct Run {
    Block first;
    Block end;
  };

  bool contains(Block block) const { return block >= first_ && block < end_; }
  bool taken(Block block) const { return (taken_.get(block / 64) >> block % 64 & 1) != 0; }
  Block find_free(uint64_t from) const;

  const char* name_ = nullptr;
  Block first_ = no_block;
  Block end_ = no_block;
  Block cursor_ = no_block;
  Block reserved_end_ = no_block;  // Nothing above it is reserved.
  SparseWords taken_;              // A bit for each block.
  Vector<Run> gaps_;               // Unreserved runs below reserved_end_, in order.
  uint64_t used_ = 0;
  uint64_t retired_ = 0;
  uint64_t peak_ = 0;
  unsigned failures_ = 0;
  bool starved_ = false;  // There was no memory to record a block.
};

extern constinit Permanent<BlockPool> swap_pool;
extern constinit Permanent<BlockPool> file_pool;

inline BlockPool& pool_of(const Page& page) { return page.in_file ? *file_pool : *swap_pool; }

}  // namespace faultline::kernel
