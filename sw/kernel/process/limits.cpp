#include "sw/kernel/process/limits.h"

#include <algorithm>

#include "sw/kernel/base/settings.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

uint64_t ceiling_of(unsigned resource) {
  switch (resource) {
    case RLIMIT_STACK: return AddressSpace::stack_top() - AddressSpace::stack_bottom();
    case RLIMIT_NOFILE: return Descriptors::most;
    case RLIMIT_NPROC: return settings.max_threads;
    case RLIMIT_CORE: return 0;
    default: return RLIM_INFINITY;
  }
}

// As in Linux, the soft limit moves on by a second with each warning.
void check_cpu_time(Timer& timer) {
  Process& process = *static_cast<Process::Alarm&>(timer).process;
  rlimit& limit = process.limits[RLIMIT_CPU];
  uint64_t seconds = process.total_spent().time / second;
  if (seconds >= limit.rlim_max) {
    send_signal(process, {SIGKILL, SI_KERNEL});
  } else if (seconds >= limit.rlim_cur) {
    send_signal(process, {SIGXCPU, SI_KERNEL});
    ++limit.rlim_cur;
  }
  watch_cpu_time(process);
}

}  // namespace

Limits highest_limits() {
  Limits limits;
  for (unsigned resource = 0; resource < limits.size(); ++resource) {
    limits[resource] = {ceiling_of(resource), ceiling_of(resource)};
  }
  return limits;
}

int set_limit(Process& process, unsigned resource, rlimit limit) {
  if (limit.rlim_cur > limit.rlim_max) return -EINVAL;
  if (limit.rlim_cur > ceiling_of(resource)) return -EPERM;
  process.limits[resource] = {limit.rlim_cur, std::min(limit.rlim_max, ceiling_of(resource))};
  if (resource == RLIMIT_CPU) watch_cpu_time(process);
  return 0;
}

uint64_t limit_on(unsigned resource) { return current->process->limits[resource].rlim_cur; }

void watch_cpu_time(Process& process) {
  // Or a process that sleeps just short of its limit would keep the hart awake.
  constexpr Nanoseconds shortest_wait = second / 100;
  process.cpu_watch.cancel();
  uint64_t seconds = process.limits[RLIMIT_CPU].rlim_cur;
  if (seconds > most_seconds || process.ending) return;
  Nanoseconds left = seconds * second - std::min(seconds * second, process.total_spent().time);
  process.cpu_watch = {{.expired = check_cpu_time, .background = true}, &process};
  process.cpu_watch.start(now() + std::max(left, shortest_wait));
}

}  // namespace faultline::kernel
