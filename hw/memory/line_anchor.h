// The Anchor of a first-level cache line; hw/core/anchor.h has the idea. One shortcut at a time can
// hold a line, so there is no list of ties to keep up on every miss.
#pragma once

#include "hw/core/anchor.h"

namespace faultline {

class LineAnchor {
 public:
  uint64_t last_use() const { return last_use_; }
  void stamp(uint64_t use) { last_use_ = use; }
  void touch(UseClock& clock) { last_use_ = ++clock.now; }

  // Cuts off the holder so far, which may be the same: set `tags` afterwards.
  void lend_to(uint64_t (&tags)[2]) {
    cut_tie();
    tags_ = tags;
  }
  // The shortcut may have moved on to another line. Closing it is then needless, but harmless.
  void cut_tie() {
    if (tags_ != nullptr) tags_[0] = tags_[1] = Tie::no_tag;
    tags_ = nullptr;
  }

 private:
  uint64_t last_use_ = 0;
  uint64_t* tags_ = nullptr;
};

}  // namespace faultline
