// A page of a program's memory or of a file, wherever its bytes are now: in a frame, in a block of
// the disk, in both, or nowhere because they are all zero.
#pragma once

#include "sw/kernel/memory/frame.h"

namespace faultline::kernel {

class Store;

// The disk is divided into blocks of a page. Block 0 never holds one.
using Block = uint32_t;
constexpr Block no_block = 0;

struct Page {
  Frame* frame = nullptr;
  Store* store = nullptr;  // The file or shared memory that it is part of; null if it is private.
  uint64_t id = 0;         // Never given to another page.
  Block block = no_block;
  Block home = no_block;  // The slot that static swap has reserved for it.
  // Address spaces, stores and transfers that refer to it. After a fork this is also the count on
  // its swap slot.
  uint32_t holders = 1;
  bool in_file = false;     // Its block is a file's, not a swap slot.
  bool cut_off = false;     // Its file has been truncated below it.
  bool unreadable = false;  // The disk has lost it.
  reclaim::PageRecord record = {};
};

}  // namespace faultline::kernel
