// Strict priorities, and turns of kernel.quantum within each.
#include "sw/kernel/process/scheduler.h"

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {

extern "C" {
void switch_stacks(void** saved, void* next);
void save_floats(FloatRegisters& floats);
void load_floats(const FloatRegisters& floats);
}

namespace {

constexpr size_t stack_size = 16 << 10;
constexpr uint64_t stack_canary = 0x5ac4'ca9a'27b0'77e1;
constexpr uint32_t first_kernel_thread_id = 1 << 30;
constexpr uint64_t floats_dirty = 3 << 13;  // sstatus.FS
constexpr uint64_t dirty_to_clean = 1 << 13;

constinit List<Thread, &Thread::ready_link> ready;  // By priority, then by arrival.
constinit Permanent<Thread> boot_thread;
constinit Thread* vanished = nullptr;  // Cannot free the stack that it stands on.
constinit Thread* float_owner = nullptr;
constinit Timer quantum_timer = {.expired = [](Timer&) {}};
constinit Nanoseconds turn_start = 0;
constinit Nanoseconds charged_until = 0;
constinit Nanoseconds idle_total = 0;
constinit bool idling = false;

uint64_t* stack_bottom(Thread& thread) {
  return reinterpret_cast<uint64_t*>(reinterpret_cast<uint8_t*>(&thread + 1) - stack_size);
}

void free_vanished_thread() {
  if (vanished != nullptr) discard_thread(*std::exchange(vanished, nullptr));
}

[[noreturn]] void begin_thread() {
  free_vanished_thread();
  if (current->body != nullptr) current->body();
  enter_user_mode();
}

void save_dirty_floats() {
  if ((csr::read<csr::sstatus>() & floats_dirty) != floats_dirty) return;
  if (float_owner != nullptr) save_floats(float_owner->floats);
  csr::clear<csr::sstatus>(dirty_to_clean);
}

void give_floats_to(Thread& thread) {
  load_floats(thread.floats);
  csr::clear<csr::sstatus>(dirty_to_clean);
  float_owner = &thread;
}

void idle() {
  report(Event::context_switch, 0);
  idling = true;
  do {
    if (!disk::busy() && !foreground_timer_running()) report_deadlock();
    asm volatile("wfi" ::: "memory");
    handle_pending_interrupts();
    report_free_frames();
  } while (ready.empty());
  charge_time();
  idling = false;
}

// Runs the first ready thread, which may be this one again.
void reschedule() {
  Thread& previous = *current;
  charge_time();
  quantum_timer.cancel();
  report_free_frames();
  if (ready.empty()) idle();

  Thread& next = *ready.pop_front();
  turn_start = charged_until;
  report(Event::context_switch, next.process != nullptr ? next.process->pid : 0, next.id);
  if (&next == &previous) return;

  require(&previous == &*boot_thread || *stack_bottom(previous) == stack_canary,
          "a kernel stack has overflowed");
  current = &next;
  if (AddressSpace* space = current_space()) space->table().activate();
  if (next.process != nullptr && &next != float_owner) {
    save_dirty_floats();
    give_floats_to(next);
  }
  switch_stacks(&previous.kernel_sp, next.kernel_sp);
  free_vanished_thread();
}

void wake(Thread& thread, Wake reason) {
  std::exchange(thread.queue, nullptr)->remove(thread.waiter);
  thread.timeout.cancel();
  thread.woken_by = reason;
  thread.priority = thread.interruptible && thread.process ? thread.nice : kernel_priority;
  make_ready(thread);
}

void prepare(Thread& thread) {
  thread.waiter.thread = thread.timeout.thread = &thread;
  thread.timeout.expired = [](Timer& timer) {
    wake(*static_cast<Thread::Timeout&>(timer).thread, Wake::timed_out);
  };
}

}  // namespace

Wake WaitQueue::sleep(Nanoseconds deadline, bool interruptible) {
  Thread& thread = *current;
  thread.queue = this;
  thread.interruptible = interruptible;
  waiters_.push_back(thread.waiter);
  if (deadline != forever) thread.timeout.start(deadline);
  ++thread.spent.sleeps;
  reschedule();
  return thread.woken_by;
}

Wake WaitQueue::wait(Nanoseconds deadline) { return sleep(deadline, false); }

Wake WaitQueue::wait_interruptibly(Nanoseconds deadline) {
  if (current->process != nullptr && has_signal_to_act_on(*current)) return Wake::interrupted;
  if (current->has_guard) release_guard();
  return sleep(deadline, true);
}

void WaitQueue::wake_waiters() {
  while (!waiters_.empty()) wake(*waiters_.first()->thread, Wake::woken);
}

void start_scheduler() {
  current = new (&*boot_thread) Thread;
  current->id = first_kernel_thread_id;
  prepare(*current);
  csr::set<csr::sstatus>(floats_dirty);
}

Thread* make_thread(void (*body)()) {
  constexpr size_t saved_words = 14;  // See switch_stacks.
  constexpr size_t saved_ra = 12;
  // Zeroed, or the padding of what is copied to the program could hold another's data.
  auto* stack = static_cast<uint8_t*>(allocate_zeroed(stack_size));
  if (stack == nullptr) return nullptr;
  auto* thread = new (stack + stack_size - sizeof(Thread)) Thread;
  *stack_bottom(*thread) = stack_canary;
  uint64_t* saved = reinterpret_cast<uint64_t*>(thread) - saved_words;
  saved[saved_ra] = reinterpret_cast<uint64_t>(begin_thread);
  thread->kernel_sp = saved;
  thread->body = body;
  prepare(*thread);
  return thread;
}

void discard_thread(Thread& thread) {
  if (float_owner == &thread) float_owner = nullptr;
  void* stack = stack_bottom(thread);
  thread.~Thread();
  release(stack, stack_size);
}

void start_kernel_thread(void (*body)()) {
  static constinit uint32_t last_id = first_kernel_thread_id;
  Thread* thread = make_thread(body);
  if (thread == nullptr) stop("dram.size is too small for the kernel's threads");
  thread->id = ++last_id;
  thread->timeout.background = true;
  make_ready(*thread);
}

void make_ready(Thread& thread) {
  Thread* behind = nullptr;
  if (!ready.empty() && ready.last()->priority > thread.priority) {
    behind = ready.first();
    while (behind->priority <= thread.priority) behind = ready.next(*behind);
  }
  ready.insert_before(behind, thread);
}

void interrupt(Thread& thread) {
  if (thread.queue != nullptr && thread.interruptible) wake(thread, Wake::interrupted);
}

void set_nice(Thread& thread, int nice) {
  thread.nice = nice;
  if (&thread == current || thread.queue != nullptr || thread.priority == kernel_priority) return;
  ready.remove(thread);
  thread.priority = nice;
  make_ready(thread);
}

void yield() {
  if (current->process != nullptr) current->priority = current->nice;
  if (ready.empty() || ready.first()->priority > current->priority) return;
  make_ready(*current);
  reschedule();
}

bool give_way() {
  Thread& thread = *current;
  thread.priority = thread.nice;
  if (ready.empty() || ready.first()->priority > thread.priority) return false;
  Nanoseconds turn_end = turn_start + settings.quantum_ns;
  if (ready.first()->priority == thread.priority && (quantum_timer.running || now() < turn_end)) {
    if (!quantum_timer.running) quantum_timer.start(turn_end);
    return false;
  }
  ++thread.spent.preemptions;
  yield();
  // The way here is not part of the turn, or a short quantum would leave no time for the program.
  turn_start = now();
  return true;
}

void vanish() {
  vanished = current;
  reschedule();
  panic("a thread ran after its end");
}

void charge_time() {
  Nanoseconds elapsed = now() - charged_until;
  charged_until += elapsed;
  if (idling) {
    idle_total += elapsed;
    return;
  }
  current->spent.time += elapsed;
  if (AddressSpace* space = current_space()) space->run_time += elapsed;
}

Nanoseconds idle_time() {
  charge_time();
  return idle_total;
}

Nanoseconds virtual_time(const AddressSpace& space) {
  if (!idling && &space == current_space()) charge_time();
  return space.run_time;
}

AddressSpace* current_space() {
  return current->process != nullptr ? current->process->space.get() : nullptr;
}

const FloatRegisters& current_floats() {
  save_dirty_floats();
  return current->floats;
}

void set_current_floats(const FloatRegisters& floats) {
  current->floats = floats;
  give_floats_to(*current);
}

}  // namespace faultline::kernel
