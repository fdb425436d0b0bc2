// The orders from which a TLB picks its victims. Each operation takes constant time, or time in the
// logarithm of the ways, so a wide TLB costs the host no more than a narrow one.
#pragma once

#include <cstdint>
#include <vector>

namespace faultline {

// Members in order of use, in rings. A ring is known by its oldest member, which the caller keeps.
class RecencyRings {
 public:
  // Adds a ring of `count` members, numbered on from the last, and returns its oldest.
  uint32_t add_ring(uint32_t count) {
    const auto first = static_cast<uint32_t>(links_.size());
    for (uint32_t i = 0; i < count; ++i) {
      links_.push_back({first + (i + count - 1) % count, first + (i + 1) % count});
    }
    return first;
  }

  // That of the newest is the oldest. So using the oldest makes this the oldest, and that is all.
  uint32_t next_newer(uint32_t member) const { return links_[member].newer; }

  void use(uint32_t member, uint32_t& oldest) {
    Link& link = links_[member];
    if (member == oldest) {
      oldest = link.newer;
      return;
    }
    if (link.newer == oldest) return;
    links_[link.older].newer = link.newer;
    links_[link.newer].older = link.older;
    link = {links_[oldest].older, oldest};
    links_[link.older].newer = member;
    links_[oldest].older = member;
  }

 private:
  struct Link {
    uint32_t older;
    uint32_t newer;
  };

  std::vector<Link> links_;
};

// Pseudo-LRU: each node of a binary tree over the ways points away from the latest use below it.
// A node splits n ways into a lower n / 2 and the rest, and is kept at the first of the rest.
class PlruTrees {
 public:
  explicit PlruTrees(uint32_t members) : points_up_(members) {}

  void use(uint32_t member, uint32_t first, uint32_t count) {
    while (count > 1) {
      const uint32_t middle = first + count / 2;
      points_up_[middle] = member < middle;
      descend(member >= middle, first, count);
    }
  }

  uint32_t victim(uint32_t first, uint32_t count) const {
    while (count > 1) descend(points_up_[first + count / 2] != 0, first, count);
    return first;
  }

 private:
  static void descend(bool up, uint32_t& first, uint32_t& count) {
    first += up * (count / 2);
    count = (count + up) / 2;
  }

  std::vector<uint8_t> points_up_;
};

}  // namespace faultline
