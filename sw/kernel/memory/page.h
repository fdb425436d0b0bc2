// A page of a program's memory or of a file, wherever its bytes are now: in a frame, in a block of
// the disk, in both, or nowhere because they are all zero.
#pragma once

#include "sw/kernel/memory/frame.h"

namespace faultline::kernel {

// The disk is divided into blocks of a page. Block 0 never holds one.
using Block = uint32_t;
constexpr Block no_block = 0;

struct Page {
  Frame* frame = nullptr;
  uint64_t id = 0;  // Never given to another page.
  Block block = no_block;
  Block home = no_block;  // The slot that static swap has reserved for it.
  // Address spaces and stores that refer to it. After a fork this is also the count on
  // its swap slot.
  uint32_t holders = 1;
  bool in_store = false;    // It is part of a file or of shared memory, and not private.
  bool in_file = false;     // Its block is a file's, not a swap slot.
  bool cut_off = false;     // Its file has been truncated below it.
  bool unreadable = false;  // The read into its present frame has failed.
  reclaim::PageRecord record = {};
};

}  // namespace faultline::kernel
