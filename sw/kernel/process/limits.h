// Resource limits. Programs run as root, so a hard limit can be raised again, and those on
// processes, locked memory and priorities bind nobody. No limit goes above what the kernel can
// give.
#pragma once

#include <sys/resource.h>

#include <array>
#include <cstdint>

namespace faultline::kernel {

struct Process;

using Limits = std::array<rlimit, RLIMIT_NLIMITS>;

// Those of a launched program: as high as they go.
Limits highest_limits();
// 0, -EINVAL or -EPERM.
int set_limit(Process& process, unsigned resource, rlimit limit);
// The running process's soft limit.
uint64_t limit_on(unsigned resource);

// Sets the process's timer for the earliest moment at which it can have used up RLIMIT_CPU.
void watch_cpu_time(Process& process);

}  // namespace faultline::kernel
