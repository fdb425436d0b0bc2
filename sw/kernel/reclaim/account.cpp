#include "sw/kernel/reclaim/account.h"

#include "sw/kernel/base/clock.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/memory/heap.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/reclaim/external_pager.h"
#include "sw/kernel/tables/use_stamps.h"

namespace faultline::kernel::reclaim {
namespace {

constinit const policy::Kind* kind = nullptr;
constinit policy::Tuning tuning;
constinit uint64_t pages_scanned = 0;

bool needs(unsigned what) { return (kind->needs & what) != 0; }

void add_to_working_set(Frame& frame) {
  Account& owner = *frame.record.owner;
  if (samples_working_sets()) owner.working_set.note_use(frame.page->record, owner.virtual_time());
}

// Takes R out of the page tables, and keeps it for the policy.
void sample(Frame& frame) {
  ++pages_scanned;
  if (!gather(frame, {.referenced = true}).referenced) return;
  frame.record.referenced = true;
  add_to_working_set(frame);
}

class KernelMemory final : public policy::Memory {
 public:
  bool evictable(policy::Page& page) override { return kernel::evictable(frame_of(page)); }

  bool referenced(policy::Page& page) override {
    ++pages_scanned;
    return frame_of(page).record.referenced || gather(frame_of(page)).referenced;
  }
  bool take_referenced(policy::Page& page) override {
    Frame& frame = frame_of(page);
    sample(frame);
    const bool found = frame.record.referenced;
    frame.record.referenced = false;
    return found;
  }
  bool take_modified(policy::Page& page) override {
    return gather(frame_of(page), {.modified = true}).modified;
  }
  bool dirty(policy::Page& page) override { return kernel::dirty(frame_of(page)); }
  bool start_write(policy::Page& page) override {
    if (budget.writing >= settings.paging.write_cluster) return false;
    start_cleaning(frame_of(page));
    return true;
  }

  void invalidate(policy::Page& page) override {
    ++pages_scanned;
    Frame& frame = frame_of(page);
    if (!kernel::evictable(frame)) return;
    unmap_everywhere(frame);
    frame.record.invalid = true;
  }
  bool valid(policy::Page& page) override {
    ++pages_scanned;
    return !frame_of(page).record.invalid;
  }

  uint64_t virtual_time(policy::Page& page) override {
    return frame_of(page).record.owner->virtual_time();
  }
  uint64_t last_use(policy::Page& page) override {
    ++pages_scanned;
    return use_stamp(frame_of(page).address());
  }
  policy::Page* advice() override { return take_advice(); }
};

constinit KernelMemory memory;

// Reports the pages that are looked at while it lives, and the time that this takes.
class Scan {
 public:
  Scan() = default;
  Scan(const Scan&) = delete;
  ~Scan() {
    if (pages_scanned == 0) return;
    count(Counter::scanned, pages_scanned);
    count(Counter::scan_time, now() - began_);
    pages_scanned = 0;
  }

 private:
  Nanoseconds began_ = now();
};

void make_policy(Account& account) {
  const bool shares = settings.paging.scope == Scope::global && account.space != nullptr;
  account.policy = shares ? commons->policy : &kind->make(account.slot);
}

void select(const policy::Kind& chosen) {
  kind = &chosen;
  if (needs(policy::needs::uses) && !start_use_stamps()) {
    stop(Line("the policy ", kind->name, " needs the use stamps of Faultline's MMU").text());
  }
  make_policy(*commons);
  for (Account& account : accounts) make_policy(account);
}

void join(Frame& frame, Account& account) {
  frame.record.owner = &account;
  account.frames.push_back(frame.record);
  ++account.resident;
}

void leave(Frame& frame) {
  Account& account = *frame.record.owner;
  account.frames.remove(frame.record);
  --account.resident;
}

void sample_working_set(Account& account) {
  const Nanoseconds virtual_now = account.virtual_time();
  if (virtual_now == account.sampled_at) return;
  account.sampled_at = virtual_now;
  for (FrameRecord& record : account.frames) sample(frame_of(record));
  account.working_set.advance(virtual_now);
  report(Event::working_set, pid_of(*account.space), account.working_set.size());
}

}  // namespace

Account::Account(AddressSpace* owner) : space(owner), slot(memory, tuning), moved_at(now()) {}

Frame* Account::choose() {
  const Scan scan;
  policy::Page* page = policy->choose();
  return page != nullptr ? &frame_of(*page) : nullptr;
}

bool Account::in_transfer() const {
  for (FrameRecord& record : frames) {
    if (frame_of(record).in_transfer()) return true;
  }
  return false;
}

// The commons age with the wall clock, which no process's time is ahead of.
Nanoseconds Account::virtual_time() const {
  return space != nullptr ? kernel::virtual_time(*space) : now();
}

Account& account_of(AddressSpace* space) {
  Account* account = space != nullptr ? record_of(*space).account : nullptr;
  return account != nullptr ? *account : *commons;
}

void start_accounts() {
  tuning = {.seed = settings.seed,
            .window = settings.paging.window_ns,
            .hand_spread = settings.paging.hand_spread};
  commons = new Account(nullptr);
  require(commons != nullptr, "no memory to start paging");
  select(policy::kinds[settings.policy]);
}

Account* open_account(AddressSpace& space) {
  auto* account = new Account(&space);
  if (account == nullptr) return nullptr;
  make_policy(*account);
  accounts.push_back(*account);
  record_of(space).account = account;
  return account;
}

void close_account(Account& account) {
  record_of(*account.space).account = nullptr;
  for (FrameRecord& record : account.frames) {
    transfer(frame_of(record), account_of(frame_of(record).mapping.space));
  }
  accounts.remove(account);
  delete &account;
}

void enrol(Frame& frame, Account& account) {
  join(frame, account);
  frame.record.place = Place::policy;
  frame.record.referenced = frame.record.invalid = false;
  account.policy->admit(frame.record.page);
  if (needs(policy::needs::uses)) stamp_use(frame.address());
  report_resident_set(account);
}

void withdraw(Frame& frame) {
  if (samples_working_sets()) sample(frame);
  frame.record.owner->policy->remove(frame.record.page);
  frame.record.place = Place::nowhere;
  leave(frame);
}

void transfer(Frame& frame, Account& to) {
  policy::Policy* before = frame.record.owner->policy;
  leave(frame);
  join(frame, to);
  if (before != to.policy) {
    before->remove(frame.record.page);
    to.policy->admit(frame.record.page);
  }
  report_resident_set(to);
}

void note_use(Frame& frame) {
  frame.record.invalid = false;
  if (needs(policy::needs::uses)) stamp_use(frame.address());
  add_to_working_set(frame);
}

void report_resident_set(Account& account) {
  if (account.space == nullptr || account.resident == account.reported_resident) return;
  account.reported_resident = account.resident;
  report(Event::resident_set, pid_of(*account.space), account.resident);
}

const policy::Kind& policy_kind() { return *kind; }

void change_policy(const policy::Kind& chosen) {
  policy::PageList pages;
  const auto collect = [&pages](Account& account) {
    for (FrameRecord& record : account.frames) {
      record.page.value = 0;
      pages.push_back(record.page);
    }
  };
  collect(*commons);
  for (Account& account : accounts) collect(account);
  pages.sort();

  select(chosen);
  while (!pages.empty()) {
    policy::Page& page = pages.pop_front();
    frame_of(page).record.owner->policy->admit(page);
  }
}

bool samples_working_sets() {
  const PagingSettings& paging = settings.paging;
  return paging.sample_working_sets || paging.load_control || paging.scope == Scope::pff ||
         paging.scope == Scope::working_set;
}

void tick_accounts() {
  const Scan scan;
  for (Account& account : accounts) {
    if (samples_working_sets()) sample_working_set(account);
    if (account.policy != commons->policy) account.policy->tick();
  }
  commons->policy->tick();
}

}  // namespace faultline::kernel::reclaim
