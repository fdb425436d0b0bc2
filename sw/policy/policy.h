// The interface of a page replacement policy. The same source compiles into the kernel and into the
// host's trace replay, so it is freestanding: no allocation, exceptions or floating point.
//
// A policy only chooses. Whoever runs it owns the frames, and implements Memory to tell it about
// them. Under a local scope each process has an instance of its own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

#include "sw/policy/list.h"
#include "sw/policy/page_list.h"

namespace faultline::policy {

// What a policy can learn about a resident page, and do to it.
class Memory {
 public:
  // False while the page is pinned or in transfer.
  virtual bool evictable(Page& page) = 0;

  // R. The access that loaded a page has set it.
  virtual bool referenced(Page& page) = 0;
  virtual bool take_referenced(Page& page) = 0;  // Reads R and clears it.
  // Reads M and clears it. The page stays dirty until it has been written.
  virtual bool take_modified(Page& page) = 0;
  virtual bool dirty(Page& page) = 0;
  // Starts writing a dirty page back, unless the disk has too much to do; the page stays resident.
  virtual bool start_write(Page& page) = 0;

  // The next touch of an invalid page is a minor fault, which makes it valid again.
  virtual void invalidate(Page& page) = 0;
  virtual bool valid(Page& page) = 0;

  // How long the page's process has run, in the unit of Tuning::window.
  virtual uint64_t virtual_time(Page& page) = 0;
  // With needs::uses: a stamp that grows with each access to any page.
  virtual uint64_t last_use(Page& page) = 0;
  // With needs::pager: the external pager's next choice, or null if it has none.
  virtual Page* advice() = 0;

 protected:
  ~Memory() = default;
};

struct Tuning {
  uint64_t seed = 1;
  uint64_t window = 0;        // Of the working set.
  uint64_t hand_spread = 0;   // In frames; 0 is half of those that the policy holds.
  bool told_of_uses = false;  // Policy::used is called, so Memory::last_use need not be read.
};

class Policy {
 public:
  Policy(Memory& memory, const Tuning& tuning) : memory_(memory), tuning_(tuning) {}
  Policy(const Policy&) = delete;
  Policy& operator=(const Policy&) = delete;

  // The page has been loaded. Its value and state start at 0.
  void admit(Page& page) {
    page = {.previous = nullptr, .next = nullptr, .value = 0, .order = loads_++, .state = 0};
    insert(page);
  }
  // The page has been evicted, freed or locked.
  virtual void remove(Page& page) = 0;
  // An evictable page, which the policy holds until it is removed. Null if there is none now.
  virtual Page* choose() = 0;

  virtual void tick() {}                // With needs::ticks.
  virtual void used(Page& /*page*/) {}  // With needs::uses and Tuning::told_of_uses: each hit.

 protected:
  ~Policy() = default;
  virtual void insert(Page& page) = 0;

  Page* first_evictable(const PageList& pages) {
    for (Page& page : pages) {
      if (memory_.evictable(page)) return &page;
    }
    return nullptr;
  }

  Memory& memory_;
  const Tuning& tuning_;

 private:
  uint64_t loads_ = 0;
};

// The base of a policy that keeps all its pages in one list, which new pages join at the back.
class ListPolicy : public Policy {
 public:
  using Policy::Policy;
  void remove(Page& page) override { pages_.remove(page); }

 protected:
  ~ListPolicy() = default;
  void insert(Page& page) override { pages_.push_back(page); }

  PageList pages_;
};

// The base of a policy that keeps its pages in several lists. New pages join list 0.
template <unsigned count, class List = PageList>
class ListsPolicy : public Policy {
 public:
  using Policy::Policy;
  void remove(Page& page) override { lists_.remove(page); }

 protected:
  ~ListsPolicy() = default;
  void insert(Page& page) override { lists_.push_back(0, page); }

  PageLists<count, List> lists_;
};

// Room for any one policy, which needs no destruction. `memory` and `tuning` must outlive it.
class Slot {
 public:
  Slot(Memory& memory, const Tuning& tuning) : memory_(memory), tuning_(tuning) {}
  Slot(const Slot&) = delete;
  Slot& operator=(const Slot&) = delete;

  template <class Chosen>
  Policy& make() {
    static_assert(sizeof(Chosen) <= sizeof(bytes_), "this policy needs a larger Slot");
    static_assert(alignof(Chosen) <= alignof(uint64_t));
    return *new (bytes_) Chosen(memory_, tuning_);
  }

 private:
  Memory& memory_;
  const Tuning& tuning_;
  alignas(uint64_t) std::byte bytes_[128];
};

// What a policy asks of whoever runs it, beyond R and M.
namespace needs {
constexpr unsigned nothing = 0;
constexpr unsigned ticks = 1;
constexpr unsigned uses = 2;
constexpr unsigned pager = 4;
}  // namespace needs

struct Kind {
  const char* name;
  Policy& (*make)(Slot&);
  unsigned needs;
  const char* help;
};

#define FAULTLINE_POLICY_MAKER(name, make, ...) Policy& make(Slot& slot);
FAULTLINE_POLICIES(FAULTLINE_POLICY_MAKER)
#undef FAULTLINE_POLICY_MAKER

#define FAULTLINE_POLICY_KIND(...) {__VA_ARGS__},
inline constexpr Kind kinds[] = {FAULTLINE_POLICIES(FAULTLINE_POLICY_KIND)};
#undef FAULTLINE_POLICY_KIND

}  // namespace faultline::policy
