// Policies that keep pages in the order of loading.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

class Fifo final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;
  Page* choose() override { return first_evictable(pages_); }
};

class SecondChance final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  Page* choose() override {
    for (uint64_t steps = 2 * pages_.size(); steps > 0; --steps) {
      Page& page = pages_.front();
      if (!memory_.take_referenced(page) && memory_.evictable(page)) return &page;
      pages_.push_back(pages_.pop_front());
    }
    return nullptr;
  }
};

// Not used recently, for a machine without an R bit. With every page valid it is fifo.
class Nur final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  void remove(Page& page) override {
    if (unchecked_ == &page) unchecked_ = pages_.after(page);
    ListPolicy::remove(page);
  }

  Page* choose() override {
    while (unchecked_ != nullptr && memory_.valid(*unchecked_)) {
      unchecked_ = pages_.after(*unchecked_);
    }
    for (Page* page = unchecked_; page != nullptr; page = pages_.after(*page)) {
      if (!memory_.valid(*page) && memory_.evictable(*page)) return page;
    }
    return first_evictable(pages_);
  }

  void tick() override {
    for (Page& page : pages_) memory_.invalidate(page);
    unchecked_ = pages_.first();
  }

 private:
  Page* unchecked_ = nullptr;  // The pages before it are valid, and stay so until the next tick.
};

// The choice is an external pager's. While it offers none, this is fifo, so that paging never
// depends on a process that may itself be waiting for a page.
class User final : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

  Page* choose() override {
    while (Page* page = memory_.advice()) {
      if (memory_.evictable(*page)) return page;
    }
    return first_evictable(pages_);
  }
};

}  // namespace

Policy& make_fifo(Slot& slot) { return slot.make<Fifo>(); }
Policy& make_second_chance(Slot& slot) { return slot.make<SecondChance>(); }
Policy& make_nur(Slot& slot) { return slot.make<Nur>(); }
Policy& make_user(Slot& slot) { return slot.make<User>(); }

}  // namespace faultline::policy
