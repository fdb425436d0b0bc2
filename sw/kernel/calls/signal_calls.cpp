// The calls that set up, block, await and send signals to threads.
#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

int set_action(int number, UserPointer<SignalAction> wanted, UserPointer<SignalAction> old,
               size_t size) {
  if (size != sizeof(SignalSet) || number < 1 || number > last_signal) return -EINVAL;
  SignalAction action;
  if (wanted && !wanted.read(action)) return -EFAULT;
  if (wanted && (signal_bit(number) & unblockable_signals) != 0) return -EINVAL;
  Process& process = this_process();
  SignalAction previous = process.actions[number - 1];
  if (wanted) process.actions[number - 1] = action;
  if (wanted && is_ignored(process, number)) {
    process.pending.take(number);
    for (Thread& thread : process.threads) thread.pending.take(number);
  }
  return old.give_if_wanted(previous);
}

int set_blocked(int how, UserPointer<SignalSet> wanted, UserPointer<SignalSet> old, size_t size) {
  if (size != sizeof(SignalSet)) return -EINVAL;
  SignalSet previous = current->blocked;
  if (wanted) {
    SignalSet set;
    if (!wanted.read(set)) return -EFAULT;
    if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK) return -EINVAL;
    if (how != SIG_SETMASK) set = how == SIG_BLOCK ? previous | set : previous & ~set;
    current->blocked = set & ~unblockable_signals;
  }
  return old.give_if_wanted(previous);
}

int get_pending(UserPointer<SignalSet> set, size_t size) {
  if (size != sizeof(SignalSet)) return -EINVAL;
  return set.give((current->pending.set | this_process().pending.set) & current->blocked);
}

int suspend(UserPointer<SignalSet> mask, size_t size) {
  if (int error = block_during_call(mask, size)) return error;
  WaitQueue().wait_interruptibly();
  return restart_if_unhandled;
}

int await(UserPointer<SignalSet> among, UserPointer<siginfo_t> info, UserPointer<timespec> timeout,
          size_t size) {
  if (size != sizeof(SignalSet)) return -EINVAL;
  SignalSet set;
  Nanoseconds deadline;
  if (!among.read(set)) return -EFAULT;
  if (int error = read_deadline(timeout, now(), deadline)) return error;
  set &= ~unblockable_signals;
  Signal signal = take_signal(set);
  if (signal.number == 0) {
    current->awaited = set;
    Wake wake = WaitQueue().wait_interruptibly(deadline);
    current->awaited = 0;
    signal = take_signal(set);
    if (signal.number == 0) return wake == Wake::timed_out ? -EAGAIN : -EINTR;
  }
  return info.give_if_wanted(signal.info()) == 0 ? signal.number : -EFAULT;
}

int set_signal_stack(UserPointer<stack_t> wanted, UserPointer<stack_t> old) {
  constexpr size_t smallest = 2048;
  stack_t previous = current->signal_stack.describe(current->registers.x[Registers::sp]);
  if (wanted) {
    stack_t stack;
    if (!wanted.read(stack)) return -EFAULT;
    if (previous.ss_flags == SS_ONSTACK) return -EPERM;
    if (stack.ss_flags < 0 || stack.ss_flags > SS_DISABLE) return -EINVAL;
    if (stack.ss_flags == SS_DISABLE) stack = {nullptr, SS_DISABLE, 0};
    if (stack.ss_flags != SS_DISABLE && stack.ss_size < smallest) return -ENOMEM;
    current->signal_stack = {{reinterpret_cast<uint64_t>(stack.ss_sp)}, stack.ss_size};
  }
  return old.give_if_wanted(previous);
}

int64_t finish_handler() {
  return_from_handler();
  return static_cast<int64_t>(current->registers.x[Registers::a0]);
}

int kill_thread(int id, unsigned number) {
  if (id <= 0 || number > last_signal) return -EINVAL;
  Thread* thread = find_thread(id);
  if (thread == nullptr) return -ESRCH;
  Signal signal{static_cast<int>(number), SI_TKILL, this_process().pid};
  if (number != 0) send_signal(*thread->process, signal, thread);
  return 0;
}

int kill_thread_of(int pid, int id, unsigned number) {
  if (pid <= 0) return -EINVAL;
  Thread* thread = find_thread(id);
  if (thread != nullptr && thread->process->pid != static_cast<uint32_t>(pid)) return -ESRCH;
  return kill_thread(id, number);
}

}  // namespace

int block_during_call(UserPointer<SignalSet> mask, size_t size) {
  if (size != sizeof(SignalSet)) return -EINVAL;
  SignalSet set;
  if (!mask.read(set)) return -EFAULT;
  current->blocked_afterwards = std::exchange(current->blocked, set & ~unblockable_signals);
  return 0;
}

Call signal_call(uint64_t number) {
  switch (number) {
    case SYS_rt_sigaction: return call<set_action>;
    case SYS_rt_sigprocmask: return call<set_blocked>;
    case SYS_rt_sigpending: return call<get_pending>;
    case SYS_rt_sigsuspend: return call<suspend>;
    case SYS_rt_sigtimedwait: return call<await>;
    case SYS_rt_sigreturn: return call<finish_handler>;
    case SYS_sigaltstack: return call<set_signal_stack>;
    case SYS_tkill: return call<kill_thread>;
    case SYS_tgkill: return call<kill_thread_of>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
