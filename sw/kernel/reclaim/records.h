// What reclaim keeps in each frame, page and address space.
#pragma once

#include "sw/policy/page_list.h"

namespace faultline::kernel::reclaim {

// Holds anything until admit().
struct FrameRecord {
  policy::Page page;
};

// Outlives evictions.
struct PageRecord {};

struct SpaceRecord {};

}  // namespace faultline::kernel::reclaim
