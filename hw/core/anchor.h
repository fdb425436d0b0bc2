// What lets a hit skip a modelled TLB and cache without changing a result.
//
// All that a hit changes in a TLB entry or a cache line is when it was last used: LRU order and the
// pseudo-LRU tree are both functions of those times. So each entry and line keeps that time in an
// Anchor. A host-side shortcut that is tied to the anchor stamps it just as a lookup would, and the
// owner cuts every tie whenever the entry or line stops being what it was.
#pragma once

#include <cstdint>

namespace faultline {

// Orders uses. One is shared by all the arrays that one hart's shortcuts stamp.
struct UseClock {
  uint64_t now = 0;
};

class Anchor;

// A shortcut's hold on one anchor. When cut, it spoils the pair of tags that it was made for.
class Tie {
 public:
  static constexpr uint64_t no_tag = UINT64_MAX;

  Tie() = default;
  Tie(const Tie&) = delete;
  Tie& operator=(const Tie&) = delete;

  void guard(uint64_t (&tags)[2]) { tags_ = tags; }
  inline void hold(Anchor& anchor);
  void let_go() {
    if (previous_ == nullptr) return;
    *previous_ = next_;
    if (next_ != nullptr) next_->previous_ = previous_;
    previous_ = nullptr;
  }

 private:
  friend class Anchor;

  uint64_t* tags_ = nullptr;
  Tie* next_ = nullptr;
  Tie** previous_ = nullptr;
};

// Must stay where it is while ties hold it.
class Anchor {
 public:
  Anchor() = default;
  Anchor(const Anchor&) = delete;
  Anchor& operator=(const Anchor&) = delete;

  uint64_t last_use() const { return last_use_; }
  void stamp(uint64_t use) { last_use_ = use; }
  void touch(UseClock& clock) { last_use_ = ++clock.now; }

  void cut_ties() {
    for (Tie* tie = first_; tie != nullptr; tie = tie->next_) {
      tie->tags_[0] = tie->tags_[1] = Tie::no_tag;
      tie->previous_ = nullptr;
    }
    first_ = nullptr;
  }

 private:
  friend class Tie;

  uint64_t last_use_ = 0;
  Tie* first_ = nullptr;
};

void Tie::hold(Anchor& anchor) {
  let_go();
  next_ = anchor.first_;
  if (next_ != nullptr) next_->previous_ = &next_;
  previous_ = &anchor.first_;
  anchor.first_ = this;
}

}  // namespace faultline
