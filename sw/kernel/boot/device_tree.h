// Fills in `machine` and `settings` from the device tree.
#pragma once

#include "sw/kernel/base/types.h"

namespace faultline::kernel {

// Clears the tree afterwards: its memory is free, and free memory is zero at boot.
void read_device_tree(PhysAddr tree);

}  // namespace faultline::kernel
