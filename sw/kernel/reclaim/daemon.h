// The page-out daemon: a kernel thread that frees frames ahead of demand, some at a time so that
// their writes go to the disk together. It is also the balancer of the pff and working-set scopes.
#pragma once

#include <cstdint>

namespace faultline::kernel::reclaim {

// Does nothing if the settings give it no work.
void start_daemon();
void wake_daemon();

// 0 if frames are freed only on demand.
uint64_t free_target();
// Whether it is waiting for writes that will free frames.
bool daemon_is_freeing();

}  // namespace faultline::kernel::reclaim
