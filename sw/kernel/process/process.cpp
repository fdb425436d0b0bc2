#include "sw/kernel/process/process.h"

#include <sys/wait.h>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/buddy.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/futex.h"

namespace faultline::kernel {
namespace {

constinit uint64_t threads_and_zombies = 0;

void kill_thread(Thread& thread) {
  thread.killed = true;
  interrupt(thread);
}

void orphan_children(const Process& process) {
  for (Process& child : processes) {
    if (child.parent != &process) continue;
    child.parent = nullptr;
    if (child.zombie) reap(child);
  }
}

bool parent_will_wait(const Process& process) {
  if (process.parent == nullptr) return false;
  const SignalAction& action = process.parent->actions[SIGCHLD - 1];
  return action.handler != SignalAction::ignore && (action.flags & SA_NOCLDWAIT) == 0;
}

void release_resources(Process& process) {
  process.ending = true;
  process.alarm.cancel();
  process.cpu_watch.cancel();
  if (process.launched) report_free_lists();
  write_back_stores({}, tables::user_limit());
  process.space = {};
  process.borrows_space = false;
  process.descriptors.close_all();
  process.folder = process.program = {};
  orphan_children(process);
}

void become_zombie(Process& process) {
  int status = process.status;
  int code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  report(Event::process_exit, process.pid, code);
  a_program_failed |= process.launched && status != 0;
  process.zombie = true;
  ++threads_and_zombies;
  tell_parent(process, status);
  if (!parent_will_wait(process)) reap(process);
}

}  // namespace

void Process::set_name(std::string_view text) {
  name = {};
  text.copy(name.letters, sizeof name.letters - 1);
}

void Process::rename(std::string_view text) {
  set_name(text);
  report_text(name.letters);
  report(Event::process_name);
}

Spent Process::total_spent() const {
  charge_time();
  Spent total = spent;
  for (const Thread& thread : threads) total += thread.spent;
  return total;
}

Process* find_process(uint32_t pid) {
  for (Process& process : processes) {
    if (process.pid == pid) return &process;
  }
  return nullptr;
}

Thread* find_thread(uint32_t id) {
  for (Process& process : processes) {
    for (Thread& thread : process.threads) {
      if (thread.id == id) return &thread;
    }
  }
  return nullptr;
}

bool may_add_thread() { return threads_and_zombies < settings.max_threads && !heap_is_crowded(); }

uint32_t take_id() {
  constexpr uint32_t most = (1 << 22) - 1;
  static constinit uint64_t taken = 0;
  for (;;) {
    uint32_t id = taken++ % most + 1;
    if (taken <= most || (find_process(id) == nullptr && find_thread(id) == nullptr)) return id;
  }
}

void start_process(Process& process, Thread& thread) {
  processes.push_back(process);
  process.alarm.process = &process;
  report_text(process.name.letters);
  report(Event::process_start, process.pid, process.parent != nullptr ? process.parent->pid : 0);
  thread.id = process.pid;
  start_thread(process, thread);
  watch_cpu_time(process);
}

void start_thread(Process& process, Thread& thread) {
  thread.process = &process;
  thread.priority = thread.nice;
  process.threads.push_back(thread);
  ++threads_and_zombies;
  make_ready(thread);
}

void end_process(Process& process, int status) {
  if (process.ending) return;
  process.ending = true;
  process.status = status;
  for (Thread& thread : process.threads) kill_thread(thread);
  process_changes.wake_all();
}

bool end_other_threads() {
  Process& process = *current->process;
  if (current->killed) return false;
  for (Thread& thread : process.threads) {
    if (&thread != current) kill_thread(thread);
  }
  process_changes.wake_all();
  while (process.threads.first() != process.threads.last()) process_changes.wait();
  return !current->killed;
}

void end_thread() {
  Thread& thread = *current;
  Process& process = *thread.process;
  if (thread.has_guard) release_guard();
  bool alone = process.threads.first() == process.threads.last();
  if (thread.id_to_clear.value != 0 && !thread.killed && !alone) {
    if (UserPointer<uint32_t>{thread.id_to_clear}.write(0)) wake_futex(thread.id_to_clear, 1);
  }
  bool last = process.threads.first() == process.threads.last();
  if (last) release_resources(process);

  charge_time();
  process.spent += thread.spent;
  process.threads.remove(thread);
  thread.process = nullptr;
  --threads_and_zombies;
  if (last) become_zombie(process);
  process_changes.wake_all();
  vanish();
}

void reap(Process& process) {
  processes.remove(process);
  --threads_and_zombies;
  delete &process;
}

Signal child_signal(uint32_t pid, int status) {
  if (WIFEXITED(status)) return {SIGCHLD, CLD_EXITED, pid, WEXITSTATUS(status)};
  if (WIFSTOPPED(status)) return {SIGCHLD, CLD_STOPPED, pid, WSTOPSIG(status)};
  if (WIFCONTINUED(status)) return {SIGCHLD, CLD_CONTINUED, pid, SIGCONT};
  return {SIGCHLD, CLD_KILLED, pid, WTERMSIG(status)};
}

void tell_parent(Process& process, int status) {
  process.unreported = process.zombie ? 0 : status;
  process_changes.wake_all();
  if (process.parent == nullptr) return;
  process.parent->children_changes.wake_all();
  Signal signal = child_signal(process.pid, status);
  if (process.zombie) signal.number = process.exit_signal;
  bool unwanted = !process.zombie && (process.parent->actions[SIGCHLD - 1].flags & SA_NOCLDSTOP);
  if (signal.number != 0 && !unwanted) send_signal(*process.parent, signal);
}

void write_back_stores(VirtAddr begin, VirtAddr end) {
  while (const Region* region = current_space() ? current_space()->next_region(begin) : nullptr) {
    if (region->begin >= end) return;
    begin = region->end;
    Ref<Store> store = region->store;
    if (store && store->kind() == Store::Kind::backing_store) {
      store->flush(region->first_index, region->index_of(region->end));
    }
  }
}

void report_deadlock() {
  constexpr int most_named = 3;
  Line reason("deadlock: every thread waits, and no transfer or timer is pending, in");
  int named = 0;
  for (const Process& process : processes) {
    if (!process.zombie && named++ < most_named) reason.add(" ", process.title().text());
  }
  if (named > most_named) reason.add(" and ", named - most_named, " more");
  stop(reason.text());
}

}  // namespace faultline::kernel
