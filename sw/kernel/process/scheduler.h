// Threads take turns on the one hart. User code is preempted; the kernel is not. It runs with
// interrupts off until it sleeps or returns to user mode, so it needs no locks.
#pragma once

#include "sw/kernel/base/clock.h"

namespace faultline::kernel {

struct Thread;

enum class Wake : uint8_t { woken, timed_out, interrupted };

class WaitQueue {
 public:
  struct Waiter {
    Thread* thread;
    Link<Waiter> link = {};
  };

  // Sleeps until woken. The caller looks at its condition again afterwards.
  Wake wait(Nanoseconds deadline = forever);
  // The same, but a signal ends the wait too. A thread that has been killed must leave the kernel.
  Wake wait_interruptibly(Nanoseconds deadline = forever);
  void wake_all() {
    if (!waiters_.empty()) wake_waiters();
  }
  void remove(Waiter& waiter) { waiters_.remove(waiter); }
  bool empty() const { return waiters_.empty(); }

 private:
  Wake sleep(Nanoseconds deadline, bool interruptible);
  void wake_waiters();

  List<Waiter, &Waiter::link> waiters_;
};

// Only at boot. The thread runs ahead of every program, and never ends.
void start_kernel_thread(void (*body)());
// Lets the other ready threads of this priority run.
void yield();

// The time for which no thread was ready, up to now.
Nanoseconds idle_time();

}  // namespace faultline::kernel
