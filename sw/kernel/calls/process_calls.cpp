// The calls that make, end, identify, schedule and limit processes and threads.
#include <linux/futex.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <algorithm>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/exec.h"
#include "sw/kernel/process/futex.h"

namespace faultline::kernel {
namespace {

// A child writes its own id, because the page is its own. Its a0 says where.
void begin_child() {
  UserPointer<uint32_t> id{{std::exchange(current->registers.x[Registers::a0], 0)}};
  id.give_if_wanted(current->id);
}

Process* copy_process(uint32_t pid, uint64_t flags) {
  Process& parent = this_process();
  auto* child = new Process;
  if (child == nullptr) return nullptr;
  child->space = (flags & CLONE_VM) != 0 ? parent.space : parent.space->fork(pid);
  if (!child->space || !child->descriptors.copy_from(parent.descriptors)) {
    delete child;
    return nullptr;
  }
  child->pid = pid;
  child->group = parent.group;
  child->session = parent.session;
  child->family = parent.family;
  child->name = parent.name;
  child->parent = &parent;
  child->borrows_space = (flags & CLONE_VFORK) != 0;
  child->folder = parent.folder;
  child->program = parent.program;
  child->umask = parent.umask;
  child->limits = parent.limits;
  std::ranges::copy(parent.actions, child->actions);
  child->exit_signal = static_cast<int>(flags & CSIGNAL);
  return child;
}

// A thread shares everything, and a process nothing but perhaps its memory.
bool supported(uint64_t flags) {
  constexpr uint64_t of_threads = CLONE_THREAD | CLONE_FS | CLONE_FILES | CLONE_SIGHAND;
  constexpr uint64_t optional = CSIGNAL | CLONE_VM | CLONE_VFORK | CLONE_SYSVSEM | CLONE_SETTLS |
                                CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID |
                                CLONE_DETACHED;
  if ((flags & ~(of_threads | optional)) != 0 || (flags & CSIGNAL) > last_signal) return false;
  return (flags & of_threads) == 0 ||
         (flags & (of_threads | CLONE_VM | CLONE_VFORK)) == (of_threads | CLONE_VM);
}

void wait_for_borrower(uint32_t pid) {
  for (Process* child; (child = find_process(pid)) && child->borrows_space && !current->killed;) {
    process_changes.wait();
  }
}

int64_t clone_thread(uint64_t flags, uint64_t stack, UserPointer<uint32_t> parent_id, uint64_t tls,
                     VirtAddr child_id) {
  constexpr uint64_t bytes_for_each_page = 64;
  if (!supported(flags)) return -EINVAL;
  if ((flags & CLONE_VM) == 0) {
    free_kernel_memory(current_space()->touched_pages() * bytes_for_each_page);
  }
  if (!may_add_thread() || current->killed) return -EAGAIN;
  Thread* thread = make_thread(begin_child);
  if (thread == nullptr) return -ENOMEM;
  uint32_t id = thread->id = take_id();
  Process* child = (flags & CLONE_THREAD) != 0 ? &this_process() : copy_process(id, flags);
  if (child == nullptr) {
    discard_thread(*thread);
    return -ENOMEM;
  }

  Registers& registers = thread->registers = current->registers;
  registers.x[Registers::a0] = (flags & CLONE_CHILD_SETTID) != 0 ? child_id.value : 0;
  if (stack != 0) registers.x[Registers::sp] = stack;
  if ((flags & CLONE_SETTLS) != 0) registers.x[Registers::tp] = tls;
  if ((flags & CLONE_CHILD_CLEARTID) != 0) thread->id_to_clear = child_id;
  if ((flags & CLONE_THREAD) == 0) thread->signal_stack = current->signal_stack;
  thread->floats = current_floats();
  thread->blocked = current->blocked;
  thread->nice = current->nice;
  // The write may sleep, and the new thread must not run before it is done.
  if ((flags & CLONE_PARENT_SETTID) != 0) parent_id.give(id);
  if (child == &this_process()) {
    thread->killed = current->killed;
    start_thread(*child, *thread);
  } else {
    start_process(*child, *thread);
  }
  if ((flags & CLONE_VFORK) != 0) wait_for_borrower(id);
  return id;
}

int append_strings(Text& text, UserPointer<VirtAddr> list, uint64_t& count) {
  for (VirtAddr string; list; ++count) {
    if (!(list + count).read(string)) return -EFAULT;
    if (string.value == 0) break;
    int error = append_user_string(text, string, command_limit());
    if (error != 0) return error == -ENAMETOOLONG ? -E2BIG : error;
  }
  return 0;
}

int replace_program(VirtAddr address, UserPointer<VirtAddr> arguments,
                    UserPointer<VirtAddr> environment) {
  UserPath path(AT_FDCWD, address);
  if (int error = path.missing()) return error;
  Text strings;
  Command command;
  if (int error = append_strings(strings, arguments, command.arguments)) return error;
  if (int error = append_strings(strings, environment, command.variables)) return error;
  command.strings = strings.view();
  return execute(path.node, command);
}

int exit_process(int code) {
  end_process(this_process(), W_EXITCODE(code & 0xff, 0));
  return 0;
}

int exit_thread(int code) {
  Process& process = this_process();
  if (!process.ending && current->id == process.pid) process.status = W_EXITCODE(code & 0xff, 0);
  end_thread();
}

int64_t futex(VirtAddr address, int operation, uint32_t value, UserPointer<timespec> timeout,
              VirtAddr target, uint32_t third) {
  int command = operation & FUTEX_CMD_MASK;
  bool has_bits = command == FUTEX_WAIT_BITSET || command == FUTEX_WAKE_BITSET;
  if (address.value % 4 != 0 || (has_bits && third == 0)) return -EINVAL;
  uint32_t bits = has_bits ? third : any_futex_bits;
  auto count = static_cast<int>(value);
  Nanoseconds deadline;
  switch (command) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET: {
      if (int error = read_deadline(timeout, has_bits ? 0 : now(), deadline)) return error;
      int result = wait_on_futex(address, value, deadline, bits);
      return result == -EINTR && !timeout ? restart_call : result;
    }
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET: return wake_futex(address, std::max(count, 1), bits);
    case FUTEX_CMP_REQUEUE:
      if (!UserPointer<uint32_t>{address}.read(value)) return -EFAULT;
      if (value != third) return -EAGAIN;
      [[fallthrough]];
    case FUTEX_REQUEUE:
      count = wake_futex(address, count);
      return count + move_futex_waiters(address, target, static_cast<int>(timeout.address.value));
    default: return -ENOSYS;
  }
}

uint32_t process_id() { return this_process().pid; }
uint32_t parent_id() { return this_process().parent != nullptr ? this_process().parent->pid : 0; }
uint32_t thread_id() { return current->id; }

uint32_t set_id_address(VirtAddr address) {
  current->id_to_clear = address;
  return current->id;
}

Thread* thread_or_this(uint32_t id) { return id == 0 ? current : find_thread(id); }

int get_priority(int which, uint32_t id) {
  if (which != PRIO_PROCESS) return -EINVAL;
  Thread* thread = thread_or_this(id);
  return thread != nullptr ? 20 - thread->nice : -ESRCH;
}

int set_priority(int which, uint32_t id, int nice) {
  if (which != PRIO_PROCESS) return -EINVAL;
  Thread* thread = thread_or_this(id);
  if (thread != nullptr) set_nice(*thread, std::clamp(nice, -20, 19));
  return thread != nullptr ? 0 : -ESRCH;
}

int yield_hart() {
  yield();
  return 0;
}

int get_affinity(uint32_t id, size_t size, UserPointer<uint64_t> harts) {
  if (size < sizeof(uint64_t)) return -EINVAL;
  if (thread_or_this(id) == nullptr) return -ESRCH;
  return harts.write(1) ? static_cast<int>(sizeof(uint64_t)) : -EFAULT;
}

int set_affinity(uint32_t id, size_t size, UserPointer<uint8_t> harts) {
  uint8_t first = 0;
  if (size != 0 && !harts.read(first)) return -EFAULT;
  return thread_or_this(id) == nullptr ? -ESRCH : first % 2 == 1 ? 0 : -EINVAL;
}

int get_hart(UserPointer<uint32_t> hart, UserPointer<uint32_t> node) {
  return hart.give_if_wanted(0) | node.give_if_wanted(0);
}

int exchange_limit(uint32_t pid, unsigned resource, UserPointer<rlimit> wanted,
                   UserPointer<rlimit> old) {
  if (resource >= RLIMIT_NLIMITS) return -EINVAL;
  rlimit asked;
  if (wanted && !wanted.read(asked)) return -EFAULT;
  Process* process = process_or_this(pid);
  if (process == nullptr) return -ESRCH;
  rlimit previous = process->limits[resource];
  if (int error = wanted ? set_limit(*process, resource, asked) : 0) return error;
  return old.give_if_wanted(previous);
}

int control_process(int option, VirtAddr name) {
  constexpr size_t name_size = 16;
  Process& process = this_process();
  char letters[name_size] = {};
  if (option == PR_GET_NAME) {
    std::string_view(process.name.letters).copy(letters, name_size - 1);
    return copy_to_user(name, letters, name_size) ? 0 : -EFAULT;
  }
  if (option != PR_SET_NAME) return -EINVAL;
  for (size_t i = 0; i < name_size - 1 && (i == 0 || letters[i - 1] != '\0'); ++i) {
    if (!copy_from_user(&letters[i], name + i, 1)) return -EFAULT;
  }
  if (current->id == process.pid) process.rename(letters);
  return 0;
}

}  // namespace

Call process_call(uint64_t number) {
  switch (number) {
    case SYS_futex: return call<futex>;
    case SYS_clone: return call<clone_thread>;
    case SYS_execve: return call<replace_program>;
    case SYS_exit: return call<exit_thread>;
    case SYS_exit_group: return call<exit_process>;
    case SYS_getpid: return call<process_id>;
    case SYS_getppid: return call<parent_id>;
    case SYS_gettid: return call<thread_id>;
    case SYS_set_tid_address: return call<set_id_address>;
    case SYS_getuid:
    case SYS_geteuid:
    case SYS_getgid:
    case SYS_getegid: return constant<0>;
    case SYS_getpriority: return call<get_priority>;
    case SYS_setpriority: return call<set_priority>;
    case SYS_sched_yield: return call<yield_hart>;
    case SYS_sched_getaffinity: return call<get_affinity>;
    case SYS_sched_setaffinity: return call<set_affinity>;
    case SYS_getcpu: return call<get_hart>;
    case SYS_prlimit64: return call<exchange_limit>;
    case SYS_prctl: return call<control_process>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
