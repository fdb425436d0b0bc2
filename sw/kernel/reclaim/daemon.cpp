#include "sw/kernel/reclaim/daemon.h"

#include <algorithm>

#include "sw/kernel/memory/pager.h"
#include "sw/kernel/process/scheduler.h"
#include "sw/kernel/reclaim/external_pager.h"
#include "sw/kernel/reclaim/scope.h"
#include "sw/kernel/reclaim/victims.h"

namespace faultline::kernel::reclaim {
namespace {

constinit WaitQueue idle;
constinit bool freeing = false;

// Frames that are free, or will be when their writes end.
uint64_t frames_in_sight() { return available_frames() + budget.writing; }

void trim_to_shares() {
  const TransferBatch batch;
  for (Account& account : accounts) {
    while (account.resident > ceiling_of(account) && give_up_page(account, Sleep::never)) {
    }
  }
}

// False if no page could be taken. An external pager is asked for one page at a time.
bool free_cluster() {
  if (pager_attached()) return step_towards_free_frame(nullptr, Sleep::allowed);
  const uint64_t cluster = std::clamp<uint64_t>(budget.limit / 8, 1, settings.paging.write_cluster);
  const uint64_t before = replacements;
  const TransferBatch batch;
  while (replacements - before < cluster && step_towards_free_frame(nullptr, Sleep::never)) {
  }

  return replacements != before;
}

[[noreturn]] void run() {
  for (;;) {
    if (settings.paging.scope == Scope::pff) trim_to_shares();
    while (available_frames() < free_target()) {
      if (frames_in_sight() < free_target() && free_cluster()) continue;
      if (budget.writing == 0) break;
      freeing = true;
      wait_for_frames();
      freeing = false;
    }
    idle.wait();
  }
}

}  // namespace

void start_daemon() {
  if (free_target() != 0 || settings.paging.scope == Scope::pff) start_kernel_thread(run);
}

void wake_daemon() { idle.wake_all(); }

uint64_t free_target() {
  const PagingSettings& paging = settings.paging;
  const bool balancer_only = paging.free_target == 0 && paging.scope == Scope::working_set;
  return balancer_only ? budget.limit / 32 : std::min(paging.free_target, budget.limit / 2);
}

bool daemon_is_freeing() { return freeing && budget.writing > 0; }

}  // namespace faultline::kernel::reclaim
