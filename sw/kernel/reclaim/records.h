// What reclaim keeps in each frame, page and address space.
#pragma once

#include "sw/kernel/base/list.h"
#include "sw/policy/page_list.h"

namespace faultline::kernel::reclaim {

struct Account;

// clang-format off
enum class Place : uint8_t {
  nowhere,   // -> policy: admitted.
  policy,    // -> standby, modified: trimmed. -> nowhere: evicted, freed or locked.
  standby,   // -> policy: wanted again. -> nowhere.
  modified,  // -> standby: written. -> policy: wanted again. -> nowhere.
};
// clang-format on

// All zeros is a frame that has not been admitted.
struct FrameRecord {
  policy::Page page;
  Account* owner;          // While a policy holds it.
  Link<FrameRecord> link;  // On its owner's list, or on the standby or the modified list.
  Place place;
  bool referenced;  // R, which the sampling of working sets has taken before the policy saw it.
  bool invalid;     // Unmapped for the policy, and not wanted since.
  bool prefetched;  // Read before anybody wanted it, and not wanted since.
};

// Outlives evictions.
struct PageRecord {
  uint64_t seen_in = 0;  // The epoch of a WorkingSet in which it was last seen in use,
  uint32_t seen_by = 0;  // and which set that was.
  bool evicted = false;
};

struct SpaceRecord {
  Account* account = nullptr;
};

}  // namespace faultline::kernel::reclaim
