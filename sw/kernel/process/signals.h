// Signals. Each is pending at most once for a process and once for a thread: real-time signals are
// not queued.
#pragma once

#include <csignal>

#include "sw/kernel/base/vector.h"

namespace faultline::kernel {

struct Process;
struct Thread;

constexpr int last_signal = 64;
using SignalSet = uint64_t;
constexpr SignalSet signal_bit(int signal) { return SignalSet{1} << (signal - 1); }
constexpr SignalSet unblockable_signals = signal_bit(SIGKILL) | signal_bit(SIGSTOP);

// As rt_sigaction takes it.
struct SignalAction {
  static constexpr uint64_t by_default = 0;
  static constexpr uint64_t ignore = 1;

  uint64_t handler = by_default;
  uint64_t flags = 0;
  SignalSet mask = 0;
};

struct Signal {
  int number = 0;
  int code = SI_USER;
  uint32_t sender = 0;
  int status = 0;         // Of SIGCHLD.
  VirtAddr address = {};  // Of a fault.

  siginfo_t info() const;
};

struct PendingSignals {
  void add(const Signal& signal);
  Signal take(int number);

  SignalSet set = 0;
  Vector<Signal> details;
};

struct SignalStack {
  bool contains(uint64_t sp) const { return sp - base.value - 1 < size; }
  stack_t describe(uint64_t sp) const;

  VirtAddr base;
  uint64_t size = 0;  // 0 when there is none.
};

// To the process, or to one thread of it.
void send_signal(Process& process, const Signal& signal, Thread* thread = nullptr);
bool is_ignored(const Process& process, int number);

// The running thread's instruction cannot go on. Without a handler that ends the process, and the
// log gives `cause`.
void raise_for_instruction(const Signal& signal, std::string_view cause);

// Takes the first pending signal among these from the running thread or its process; its number is
// 0 if there is none.
Signal take_signal(SignalSet among);
// Acts on the running thread's pending signals, on its way to user mode.
void deliver_signals();
// rt_sigreturn.
void return_from_handler();

}  // namespace faultline::kernel
