// Follows each pageable frame from admission to eviction, and starts the other parts.
#include "sw/kernel/reclaim/reclaim.h"

#include "sw/kernel/base/clock.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/reclaim/daemon.h"
#include "sw/kernel/reclaim/external_pager.h"
#include "sw/kernel/reclaim/load_control.h"
#include "sw/kernel/reclaim/read_ahead.h"
#include "sw/kernel/reclaim/scope.h"
#include "sw/kernel/reclaim/standby.h"
#include "sw/kernel/reclaim/victims.h"

namespace faultline::kernel::reclaim {
namespace {

constinit Timer tick_timer;

void start_ticks() {
  const bool wanted = (policy_kind().needs & policy::needs::ticks) != 0 || samples_working_sets();
  if (wanted && !tick_timer.running) tick_timer.start(now() + settings.tick_ns);
}

// The next tick is timed from the end of this one, so a scan that is longer than the period still
// leaves programs time to run.
void tick(Timer& /*timer*/) {
  tick_accounts();
  if (tick_scope()) wake_daemon();
  start_ticks();
}

void report_frame(Event event, const Frame& frame, bool flag) {
  report(event, frame.address().value | (flag ? probe::frame_flag : 0));
}

}  // namespace

void start() {
  start_accounts();
  tick_timer = {.expired = tick, .background = true};
  start_ticks();
  start_daemon();
  start_load_control();
}

void finish() { tick_timer.cancel(); }

bool open(AddressSpace& space) {
  Account* account = open_account(space);
  if (account == nullptr) return false;
  scope_opened(*account);
  pager_opened(*account);
  return true;
}

void close(AddressSpace& space) {
  Account* account = record_of(space).account;
  if (account == nullptr) return;
  pager_closing(*account);
  load_control_closing(*account);
  close_account(*account);
}

void admit(Frame& frame, AddressSpace* space) {
  Account& account = account_of(space);
  enrol(frame, account);
  frame.record.prefetched = prefetching;
  report(Event::page_name, frame.page->id);
  report_frame(Event::page_in, frame, prefetching);
  count(Counter::page_ins);

  if (prefetching) {
    count(Counter::prefetches);
  } else {
    note_use(frame);
    scope_faulted(account);
    if (frame.page->record.evicted) {
      ++refaults;
      count(Counter::refaults);
    }
  }
  if (available_frames() < free_target()) wake_daemon();
}

void forget(Frame& frame, bool evicted) {
  frame.page->record.evicted = evicted;
  report_frame(Event::page_out, frame, evicted);
  if (standby::holds(frame)) {
    standby::remove(frame);
    return;
  }
  Account& owner = *frame.record.owner;
  withdraw(frame);
  // A process that replaces its own page is about to have as many as before.
  if (!evicted || owner.space != current_space()) report_resident_set(owner);
}

void reuse(Frame& frame, AddressSpace* space) {
  Account& account = account_of(space);
  if (standby::holds(frame)) {
    standby::remove(frame);
    enrol(frame, account);
    scope_faulted(account);
    count(Counter::standby_hits);
  } else if (frame.record.owner == commons) {
    transfer(frame, account);
  }
  if (frame.record.prefetched) count(Counter::prefetch_hits);
  frame.record.prefetched = false;
  note_use(frame);
}

void touched(Frame& frame, bool written) {
  if (frame.record.place == Place::policy) note_use(frame);
  if (frame.record.place != Place::nowhere) report_frame(Event::page_touch, frame, written);
}

void cleaned(Frame& frame) {
  if (standby::holds(frame)) standby::cleaned(frame);
}

void switch_policy(std::string_view name) {
  for (const policy::Kind& kind : policy::kinds) {
    if (name != kind.name) continue;
    change_policy(kind);
    start_ticks();
    return;
  }
  panic("no such policy");
}

}  // namespace faultline::kernel::reclaim
