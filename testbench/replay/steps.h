// A trace as the models take it: its pages numbered densely in the order of first touch, so that
// each model finds its state for a page by an index.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "hw/core/outcome.h"

namespace faultline::replay {

using PageIndex = uint32_t;

class Step {
 public:
  enum Kind : uint32_t { read, write, free };
  static constexpr PageIndex most_pages = 1 << 30;

  Step() = default;
  Step(PageIndex page, Kind kind) : bits_(page << 2 | kind) {}
  PageIndex page() const { return bits_ >> 2; }
  Kind kind() const { return static_cast<Kind>(bits_ & 3); }

 private:
  uint32_t bits_ = 0;
};

struct Steps {
  std::span<const Step> steps;
  PageIndex pages = 0;  // Every index so far lies below this.
  bool counted = true;  // False outside the region of interest, where steps only warm the model.
};

struct PageName {
  uint64_t number = 0;
  uint32_t space = 0;

  friend bool operator==(const PageName&, const PageName&) = default;
};

// An open-addressed table, because this lookup is most of what a hit costs.
class PageIndexer {
 public:
  PageIndex size() const { return static_cast<PageIndex>(names_.size()); }
  const PageName& name(PageIndex page) const { return names_[page]; }

  PageIndex index_of(PageName name) {
    const Entry& entry = find(name);
    return entry.page != absent ? entry.page : add(name);
  }

 private:
  static constexpr PageIndex absent = UINT32_MAX;

  struct Entry {
    uint64_t number = 0;
    uint32_t space = 0;
    PageIndex page = absent;
  };

  Entry& find(PageName name) {
    constexpr uint64_t golden_ratio = 0x9e37'79b9'7f4a'7c15;
    const uint64_t key = name.number ^ name.number >> 32 ^ uint64_t { name.space } << 40;
    for (uint64_t place = key * golden_ratio >> (64 - bits_);; ++place) {
      Entry& entry = table_[place & (table_.size() - 1)];
      if (PageName{entry.number, entry.space} == name || entry.page == absent) return entry;
    }
  }

  [[gnu::noinline]] PageIndex add(PageName name) {
    if (size() == Step::most_pages) throw InputError("the trace has more than 2^30 pages");
    names_.push_back(name);
    const bool crowded = 2 * names_.size() > table_.size();
    if (crowded) table_.assign(size_t{1} << ++bits_, {});
    for (PageIndex page = crowded ? 0 : size() - 1; page < size(); ++page) {
      find(names_[page]) = {names_[page].number, names_[page].space, page};
    }
    return size() - 1;
  }

  unsigned bits_ = 10;
  std::vector<Entry> table_{size_t{1} << bits_};
  std::vector<PageName> names_;
};

}  // namespace faultline::replay
