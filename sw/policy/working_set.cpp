// Policies that take a page outside its process's working set. A page's value is the virtual time
// at which a scan last found it referenced.
#include "sw/policy/policy.h"

namespace faultline::policy {
namespace {

class Stamping : public ListPolicy {
 public:
  using ListPolicy::ListPolicy;

 protected:
  ~Stamping() = default;

  void insert(Page& page) override {
    page.value = memory_.virtual_time(page);
    ListPolicy::insert(page);
  }

  // Stamps the page if R is set, and tells whether it has left the working set.
  bool scan(Page& page) {
    if (memory_.take_referenced(page)) page.value = memory_.virtual_time(page);
    return age(page) > tuning_.window;
  }

  Page* oldest() {
    Page* found = nullptr;
    uint64_t found_age = 0;
    for (Page& page : pages_) {
      const uint64_t page_age = age(page);
      const bool older = found == nullptr || page_age > found_age ||
                         (page_age == found_age && page.order < found->order);
      if (!older || !memory_.evictable(page)) continue;
      found = &page;
      found_age = page_age;
    }
    return found;
  }

 private:
  uint64_t age(Page& page) { return memory_.virtual_time(page) - page.value; }
};

class WorkingSet final : public Stamping {
 public:
  using Stamping::Stamping;

  Page* choose() override {
    Page* victim = nullptr;
    for (Page& page : pages_) {
      if (scan(page) && victim == nullptr && memory_.evictable(page)) victim = &page;
    }
    return victim != nullptr ? victim : oldest();
  }
};

class WsClock final : public Stamping {
 public:
  using Stamping::Stamping;

  Page* choose() override {
    bool writing = false;
    if (Page* page = go_round(writing)) return page;
    // A write that has been started will yield a better victim than any page in the working set.
    return writing ? go_round(writing) : oldest();
  }

 private:
  Page* go_round(bool& writing) {
    for (uint64_t steps = pages_.size(); steps > 0; --steps) {
      Page& page = pages_.rotate();
      if (!scan(page) || !memory_.evictable(page)) continue;
      if (!memory_.dirty(page)) return &page;
      if (memory_.start_write(page)) writing = true;
    }
    return nullptr;
  }
};

}  // namespace

Policy& make_working_set(Slot& slot) { return slot.make<WorkingSet>(); }
Policy& make_wsclock(Slot& slot) { return slot.make<WsClock>(); }

}  // namespace faultline::policy
