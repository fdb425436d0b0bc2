// Processes, from fork to wait.
#pragma once

#include "sw/kernel/base/console.h"
#include "sw/kernel/files/descriptors.h"
#include "sw/kernel/files/node.h"
#include "sw/kernel/process/limits.h"
#include "sw/kernel/process/thread.h"

namespace faultline::kernel {

struct Process {
  struct Alarm : Timer {
    Process* process = nullptr;
    Nanoseconds interval = 0;
  };
  struct Name {
    char letters[64] = {};
  };

  Line title() const { return Line("process ", pid, " (", name.letters, ")"); }
  void set_name(std::string_view text);
  void rename(std::string_view text);  // And tells the probe port; only for the running process.
  // With its running threads'.
  Spent total_spent() const;

  uint32_t pid = 0;
  uint32_t group = 0;
  uint32_t session = 0;  // Launched programs share session 0, whose leader is outside.
  uint32_t family = 0;   // The pid of the launched program that it is, or descends from.
  Name name;
  Process* parent = nullptr;
  Link<Process> link;
  bool launched = false;  // By the host, so that its status is the run's.

  List<Thread, &Thread::sibling> threads;
  Ref<AddressSpace> space;
  bool borrows_space = false;  // From a parent that waits in vfork.
  Descriptors descriptors;
  Ref<Node> folder;
  Ref<Node> program;
  uint32_t umask = 022;
  Limits limits = {};
  Alarm cpu_watch;

  SignalAction actions[last_signal] = {};  // From signal 1 on.
  PendingSignals pending;
  Alarm alarm;
  bool stopped = false;
  int unreported =
      0;  // The status of a stop or a continuation, until the parent has waited for it.

  bool ending = false;  // Its threads have been killed, and `status` stands.
  bool zombie = false;
  int status = 0;  // As wait4 gives it.
  int exit_signal = SIGCHLD;
  Spent spent;  // By threads that have ended.
  Spent children_spent;
  WaitQueue children_changes;
};

inline constinit List<Process, &Process::link> processes;

// Woken when a process or thread ends, a process stops or continues, or vfork's child lets go.
inline constinit WaitQueue process_changes;
// Whether a launched program has ended with a status other than 0.
inline constinit bool a_program_failed = false;

inline bool has_signal_to_act_on(const Thread& thread) {
  const Process& process = *thread.process;
  return ((thread.pending.set | process.pending.set) & ~thread.blocked) != 0 || thread.killed ||
         process.stopped;
}

Process* find_process(uint32_t pid);
Thread* find_thread(uint32_t id);
// Whether kernel.max_threads and the kernel's share of memory allow another.
bool may_add_thread();
uint32_t take_id();

// Each of these makes the thread ready. The process is complete but for its first thread.
void start_process(Process& process, Thread& thread);
void start_thread(Process& process, Thread& thread);

// Makes every thread end, the running one on its way back to user mode.
void end_process(Process& process, int status);
// Ends the running thread's siblings, and waits for them. False if it is killed itself.
bool end_other_threads();
[[noreturn]] void end_thread();
// Forgets a zombie.
void reap(Process& process);
// The SIGCHLD for a child that has ended, stopped or continued, from its status as wait4 gives it.
Signal child_signal(uint32_t pid, int status);
void tell_parent(Process& process, int status);
// Before the running process unmaps a range: writes its dirty pages of backing stores. Sleeps.
void write_back_stores(VirtAddr begin, VirtAddr end);

[[noreturn]] void report_deadlock();

}  // namespace faultline::kernel
