// Policies that draw their victim.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

// Pages numbered from 1, in no order, without memory of its own: a binary tree in which the bits of
// a page's number, from the lowest, spell the way to it. A page's value is its number.
class PageBag {
 public:
  bool empty() const { return size_ == 0; }
  uint64_t size() const { return size_; }
  Page& at(uint64_t number) { return *link_to(number); }
  Page& front() { return at(size_); }

  void push_back(Page& page) {
    page.previous = page.next = nullptr;
    page.value = ++size_;
    link_to(size_) = &page;
  }
  void remove(Page& page) {
    Page& last = at(size_);
    link_to(size_--) = nullptr;
    if (&last == &page) return;
    last.previous = page.previous;
    last.next = page.next;
    last.value = page.value;
    link_to(page.value) = &last;
  }

 private:
  Page*& link_to(uint64_t number) {
    Page** link = &root_;
    for (; number > 1; number /= 2) link = number % 2 == 0 ? &(*link)->previous : &(*link)->next;
    return *link;
  }

  Page* root_ = nullptr;
  uint64_t size_ = 0;
};

// Knuth's 64-bit linear congruential generator, of which only the high bits are used.
class Dice {
 public:
  explicit Dice(uint64_t seed) : state_(seed) {}

  // From 1 to `sides`.
  uint64_t roll(uint64_t sides) {
    state_ = state_ * 6364136223846793005 + 1442695040888963407;
    return static_cast<uint64_t>(__uint128_t{state_} * sides >> 64) + 1;
  }

 private:
  uint64_t state_;
};

class Random final : public ListsPolicy<1, PageBag> {
 public:
  using ListsPolicy::ListsPolicy;

  Page* choose() override {
    PageBag& pages = lists_[0];
    const uint64_t start = dice_.roll(pages.size());
    for (uint64_t step = 0; step < pages.size(); ++step) {
      Page& page = pages.at((start + step) % pages.size() + 1);
      if (memory_.evictable(page)) return &page;
    }
    return nullptr;
  }

 private:
  Dice dice_{tuning_.seed};
};

// Not recently used. Between ticks a page's class only rises, so each page is filed under a class
// that it has at least, and a page that is drawn and found to be higher is filed again. That draws
// evenly from the lowest class without reading the bits of every page at every fault.
class Nru final : public ListsPolicy<5, PageBag> {
 public:
  using ListsPolicy::ListsPolicy;

  Page* choose() override {
    Page* victim = nullptr;
    for (unsigned rank = 0; rank < classes && victim == nullptr; ++rank) victim = draw(rank);
    lists_.move_all(pinned, 0);
    return victim;
  }

  void tick() override {
    for (unsigned rank = 1; rank < classes; ++rank) lists_.move_all(rank, 0);
    for (uint64_t number = 1; number <= lists_[0].size(); ++number) {
      memory_.take_referenced(lists_[0].at(number));
    }
  }

 private:
  static constexpr unsigned classes = 4;
  static constexpr unsigned pinned = classes;  // Set aside during one choice.

  Page* draw(unsigned rank) {
    while (!lists_[rank].empty()) {
      Page& page = lists_[rank].at(dice_.roll(lists_[rank].size()));
      const unsigned found = (memory_.referenced(page) ? 2 : 0) + (memory_.dirty(page) ? 1 : 0);
      if (found <= rank && memory_.evictable(page)) return &page;
      lists_.move_to(found > rank ? found : pinned, page);
    }
    return nullptr;
  }

  Dice dice_{tuning_.seed};
};

}  // namespace

Policy& make_random(Slot& slot) { return slot.make<Random>(); }
Policy& make_nru(Slot& slot) { return slot.make<Nru>(); }

}  // namespace faultline::policy
