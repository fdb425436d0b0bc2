#include "sw/kernel/reclaim/load_control.h"

#include <algorithm>
#include <utility>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/process/scheduler.h"
#include "sw/kernel/reclaim/external_pager.h"
#include "sw/kernel/reclaim/read_ahead.h"
#include "sw/kernel/reclaim/victims.h"

namespace faultline::kernel::reclaim {
namespace {

struct Totals {
  Nanoseconds time = 0;
  Nanoseconds idle = 0;
  uint64_t replacements = 0;
  uint64_t refaults = 0;
};

constinit WaitQueue swapped_threads;
constinit Timer review_timer;
constinit Totals reviewed;
constinit Nanoseconds exchanged_at = 0;

// An external pager is left alone, because the others wait for it.
bool competes(const Account& account) {
  return account.active && !account.swapped_out && !is_pager(account);
}

struct Load {
  uint64_t processes = 0;
  uint64_t frames = 0;  // The sum of their working sets.
  Account* newest = nullptr;
  Account* oldest = nullptr;
  Account* waiting = nullptr;  // Swapped out for longest.
};

Load measure_load() {
  Load load;
  const auto keep_earlier = [](Account*& kept, Account& account) {
    if (kept == nullptr || account.moved_at < kept->moved_at) kept = &account;
  };
  for (Account& account : accounts) {
    if (account.swapped_out) keep_earlier(load.waiting, account);
    if (!competes(account)) continue;
    ++load.processes;
    load.frames += account.working_set.size();
    keep_earlier(load.oldest, account);
    if (load.newest == nullptr || account.moved_at >= load.newest->moved_at) load.newest = &account;
  }
  return load;
}

void discard(const Snapshot& snapshot) {
  release(snapshot.addresses, snapshot.capacity * sizeof(VirtAddr));
}

// Without memory for it, the process gets its pages back by faulting.
Snapshot empty_snapshot(uint64_t capacity) {
  void* memory = capacity != 0 ? allocate(capacity * sizeof(VirtAddr)) : nullptr;
  return {static_cast<VirtAddr*>(memory), 0, memory != nullptr ? capacity : 0};
}

// Pages that another process maps too stay.
void swap_out(Account& account) {
  account.swapped_out = true;
  account.moved_at = now();
  discard(account.snapshot);
  Snapshot& snapshot = account.snapshot = empty_snapshot(account.resident);

  const TransferBatch batch;
  for (FrameRecord& record : account.frames) {
    Frame& frame = frame_of(record);
    const bool own = frame.mapping.space == account.space && frame.mapping.next == nullptr;
    if ((frame.mapped() && !own) || !evictable(frame)) continue;
    if (own && snapshot.size < snapshot.capacity) {
      snapshot.addresses[snapshot.size++] = frame.mapping.address;
    }
    start_eviction(frame);
  }
  count(Counter::process_swap_outs);
}

void swap_in(Account& account) {
  account.swapped_out = false;
  account.active = true;
  account.moved_at = now();
  swapped_threads.wake_all();
  count(Counter::process_swap_ins);
}

void shed_load() {
  Load load = measure_load();
  while (load.processes > 1) {
    swap_out(*load.newest);
    load = measure_load();
    if (load.frames <= budget.limit) return;
  }
}

void swap_in_those_that_fit() {
  for (Load load = measure_load(); load.waiting != nullptr; load = measure_load()) {
    if (load.processes > 0 && load.frames + load.waiting->working_set.size() > budget.limit) return;
    swap_in(*load.waiting);
  }
}

void take_turns() {
  const Load load = measure_load();
  if (load.waiting == nullptr) return;
  if (now() - std::max(load.waiting->moved_at, exchanged_at) < settings.paging.swap_turn_ns) return;
  exchanged_at = now();
  if (load.oldest != nullptr) swap_out(*load.oldest);
  swap_in(*load.waiting);
}

void review(Timer& timer) {
  for (Account& account : accounts) {
    const Nanoseconds ran_until = std::exchange(account.reviewed_at, account.virtual_time());
    account.active = ran_until != account.reviewed_at || account.in_transfer();
  }
  const Totals before = std::exchange(reviewed, {now(), idle_time(), replacements, refaults});
  const bool replacing = reviewed.replacements != before.replacements;
  const bool mostly_idle = 2 * (reviewed.idle - before.idle) >= reviewed.time - before.time;

  if (replacing && mostly_idle && reviewed.refaults != before.refaults) {
    shed_load();
  } else if (!replacing || measure_load().processes == 0) {
    swap_in_those_that_fit();
  }
  take_turns();
  timer.start(now() + settings.paging.load_period_ns);
}

}  // namespace

void start_load_control() {
  if (!settings.paging.load_control) return;
  wants_checkpoints = true;
  review_timer = {.expired = review, .background = true};
  review_timer.start(now() + settings.paging.load_period_ns);
}

void load_control_closing(Account& account) {
  if (!settings.paging.load_control) return;
  discard(account.snapshot);
  account.active = account.swapped_out = false;
  swap_in_those_that_fit();
}

void checkpoint(AddressSpace& space) {
  Account& account = account_of(&space);
  // The deadline shows the scheduler that this wait will end, and is no deadlock.
  while (account.swapped_out) {
    const Nanoseconds deadline = now() + settings.paging.swap_turn_ns;
    if (swapped_threads.wait_interruptibly(deadline) == Wake::interrupted) return;
  }
  if (account.snapshot.addresses == nullptr) return;
  const Snapshot snapshot = std::exchange(account.snapshot, {});
  read_back(space, snapshot);
  discard(snapshot);
}

}  // namespace faultline::kernel::reclaim
