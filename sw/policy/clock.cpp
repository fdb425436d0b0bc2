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

// The state `marked` is a page that is dirty with M clear, which Memory remembers.
class ThirdChance final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  Page* choose() override {
    for (uint64_t steps = 3 * pages_.size(); steps > 0; --steps) {
      Page& page = pages_.rotate();
      if (memory_.take_referenced(page) || memory_.take_modified(page)) continue;
      if (memory_.evictable(page)) return &page;
    }
    return nullptr;
  }
};

// The ring is two lists, each with a hand at its front.
class TwoHandedClock final : public ListsPolicy<2> {
 public:
  using ListsPolicy::ListsPolicy;

  Page* choose() override {
    const uint64_t frames = lists_[leading].size() + lists_[trailing].size();
    if (frames == 0) return nullptr;
    const uint64_t wanted = tuning_.hand_spread != 0 ? tuning_.hand_spread : frames / 2;
    set_spread(wanted < frames ? wanted : frames - 1);

    for (uint64_t steps = 2 * frames; steps > 0; --steps) {
      Page& cleared = lists_[leading].front();
      memory_.take_referenced(cleared);
      lists_.move_to(trailing, cleared);

      Page& page = lists_[trailing].front();
      lists_.move_to(leading, page);
      if (!memory_.referenced(page) && memory_.evictable(page)) return &page;
    }
    return nullptr;
  }

 private:
  enum : unsigned { leading, trailing };

  void set_spread(uint64_t frames) {
    while (lists_[trailing].size() < frames) lists_.move_to(trailing, lists_[leading].front());
    while (lists_[trailing].size() > frames) lists_.move_to(leading, lists_[trailing].front());
  }
};

}  // namespace

Policy& make_clock(Slot& slot) { return slot.make<Clock>(); }
Policy& make_third_chance(Slot& slot) { return slot.make<ThirdChance>(); }
Policy& make_two_handed_clock(Slot& slot) { return slot.make<TwoHandedClock>(); }

}  // namespace faultline::policy
