// Least recently used: exactly, and as two lists approximate it.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

// Told of every use, this is one list. The kernel is not, and reads stamps instead: a page's value
// is its stamp at the latest sort, so the first sorted page whose stamp has not moved is the
// victim. Pages that were used or loaded since are newer than any such page, and wait for the next
// sort.
class Lru final : public ListsPolicy<2> {
 public:
  using ListsPolicy::ListsPolicy;

  void used(Page& page) override {
    lists_[newer].remove(page);
    lists_[newer].push_back(page);
  }

  Page* choose() override {
    if (tuning_.told_of_uses) return first_evictable(lists_[newer]);
    if (Page* page = first_unmoved()) return page;
    lists_.move_all(newer, sorted);
    for (Page& page : lists_[sorted]) page.value = memory_.last_use(page);
    lists_[sorted].sort();
    return first_evictable(lists_[sorted]);
  }

 private:
  enum : unsigned { newer, sorted };

  Page* first_unmoved() {
    for (Page* next = lists_[sorted].first(); next != nullptr;) {
      Page& page = *next;
      next = lists_[sorted].after(page);
      if (memory_.last_use(page) != page.value) {
        lists_.move_to(newer, page);
      } else if (memory_.evictable(page)) {
        return &page;
      }
    }
    return nullptr;
  }
};

// The front of each list is its tail. R is all that tells of a reference, so the first R found at
// the inactive tail, which the loading access set, only earns the page another turn; the second
// promotes it. The active list gives up unreferenced pages while it is the longer one.
class TwoList final : public ListsPolicy<2> {
 public:
  using ListsPolicy::ListsPolicy;

  Page* choose() override {
    for (uint64_t steps = 3 * (lists_[inactive].size() + lists_[active].size()); steps > 0;
         --steps) {
      while (lists_[active].size() > lists_[inactive].size()) age_active_tail();
      Page& page = lists_[inactive].rotate();
      if (!memory_.take_referenced(page)) {
        if (memory_.evictable(page)) return &page;
      } else if (++page.value >= references_to_promote) {
        lists_.move_to(active, page);
      }
    }
    return first_evictable(lists_[active]);
  }

 private:
  enum : unsigned { inactive, active };
  static constexpr uint64_t references_to_promote = 2;

  void age_active_tail() {
    Page& page = lists_[active].rotate();
    if (!memory_.take_referenced(page)) lists_.move_to(inactive, page);
  }
};

}  // namespace

Policy& make_lru(Slot& slot) { return slot.make<Lru>(); }
Policy& make_two_list(Slot& slot) { return slot.make<TwoList>(); }

}  // namespace faultline::policy
