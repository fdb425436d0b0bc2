#include "sw/kernel/reclaim/victims.h"

#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/reclaim/daemon.h"
#include "sw/kernel/reclaim/external_pager.h"
#include "sw/kernel/reclaim/scope.h"
#include "sw/kernel/reclaim/standby.h"

namespace faultline::kernel::reclaim {
namespace {

void replace(Frame& frame, Sleep sleep) {
  ++replacements;
  // The daemon is the only thread that replaces pages and has no address space.
  if (current_space() == nullptr) count(Counter::daemon_evictions);
  if (sleep == Sleep::allowed) {
    evict(frame);
  } else {
    start_eviction(frame);
  }
}

// Pages that no process owns go first. A process's frames are taken against the scope's rule only
// when nobody could go on otherwise.
bool take_from_a_process(Account* asker, Sleep sleep) {
  if (settings.paging.scope == Scope::global) return give_up_page(*commons, sleep);
  for (Account* account : {commons, richest(), asker}) {
    if (account == nullptr || account->resident == 0) continue;
    if (give_up_page(*account, sleep)) return true;
    if (account->in_transfer()) return false;
  }
  if (asker == nullptr) return false;
  for (Account& account : accounts) {
    if (account.resident != 0 && give_up_page(account, sleep)) return true;
  }
  return false;
}

Room wait() { return wait_for_frames() ? Room::made : Room::none; }

}  // namespace

bool give_up_page(Account& account, Sleep sleep) {
  if (sleep == Sleep::allowed && consult_pager(account)) return true;
  Frame* victim = choose_with_advice(account);
  if (victim == nullptr) return false;
  if (standby::wanted_size() == 0) {
    replace(*victim, sleep);
    return true;
  }
  Account& owner = *victim->record.owner;
  withdraw(*victim);
  report_resident_set(owner);
  standby::add(*victim);
  count(Counter::trims);
  return true;
}

bool step_towards_free_frame(Account* asker, Sleep sleep) {
  if (standby::size() < standby::wanted_size() && take_from_a_process(asker, sleep)) return true;
  if (Frame* frame = standby::oldest()) {
    replace(*frame, sleep);
    return true;
  }
  const bool cleaning_standby = standby::size() > 0 && budget.writing > 0;
  return !cleaning_standby && take_from_a_process(asker, sleep);
}

Room make_room_for(Account& account, uint64_t frames) {
  if (account.resident + frames > ceiling_of(account) && account.resident > 0) {
    if (give_up_page(account, Sleep::allowed)) return Room::made;
    if (account.in_transfer()) return wait();
  }
  if (available_frames() >= frames) return Room::ready;
  if (daemon_is_freeing()) return wait();
  return step_towards_free_frame(&account, Sleep::allowed) ? Room::made : wait();
}

Room make_room(AddressSpace* space) { return make_room_for(account_of(space), 1); }

Room free_any_frame() {
  return step_towards_free_frame(commons, Sleep::allowed) ? Room::made : wait();
}

bool has_room(AddressSpace& space, uint64_t frames) {
  const Account& account = account_of(&space);
  return available_frames() >= frames + free_target() &&
         account.resident + frames <= ceiling_of(account);
}

}  // namespace faultline::kernel::reclaim
