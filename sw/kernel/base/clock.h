// Time, and timers. There is no periodic tick: the hart is interrupted at the nearest deadline
// only.
#pragma once

#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/list.h"
#include "sw/kernel/base/types.h"

namespace faultline::kernel {

void start_clock();

inline constinit Nanoseconds tick_length = 0;  // Of the time register.
inline Nanoseconds now() { return csr::read<csr::time>() * tick_length; }

// Calls `expired` once, at or after its deadline, at a moment when the kernel is doing nothing
// else. That function may start the timer again and wake threads, but may not sleep.
struct Timer {
  void (*expired)(Timer&) = nullptr;
  // Set on housekeeping that never lets a waiting program go on. If only such timers are left while
  // every thread waits, the machine is deadlocked.
  bool background = false;

  bool running = false;
  Nanoseconds deadline = 0;
  Link<Timer> link = {};

  void start(Nanoseconds at);
  void cancel();
};

void run_expired_timers();
bool foreground_timer_running();

}  // namespace faultline::kernel
