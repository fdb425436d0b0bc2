// Job control: process groups and sessions, signals to processes, and waiting for children.
#include <sys/wait.h>

#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

// One process, the members of a group, or all.
struct Selection {
  // As kill and wait4 spell it.
  static Selection of(int pid) {
    if (pid > 0) return {P_PID, static_cast<uint32_t>(pid)};
    return {pid == -1 ? P_ALL : P_PGID, -static_cast<uint32_t>(pid)};
  }

  bool has(const Process& process) const {
    if (type == P_PGID) return process.group == (id != 0 ? id : this_process().group);
    return type == P_ALL || process.pid == id;
  }

  idtype_t type;
  uint32_t id;
};

int kill_processes(int pid, unsigned number) {
  if (number > last_signal) return -EINVAL;
  bool any = false;
  for (Process& process : processes) {
    if (!Selection::of(pid).has(process) || (pid == -1 && &process == &this_process())) continue;
    any = true;
    if (number != 0) send_signal(process, {static_cast<int>(number), SI_USER, this_process().pid});
  }
  return any ? 0 : -ESRCH;
}

// What a wait has found out about a child.
struct News {
  uint32_t pid = 0;  // 0 if there is none.
  int status = 0;
  Spent spent = {};
};

bool has_news(const Process& child, unsigned options) {
  if (child.zombie) return (options & WEXITED) != 0;
  if (child.unreported == 0) return false;
  return (options & (WIFSTOPPED(child.unreported) ? WSTOPPED : WCONTINUED)) != 0;
}

News take_news(Process& child, unsigned options) {
  News news{child.pid, child.zombie ? child.status : child.unreported, child.total_spent()};
  news.spent += child.children_spent;
  if ((options & WNOWAIT) != 0) return news;
  child.unreported = 0;
  if (child.zombie) {
    this_process().children_spent += news.spent;
    reap(child);
  }
  return news;
}

// The options are waitid's. 0, -ECHILD or restart_call.
int wait_for_news(Selection children, unsigned options, News& news) {
  for (bool interrupted = false;;
       interrupted = this_process().children_changes.wait_interruptibly() == Wake::interrupted) {
    bool any_to_come = false;
    for (Process& child : processes) {
      if (child.parent != &this_process() || !children.has(child)) continue;
      any_to_come |= !child.zombie;
      if (!has_news(child, options)) continue;
      news = take_news(child, options);
      return 0;
    }
    if (!any_to_come) return -ECHILD;
    if ((options & WNOHANG) != 0) return 0;
    if (interrupted) return restart_call;
  }
}

constexpr unsigned wait_options = WNOHANG | WSTOPPED | WCONTINUED | __WALL | __WCLONE;

int64_t wait_for_status(int pid, UserPointer<int> status, unsigned options,
                        UserPointer<rusage> usage) {
  if ((options & ~wait_options) != 0) return -EINVAL;
  News news;
  if (int error = wait_for_news(Selection::of(pid), options | WEXITED, news)) return error;
  if (news.pid == 0) return 0;
  if (int error = status.give_if_wanted(news.status)) return error;
  return usage.give_if_wanted(describe(news.spent)) == 0 ? int64_t{news.pid} : -EFAULT;
}

int wait_for_information(unsigned type, int id, UserPointer<siginfo_t> information,
                         unsigned options, UserPointer<rusage> usage) {
  if ((options & ~(wait_options | WEXITED | WNOWAIT)) != 0) return -EINVAL;
  if ((options & (WEXITED | WSTOPPED | WCONTINUED)) == 0) return -EINVAL;
  if (type != P_ALL && !(type == P_PID && id > 0) && !(type == P_PGID && id >= 0)) return -EINVAL;
  News news;
  Selection children{static_cast<idtype_t>(type), static_cast<uint32_t>(id)};
  if (int error = wait_for_news(children, options, news)) return error;
  if (news.pid == 0) return information.give_if_wanted({});
  if (int error = usage.give_if_wanted(describe(news.spent))) return error;
  return information.give_if_wanted(child_signal(news.pid, news.status).info());
}

// Null if there is no such group.
const Process* member_of(uint32_t group) {
  for (const Process& process : processes) {
    if (process.group == group) return &process;
  }
  return nullptr;
}

template <uint32_t Process::*field>
int64_t get_id(uint32_t pid) {
  Process* process = process_or_this(pid);
  return process != nullptr ? int64_t{process->*field} : -ESRCH;
}

int set_group(uint32_t pid, int wanted) {
  if (wanted < 0) return -EINVAL;
  Process* process = process_or_this(pid);
  if (process == nullptr) return -ESRCH;
  if (process != &this_process() && process->parent != &this_process()) return -ESRCH;
  if (process->session != this_process().session || process->session == process->pid) return -EPERM;
  uint32_t group = wanted != 0 ? wanted : process->pid;
  const Process* member = group == process->pid ? process : member_of(group);
  if (member == nullptr || member->session != process->session) return -EPERM;
  process->group = group;
  return 0;
}

int64_t start_session() {
  Process& process = this_process();
  if (member_of(process.pid) != nullptr) return -EPERM;
  return process.session = process.group = process.pid;
}

}  // namespace

Call job_call(uint64_t number) {
  switch (number) {
    case SYS_wait4: return call<wait_for_status>;
    case SYS_waitid: return call<wait_for_information>;
    case SYS_kill: return call<kill_processes>;
    case SYS_getpgid: return call<get_id<&Process::group>>;
    case SYS_setpgid: return call<set_group>;
    case SYS_getsid: return call<get_id<&Process::session>>;
    case SYS_setsid: return call<start_session>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
