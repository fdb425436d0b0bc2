#include "sw/kernel/reclaim/external_pager.h"

#include <linux/errno.h>

#include <algorithm>
#include <utility>

#include "sw/abi/external_pager.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/process/scheduler.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel::reclaim {
namespace {

// How long the kernel waits for an answer, and a pager that is alone for company.
constexpr Nanoseconds patience = second;

constinit const Account* pager = nullptr;
constinit bool had_company = false;
constinit WaitQueue pager_threads;
constinit WaitQueue askers;

constinit const policy::Policy* question = nullptr;  // Whose page must go.
constinit bool answered = false;
constinit Frame* answer = nullptr;

bool held_by(const Frame& frame, const policy::Policy* policy) {
  return frame.record.place == Place::policy && frame.record.owner->policy == policy;
}

Frame* frame_numbered(uint64_t number) {
  const bool held = number >= first_frame && number < end_frame &&
                    frame_table[number].record.place == Place::policy;
  return held ? &frame_table[number] : nullptr;
}

template <class Visit>
void for_each_candidate(Visit visit) {
  const auto visit_account = [&visit](const Account& account) {
    if (account.policy != question) return;
    for (FrameRecord& record : account.frames) {
      if (evictable(frame_of(record))) visit(frame_of(record));
    }
  };
  visit_account(*commons);
  for (const Account& account : accounts) visit_account(account);
}

uint64_t count_candidates() {
  uint64_t total = 0;
  for_each_candidate([&total](Frame&) { ++total; });
  return total;
}

void drop_question() {
  question = nullptr;
  askers.wake_all();
}

void detach() {
  pager = nullptr;
  drop_question();
  pager_threads.wake_all();
}

bool alone() { return accounts.first() == accounts.last(); }

int64_t attach(const Account& caller) {
  if ((policy_kind().needs & policy::needs::pager) == 0) return -EINVAL;
  if (pager != nullptr) return -EBUSY;
  pager = &caller;
  return 0;
}

int64_t wait_for_question(const Account& caller) {
  while (pager == &caller && question == nullptr) {
    if (alone() && had_company) return -ESRCH;
    const Wake wake = pager_threads.wait_interruptibly(alone() ? now() + patience : forever);
    if (wake == Wake::interrupted) return -EINTR;
    if (wake == Wake::timed_out && alone()) return -ESRCH;
  }
  return pager == &caller ? 0 : -EPERM;
}

faultline_frame describe(Frame& frame) {
  const AddressSpace* owner = frame.record.owner->space;
  return {.frame = frame.number,
          .address = frame.mapped() ? frame.mapping.address.value : 0,
          .loaded = frame.record.page.order,
          .pid = owner != nullptr ? pid_of(*owner) : 0,
          .referenced = frame.record.referenced || gather(frame).referenced,
          .dirty = dirty(frame)};
}

// The list is made in the kernel's memory first, because copying it out may sleep.
int64_t list_candidates(VirtAddr to, uint64_t capacity) {
  const uint64_t total = count_candidates();
  const uint64_t wanted = std::min(total, capacity);
  if (wanted == 0) return static_cast<int64_t>(total);
  const size_t bytes = wanted * sizeof(faultline_frame);
  auto* list = static_cast<faultline_frame*>(allocate_zeroed(bytes));
  if (list == nullptr) return -ENOMEM;
  uint64_t listed = 0;
  for_each_candidate([&](Frame& frame) {
    if (listed < wanted) list[listed++] = describe(frame);
  });
  const bool copied = copy_to_user(to, list, bytes);
  release(list, bytes);
  return copied ? static_cast<int64_t>(total) : -EFAULT;
}

int64_t clear_referenced(Frame* frame) {
  if (frame == nullptr) return -EINVAL;
  gather(*frame, {.referenced = true});
  frame->record.referenced = false;
  return 0;
}

// A frame that is no candidate answers too, so that the asker need not wait.
int64_t give_answer(Frame* frame) {
  if (question == nullptr) return -EAGAIN;
  const bool candidate = frame != nullptr && held_by(*frame, question);
  answered = true;
  answer = candidate ? frame : nullptr;
  drop_question();
  return candidate ? 0 : -EINVAL;
}

}  // namespace

bool pager_attached() { return pager != nullptr; }
bool is_pager(const Account& account) { return pager == &account; }

bool consult_pager(Account& account) {
  if (pager == nullptr || answered || pager->space == current_space()) return false;
  if (question == nullptr) {
    question = account.policy;
    if (count_candidates() == 0) {
      question = nullptr;
      return false;
    }
    pager_threads.wake_all();
  }
  if (askers.wait(now() + patience) == Wake::timed_out && question != nullptr) {
    log("the external pager does not answer; the kernel chooses from now on");
    detach();
  }
  return true;
}

Frame* choose_with_advice(Account& account) {
  Frame* advised = answer != nullptr && held_by(*answer, account.policy) ? answer : nullptr;
  answer = advised;
  answered = false;
  Frame* victim = account.choose();
  if (advised != nullptr && victim == advised) count(Counter::pager_choices);
  return victim;
}

policy::Page* take_advice() {
  Frame* frame = std::exchange(answer, nullptr);
  return frame != nullptr ? &frame->record.page : nullptr;
}

void pager_opened(const Account& account) {
  had_company = had_company || pid_of(*accounts.first()->space) != pid_of(*account.space);
}

void pager_closing(const Account& account) {
  if (pager == &account) detach();
  if (question == account.policy && question != commons->policy) drop_question();
  pager_threads.wake_all();
}

int64_t system_call(uint64_t number, const uint64_t* arguments) {
  const Account& caller = account_of(current_space());
  if (number > FAULTLINE_PAGER_EVICT) return -ENOSYS;
  if (number == FAULTLINE_PAGER_ATTACH) return attach(caller);
  if (pager != &caller) return -EPERM;
  if (number == FAULTLINE_PAGER_WAIT) return wait_for_question(caller);
  if (number == FAULTLINE_PAGER_LIST) return list_candidates({arguments[0]}, arguments[1]);
  Frame* frame = frame_numbered(arguments[0]);
  return number == FAULTLINE_PAGER_CLEAR ? clear_referenced(frame) : give_answer(frame);
}

}  // namespace faultline::kernel::reclaim
