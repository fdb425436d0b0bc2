// The Anchor of a first-level cache line; hw/core/anchor.h has the idea. One shortcut at a time can
// hold a line, so there is no list of ties to keep up on every miss.
#pragma once

#include "hw/core/anchor.h"

namespace faultline {

struct LineAnchor {
  // A line that no shortcut holds is lent to a spare pair of tags, which saves a branch.
  explicit LineAnchor(uint64_t (&spare)[2]) : holder(spare) {}

  // Closes the shortcut that held it so far, so set `tags` afterwards. That one may have moved on
  // to another line; closing it is then needless, but harmless.
  void lend_to(uint64_t (&tags)[2]) {
    holder[0] = holder[1] = Tie::no_tag;
    holder = tags;
  }

  // All that a hit can change.
  uint64_t last_use = 0;
  bool dirty = false;

  uint64_t* holder;
};

}  // namespace faultline
