// Policies that keep a history of each page's R bit as its value, and take the lowest.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

uint64_t count(uint64_t history, bool referenced) { return history + (referenced ? 1 : 0); }
uint64_t age(uint64_t history, bool referenced) { return history >> 1 | (referenced ? 0x80 : 0); }

// Histories change only at a tick, so one sort serves all the faults until the next.
template <uint64_t (*update)(uint64_t history, bool referenced)>
class Sampled final : public ListsPolicy<2> {
 public:
  using ListsPolicy::ListsPolicy;

  Page* choose() override {
    if (!in_order_) lists_[sampled].sort();
    in_order_ = true;
    Page* lowest = first_evictable(lists_[sampled]);
    if (lowest != nullptr && lowest->value == 0) return lowest;
    Page* newcomer = first_evictable(lists_[fresh]);
    return newcomer != nullptr ? newcomer : lowest;
  }

  void tick() override {
    lists_.move_all(fresh, sampled);
    for (Page& page : lists_[sampled]) {
      page.value = update(page.value, memory_.take_referenced(page));
    }
    in_order_ = false;
  }

 private:
  enum : unsigned { fresh, sampled };  // Fresh pages came after the tick, so their history is 0.

  bool in_order_ = true;
};

class AgingOnFault final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  Page* choose() override {
    Page* lowest = nullptr;
    for (Page& page : pages_) {
      page.value = age(page.value, memory_.take_referenced(page));
      if ((lowest == nullptr || page.value < lowest->value) && memory_.evictable(page)) {
        lowest = &page;
      }
    }
    return lowest;
  }
};

}  // namespace

Policy& make_nfu(Slot& slot) { return slot.make<Sampled<count>>(); }
Policy& make_aging(Slot& slot) { return slot.make<Sampled<age>>(); }
Policy& make_aging_on_fault(Slot& slot) { return slot.make<AgingOnFault>(); }

}  // namespace faultline::policy
