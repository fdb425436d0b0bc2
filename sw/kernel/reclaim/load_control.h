// Load control: when the machine thrashes, whole processes are swapped out until the working sets
// of the rest fit. They come back when there is room, when nothing else runs, or in turn.
//
// The kernel takes a period of kernel.load_period for thrashing if the hart idled for half of it,
// while pages were replaced and evicted pages came back.
#pragma once

#include "sw/kernel/reclaim/account.h"

namespace faultline::kernel::reclaim {

// Does nothing without kernel.load_control.
void start_load_control();
// Before the account closes.
void load_control_closing(Account& account);

}  // namespace faultline::kernel::reclaim
