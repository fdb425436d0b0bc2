#include "sw/kernel/base/clock.h"

#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/settings.h"

namespace faultline::kernel {
namespace {

constinit List<Timer, &Timer::link> timers;  // The nearest first.
constinit Nanoseconds programmed = forever;

void program_interrupt() {
  Nanoseconds nearest = timers.empty() ? forever : timers.first()->deadline;
  if (nearest == programmed) return;
  programmed = nearest;
  uint64_t ticks = nearest / tick_length + (nearest % tick_length != 0 ? 1 : 0);
  csr::write<csr::stimecmp>(nearest == forever ? ~uint64_t{0} : ticks);
}

}  // namespace

void start_clock() {
  tick_length = second / machine.timebase_hertz;
  csr::write<csr::stimecmp>(~uint64_t{0});
  csr::set<csr::sie>(csr::timer_interrupt);
}

void Timer::start(Nanoseconds at) {
  if (running) timers.remove(*this);
  running = true;
  deadline = at;
  Timer* later = timers.first();
  while (later != nullptr && later->deadline <= at) later = timers.next(*later);
  timers.insert_before(later, *this);
  program_interrupt();
}

void Timer::cancel() {
  if (!running) return;
  running = false;
  timers.remove(*this);
  program_interrupt();
}

void run_expired_timers() {
  Nanoseconds time = now();
  while (!timers.empty() && timers.first()->deadline <= time) {
    Timer& timer = *timers.pop_front();
    timer.running = false;
    timer.expired(timer);
  }
  program_interrupt();
}

bool foreground_timer_running() {
  for (const Timer& timer : timers) {
    if (!timer.background) return true;
  }
  return false;
}

}  // namespace faultline::kernel
