// Clocks, sleeping, alarms and resource usage. All clocks run on simulated time, from 0.
#include <sys/time.h>
#include <sys/times.h>

#include <algorithm>

#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

constexpr Nanoseconds microsecond = 1000;

timespec to_timespec(Nanoseconds time) {
  return {static_cast<time_t>(time / second), static_cast<int64_t>(time % second)};
}
timeval to_timeval(Nanoseconds time) {
  return {static_cast<time_t>(time / second), static_cast<int64_t>(time % second / microsecond)};
}

std::optional<Nanoseconds> after(Nanoseconds base, int64_t seconds, int64_t parts,
                                 Nanoseconds part) {
  if (seconds < 0 || static_cast<uint64_t>(parts) >= second / part) return std::nullopt;
  return seconds > most_seconds ? forever : base + seconds * second + parts * part;
}

bool is_wall_clock(int clock) {
  return clock >= CLOCK_REALTIME && clock <= CLOCK_BOOTTIME && clock != CLOCK_PROCESS_CPUTIME_ID &&
         clock != CLOCK_THREAD_CPUTIME_ID;
}

std::optional<Nanoseconds> read_clock(int clock) {
  if (is_wall_clock(clock)) return now();
  if (clock == CLOCK_PROCESS_CPUTIME_ID) return this_process().total_spent().time;
  if (clock != CLOCK_THREAD_CPUTIME_ID) return std::nullopt;
  charge_time();
  return current->spent.time;
}

int get_time(int clock, UserPointer<timespec> to) {
  std::optional<Nanoseconds> time = read_clock(clock);
  return time ? to.give(to_timespec(*time)) : -EINVAL;
}

int get_resolution(int clock, UserPointer<timespec> to) {
  return read_clock(clock) ? to.give_if_wanted(to_timespec(tick_length)) : -EINVAL;
}

int get_time_of_day(UserPointer<timeval> to, UserPointer<struct timezone> zone) {
  return to.give_if_wanted(to_timeval(now())) | zone.give_if_wanted({});
}

int sleep_on_clock(int clock, int flags, UserPointer<timespec> time, UserPointer<timespec> rest) {
  if (!is_wall_clock(clock)) return -EINVAL;
  bool absolute = (flags & TIMER_ABSTIME) != 0;
  Nanoseconds deadline;
  if (!time) return -EFAULT;
  if (int error = read_deadline(time, absolute ? 0 : now(), deadline)) return error;
  if (WaitQueue().wait_interruptibly(deadline) == Wake::timed_out) return 0;
  Nanoseconds left = deadline - std::min(deadline, now());
  return absolute || rest.give_if_wanted(to_timespec(left)) == 0 ? restart_if_unhandled : -EFAULT;
}

int sleep_for(UserPointer<timespec> time, UserPointer<timespec> rest) {
  return sleep_on_clock(CLOCK_MONOTONIC, 0, time, rest);
}

// A period below the cost of a signal would leave the program no time at all.
void ring(Timer& timer) {
  constexpr Nanoseconds shortest_period = 50 * microsecond;
  auto& alarm = static_cast<Process::Alarm&>(timer);
  send_signal(*alarm.process, {SIGALRM, SI_KERNEL});
  if (alarm.interval == 0 || alarm.interval == forever) return;
  alarm.background = is_ignored(*alarm.process, SIGALRM);
  alarm.start(std::max(alarm.deadline + alarm.interval, now() + shortest_period));
}

itimerval describe_alarm() {
  const Process::Alarm& alarm = this_process().alarm;
  if (!alarm.running) return {};
  Nanoseconds left = alarm.deadline - std::min(alarm.deadline, now());
  return {to_timeval(alarm.interval), to_timeval(std::max(left, microsecond))};
}

int get_alarm(int which, UserPointer<itimerval> to) {
  return which == ITIMER_REAL ? to.give(describe_alarm()) : -EINVAL;
}

int set_alarm(int which, UserPointer<itimerval> wanted, UserPointer<itimerval> old) {
  itimerval times = {};
  if (wanted && !wanted.read(times)) return -EFAULT;
  auto first = after(0, times.it_value.tv_sec, times.it_value.tv_usec, microsecond);
  auto interval = after(0, times.it_interval.tv_sec, times.it_interval.tv_usec, microsecond);
  if (which != ITIMER_REAL || !first || !interval) return -EINVAL;
  itimerval previous = describe_alarm();
  Process::Alarm& alarm = this_process().alarm;
  alarm.cancel();
  alarm.expired = ring;
  alarm.background = false;
  alarm.interval = *interval;
  if (*first != 0 && *first != forever) alarm.start(now() + *first);
  return old.give_if_wanted(previous);
}

int get_usage(int whose, UserPointer<rusage> to) {
  charge_time();
  switch (whose) {
    case RUSAGE_SELF: {
      rusage usage = describe(this_process().total_spent());
      usage.ru_maxrss = static_cast<int64_t>(current_space()->peak_mapped << page_shift >> 10);
      return to.give(usage);
    }
    case RUSAGE_CHILDREN: return to.give(describe(this_process().children_spent));
    case RUSAGE_THREAD: return to.give(describe(current->spent));
    default: return -EINVAL;
  }
}

int64_t get_times(UserPointer<tms> to) {
  auto ticks = [](Nanoseconds time) { return static_cast<clock_t>(time / (second / 100)); };
  Spent own = this_process().total_spent();
  const Spent& children = this_process().children_spent;
  tms times{ticks(own.user_time), ticks(own.time - own.user_time), ticks(children.user_time),
            ticks(children.time - children.user_time)};
  return to.give_if_wanted(times) == 0 ? ticks(now()) : -EFAULT;
}

}  // namespace

int read_deadline(UserPointer<timespec> time, Nanoseconds base, Nanoseconds& deadline) {
  deadline = forever;
  timespec value;
  if (!time) return 0;
  if (!time.read(value)) return -EFAULT;
  std::optional<Nanoseconds> end = after(base, value.tv_sec, value.tv_nsec, 1);
  deadline = end.value_or(forever);
  return end ? 0 : -EINVAL;
}

rusage describe(const Spent& spent) {
  rusage usage = {};
  usage.ru_utime = to_timeval(spent.user_time);
  usage.ru_stime = to_timeval(spent.time - spent.user_time);
  usage.ru_minflt = static_cast<int64_t>(spent.minor_faults);
  usage.ru_majflt = static_cast<int64_t>(spent.major_faults);
  usage.ru_nvcsw = static_cast<int64_t>(spent.sleeps);
  usage.ru_nivcsw = static_cast<int64_t>(spent.preemptions);
  return usage;
}

Call time_call(uint64_t number) {
  switch (number) {
    case SYS_clock_gettime: return call<get_time>;
    case SYS_clock_getres: return call<get_resolution>;
    case SYS_gettimeofday: return call<get_time_of_day>;
    case SYS_clock_nanosleep: return call<sleep_on_clock>;
    case SYS_nanosleep: return call<sleep_for>;
    case SYS_getitimer: return call<get_alarm>;
    case SYS_setitimer: return call<set_alarm>;
    case SYS_getrusage: return call<get_usage>;
    case SYS_times: return call<get_times>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
