// A thread: its registers, its kernel stack, and where it stands with the scheduler.
#pragma once

#include <optional>

#include "sw/kernel/memory/progress.h"
#include "sw/kernel/process/scheduler.h"
#include "sw/kernel/process/signals.h"

namespace faultline::kernel {

struct Registers {
  enum Name { ra = 1, sp = 2, tp = 4, a0 = 10, a1, a2, a7 = 17 };

  uint64_t x[32] = {};
  uint64_t pc = 0;
};

struct FloatRegisters {
  uint64_t f[32] = {};
  uint32_t fcsr = 0;
};

// What getrusage reports.
struct Spent {
  Nanoseconds time = 0;
  Nanoseconds user_time = 0;
  uint64_t minor_faults = 0;
  uint64_t major_faults = 0;
  uint64_t sleeps = 0;
  uint64_t preemptions = 0;

  Spent& operator+=(const Spent& more) {
    time += more.time;
    user_time += more.user_time;
    minor_faults += more.minor_faults;
    major_faults += more.major_faults;
    sleeps += more.sleeps;
    preemptions += more.preemptions;
    return *this;
  }
};

// Ahead of every nice value. A thread that wakes from a wait for the disk or for frames has it
// until it returns to user mode, so that it gives up what it has pinned at once.
constexpr int kernel_priority = -100;

struct alignas(16) Thread {
  struct Timeout : Timer {
    Thread* thread = nullptr;
  };

  Registers registers;    // First, for entry.S.
  FloatRegisters floats;  // Stale while the hart holds them; see current_floats().
  void* kernel_sp = nullptr;
  void (*body)() = nullptr;

  Process* process = nullptr;  // Null for a kernel thread.
  Link<Thread> sibling;
  uint32_t id = 0;

  int nice = 0;
  int priority = kernel_priority;
  Link<Thread> ready_link;
  WaitQueue* queue = nullptr;  // On which it sleeps.
  WaitQueue::Waiter waiter = {};
  Timeout timeout;
  bool interruptible = false;
  Wake woken_by = Wake::woken;
  Spent spent;

  bool killed = false;  // It is to leave the kernel by the shortest way, and end.
  int restart = 0;      // While its pc is back at an interrupted system call, that call's result.
  PendingSignals pending;
  SignalSet blocked = 0;
  SignalSet awaited = 0;                        // By sigtimedwait.
  std::optional<SignalSet> blocked_afterwards;  // Set by sigsuspend.
  SignalStack signal_stack;
  VirtAddr id_to_clear;

  FaultHistory fault_history;
  bool has_guard = false;
  bool holds_frame = false;
  uint32_t guarded_frames = 0;
};

inline constinit Thread* current = nullptr;

// Makes the code that is running a kernel thread.
void start_scheduler();
// It will run `body`, if any, and then go to user mode. Null if there is no memory.
Thread* make_thread(void (*body)());
// Only for one that has never run.
void discard_thread(Thread& thread);
void make_ready(Thread& thread);
// Ends an interruptible sleep.
void interrupt(Thread& thread);
void set_nice(Thread& thread, int nice);
[[noreturn]] void vanish();

// On the way to user mode. True if other threads have run meanwhile.
bool give_way();
// Brings the running thread's times up to now.
void charge_time();

// The running thread's floating-point registers, and a way to change them.
const FloatRegisters& current_floats();
void set_current_floats(const FloatRegisters& floats);

// In trap.cpp.
void start_traps();
void handle_pending_interrupts();
[[noreturn]] void enter_user_mode();

}  // namespace faultline::kernel
