// Reading pages before they are wanted: those after a major fault's, and those of a process that is
// swapped back in. They are left unmapped, so the first touch of each is a minor fault.
#pragma once

#include "sw/kernel/reclaim/account.h"

namespace faultline::kernel::reclaim {

// True while admit() is being called for such a page.
inline constinit bool prefetching = false;

// Reads those of its pages that there is room for. May sleep.
void read_back(AddressSpace& space, const Snapshot& snapshot);

}  // namespace faultline::kernel::reclaim
