#include "sw/kernel/process/signals.h"

#include <sys/ucontext.h>
#include <sys/wait.h>

#include <algorithm>

#include "sw/kernel/memory/loader.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

constexpr SignalSet harmless_signals =
    signal_bit(SIGCHLD) | signal_bit(SIGCONT) | signal_bit(SIGURG) | signal_bit(SIGWINCH);
constexpr SignalSet stopping_signals =
    signal_bit(SIGSTOP) | signal_bit(SIGTSTP) | signal_bit(SIGTTIN) | signal_bit(SIGTTOU);
constexpr SignalSet fault_signals =
    signal_bit(SIGSEGV) | signal_bit(SIGBUS) | signal_bit(SIGILL) | signal_bit(SIGTRAP);

struct SignalFrame {
  siginfo_t info;
  ucontext_t context;
};

const char* name_of(int number) {
  switch (number) {
    case SIGSEGV: return "SIGSEGV";
    case SIGBUS: return "SIGBUS";
    case SIGILL: return "SIGILL";
    default: return "SIGTRAP";
  }
}

void kill_for_instruction(int number, std::string_view cause) {
  if (current->killed) return;
  log(current->process->title().text(), " killed by ", name_of(number), " at pc ",
      Hex{current->registers.pc}, ": ", cause);
  end_process(*current->process, number);
}

// A handler returns to these two instructions, which unwinders recognise. They are mapped when a
// process first needs them.
bool provide_return_page() {
  constexpr uint32_t code[] = {0x08b0'0893, 0x0000'0073};  // li a7, SYS_rt_sigreturn; ecall
  AddressSpace& space = *current_space();
  VirtAddr page = AddressSpace::signal_return_page();
  const Region* region = space.find(page);
  if (region != nullptr && !region->protection.allows(Access::store)) return true;
  while (space.find(page) == nullptr &&
         !space.map({page, page + page_size, {Protection::read | Protection::write}})) {
    bool at_limit = space.regions().size() > AddressSpace::most_regions;
    if (at_limit || !survive_shortage(Step::no_kernel_memory)) return false;
  }
  // This fails if another thread has finished the page meanwhile.
  bool written = copy_to_user(page, code, sizeof code);
  return !written || space.alter(page, page + page_size, [](Region& finished) {
    finished.protection = {Protection::read | Protection::execute};
  });
}

SignalFrame describe_interruption(const Signal& signal) {
  SignalFrame frame = {.info = signal.info(), .context = {}};
  const Registers& registers = current->registers;
  frame.context.uc_stack = current->signal_stack.describe(registers.x[Registers::sp]);
  frame.context.uc_sigmask.__val[0] = current->blocked_afterwards.value_or(current->blocked);
  mcontext_t& saved = frame.context.uc_mcontext;
  std::ranges::copy(registers.x, saved.__gregs);
  saved.__gregs[REG_PC] = registers.pc;
  const FloatRegisters& floats = current_floats();
  std::ranges::copy(floats.f, saved.__fpregs.__d.__f);
  saved.__fpregs.__d.__fcsr = floats.fcsr;
  return frame;
}

void run_handler(const Signal& signal, SignalAction action) {
  Thread& thread = *current;
  Registers& registers = thread.registers;
  int restart = std::exchange(thread.restart, 0);
  if (restart == restart_if_unhandled || (restart != 0 && (action.flags & SA_RESTART) == 0)) {
    registers.pc += 4;
    registers.x[Registers::a0] = -EINTR;
  }
  uint64_t sp = registers.x[Registers::sp];
  const SignalStack& other = thread.signal_stack;
  if ((action.flags & SA_ONSTACK) != 0 && other.size != 0 && !other.contains(sp)) {
    sp = other.base.value + other.size;
  }
  UserPointer<SignalFrame> frame{{round_down(sp - sizeof(SignalFrame), 16)}};
  if (!provide_return_page() || !frame.write(describe_interruption(signal))) {
    return kill_for_instruction(SIGSEGV, "the stack has no room for a signal handler");
  }

  registers.pc = action.handler;
  registers.x[Registers::ra] = AddressSpace::signal_return_page().value;
  registers.x[Registers::sp] = frame.address.value;
  registers.x[Registers::a0] = signal.number;
  registers.x[Registers::a1] = frame.address.value + offsetof(SignalFrame, info);
  registers.x[Registers::a2] = frame.address.value + offsetof(SignalFrame, context);
  if ((action.flags & SA_NODEFER) == 0) action.mask |= signal_bit(signal.number);
  thread.blocked |= action.mask & ~unblockable_signals;
  thread.blocked_afterwards.reset();
}

void act_on(const Signal& signal) {
  Process& process = *current->process;
  SignalAction& action = process.actions[signal.number - 1];
  if (is_ignored(process, signal.number)) return;
  if (action.handler != SignalAction::by_default) {
    SignalAction taken = action;
    if ((action.flags & SA_RESETHAND) != 0) action.handler = SignalAction::by_default;
    run_handler(signal, taken);
  } else if ((signal_bit(signal.number) & stopping_signals) != 0) {
    process.stopped = true;
    tell_parent(process, W_STOPCODE(signal.number));
  } else {
    end_process(process, signal.number);
  }
}

void resume(Process& process) {
  process.pending.set &= ~stopping_signals;
  if (std::exchange(process.stopped, false)) tell_parent(process, __W_CONTINUED);
}

}  // namespace

siginfo_t Signal::info() const {
  siginfo_t info = {};
  info.si_signo = number;
  info.si_code = code;
  if (code > 0 && (signal_bit(number) & fault_signals) != 0) {
    info.si_addr = reinterpret_cast<void*>(address.value);
  } else {
    info.si_pid = static_cast<pid_t>(sender);
    info.si_status = status;
  }
  return info;
}

stack_t SignalStack::describe(uint64_t sp) const {
  int flags = size == 0 ? SS_DISABLE : contains(sp) ? SS_ONSTACK : 0;
  return {reinterpret_cast<void*>(base.value), flags, size};
}

// Without memory for its details a signal still arrives.
void PendingSignals::add(const Signal& signal) {
  if ((set & signal_bit(signal.number)) != 0) return;
  take(signal.number);
  set |= signal_bit(signal.number);
  if (details.make_room(1)) details.push_back(signal);
}

Signal PendingSignals::take(int number) {
  set &= ~signal_bit(number);
  Signal* found = std::ranges::find(details, number, &Signal::number);
  if (found == details.end()) return {number};
  Signal signal = *found;
  details.erase(found, found + 1);
  return signal;
}

bool is_ignored(const Process& process, int number) {
  uint64_t handler = process.actions[number - 1].handler;
  return handler == SignalAction::ignore ||
         (handler == SignalAction::by_default && (signal_bit(number) & harmless_signals) != 0);
}

void send_signal(Process& process, const Signal& signal, Thread* thread) {
  if (process.ending) return;
  if (signal.number == SIGKILL) return end_process(process, SIGKILL);
  if (signal.number == SIGCONT) resume(process);
  SignalSet bit = signal_bit(signal.number);
  Thread& first = thread != nullptr ? *thread : *process.threads.first();
  if (is_ignored(process, signal.number) && (first.blocked & bit) == 0) return;

  (thread != nullptr ? thread->pending : process.pending).add(signal);
  for (Thread& receiver : process.threads) {
    if (thread != nullptr && &receiver != thread) continue;
    if (((receiver.blocked & ~receiver.awaited) & bit) == 0) return interrupt(receiver);
  }
}

void raise_for_instruction(const Signal& signal, std::string_view cause) {
  bool blocked = (current->blocked & signal_bit(signal.number)) != 0;
  if (blocked || current->process->actions[signal.number - 1].handler <= SignalAction::ignore) {
    return kill_for_instruction(signal.number, cause);
  }
  current->pending.add(signal);
}

Signal take_signal(SignalSet among) {
  for (PendingSignals* pending : {&current->pending, &current->process->pending}) {
    SignalSet candidates = pending->set & among;
    if ((candidates & fault_signals) != 0) candidates &= fault_signals;
    if (candidates != 0) return pending->take(__builtin_ctzll(candidates) + 1);
  }
  return {};
}

void deliver_signals() {
  Thread& thread = *current;
  if (thread.has_guard) release_guard();
  while (has_signal_to_act_on(thread)) {
    if (thread.killed) end_thread();
    if (thread.process->stopped) {
      process_changes.wait();
    } else {
      act_on(take_signal(~thread.blocked));
    }
  }
}

void return_from_handler() {
  Registers& registers = current->registers;
  SignalFrame frame;
  if (!UserPointer<SignalFrame>{{registers.x[Registers::sp]}}.read(frame)) {
    return kill_for_instruction(SIGSEGV, "a signal handler's frame is gone");
  }
  const mcontext_t& saved = frame.context.uc_mcontext;
  std::ranges::copy(saved.__gregs, registers.x);
  registers.pc = std::exchange(registers.x[REG_PC], 0);
  FloatRegisters floats;
  std::ranges::copy(saved.__fpregs.__d.__f, floats.f);
  floats.fcsr = saved.__fpregs.__d.__fcsr;
  set_current_floats(floats);
  current->blocked = frame.context.uc_sigmask.__val[0] & ~unblockable_signals;
}

}  // namespace faultline::kernel
