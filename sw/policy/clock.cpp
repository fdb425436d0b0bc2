// Policies with a hand that moves round the frames. A new page lies just behind the hand, which is
// where the victim that made room for it lay.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

class Clock final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  Page* choose() override {
    for (uint64_t steps = 2 * pages_.size(); steps > 0; --steps) {
      Page& page = pages_.rotate();
      if (!memory_.take_referenced(page) && memory_.evictable(page)) return &page;
    }
    return nullptr;
  }
};

}  // namespace

Policy& make_clock(Slot& slot) { return slot.make<Clock>(); }

}  // namespace faultline::policy
