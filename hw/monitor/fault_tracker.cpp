#include "hw/monitor/fault_tracker.h"

#include <string>

#include "hw/core/metrics.h"

namespace faultline {
namespace {

constexpr uint64_t fetch_page_fault = 12;
constexpr uint64_t load_page_fault = 13;

Access access_of(uint64_t cause) {
  if (cause == fetch_page_fault) return Access::fetch;
  return cause == load_page_fault ? Access::load : Access::store;
}

// Kernels jump to their virtual addresses by taking a fetch fault, and firmware probes addresses
// with loads that may fault. Neither is ever retried.
bool expects_retry(Privilege from, Access access) {
  return from == Privilege::user || (from == Privilege::supervisor && access != Access::fetch);
}

}  // namespace

void FaultTracker::declare_hardware(Metrics& metrics) const {
  metrics.counter({"faults.traps", "", "Page-fault traps"}, traps_.count);
  metrics.distribution({"faults.latency_ns", "ns", "Time from a page-fault trap to the retry"},
                       traps_.latency_ns);
  const std::array<std::string, 3> accesses = {"fetch", "load", "store"};
  for (size_t i = 0; i < accesses.size(); ++i) {
    const std::string& access = accesses[i];
    metrics.counter({"faults." + access, "", "Page-fault traps of a " + access},
                    by_access_[i].count);
    metrics.distribution(
        {"faults." + access + "_latency_ns", "ns", "Time from such a " + access + " to its retry"},
        by_access_[i].latency_ns);
  }
  metrics.counter({"faults.unretried", "", "Page-fault traps that ended with no retry"},
                  unretried_);
}

void FaultTracker::declare_kernel(Metrics& metrics) const {
  metrics.counter({"faults.minor", "", "Faults resolved with no disk read, faults.cow included"},
                  minor_.count);
  metrics.counter({"faults.major", "", "Faults that needed a disk read"}, major_.count);
  metrics.counter({"faults.cow", "", "Faults of a write to a copy-on-write page"}, cow_);
  metrics.counter({"faults.segv", "", "Faults that ended in a signal"}, segv_);
  metrics.counter({"faults.spurious", "", "Page-fault traps that resolved nothing"}, spurious_);
  metrics.distribution({"faults.minor_latency_ns", "ns", "Time from a minor fault to its retry"},
                       minor_.latency_ns);
  metrics.distribution({"faults.major_latency_ns", "ns", "Time from a major fault to its retry"},
                       major_.latency_ns);
}

void FaultTracker::trapped(const TrapEvent& trap, Owner owner) {
  const Access access = access_of(trap.cause);
  ++traps_.count;
  ++by_access_[static_cast<size_t>(access)].count;
  tracer_.pulse(Signal::mmu_page_fault, trap.at);
  tracer_.set(Signal::mmu_fault_address, trap.at, trap.value);
  tracer_.set(Signal::mmu_fault_cause, trap.at, trap.cause);

  if (Open* earlier = guided_ ? find(owner) : nullptr) {
    if (earlier->stage == Stage::claimed) return;  // The handler's own fault is part of its time.
    end(*earlier, trap.at, false);
  }
  if (!expects_retry(trap.from, access)) {
    ++unretried_;
    return;
  }
  const FaultType type = guided_ ? FaultType::minor : FaultType::unknown;
  open({.span = {trap.at, trap.at, trap.pc, VirtAddr{trap.value}, owner.pid, type},
        .owner = owner,
        .from = trap.from,
        .access = access});
}

void FaultTracker::returned(Time at, VirtAddr pc, Privilege to, Owner owner) {
  for (auto fault = open_.rbegin(); fault != open_.rend(); ++fault) {
    if (fault->owner != owner || fault->from != to || fault->stage == Stage::claimed) continue;
    // Under Faultline's kernel a signal handler may run first; the fault is over all the same.
    const bool is_retry = fault->span.pc == pc || (guided_ && to == Privilege::user);
    if (is_retry) return end(*fault, at, true);
  }
}

void FaultTracker::claim(Time at, VirtAddr address, Owner owner) {
  if (Open* fault = find(owner)) {
    if (fault->stage == Stage::trapped) {
      fault->stage = Stage::claimed;
      return;
    }
    end(*fault, at, false);
  }
  open({.span = {at, at, VirtAddr{}, address, owner.pid, FaultType::minor},
        .owner = owner,
        .stage = Stage::claimed,
        .has_trap = false});
}

void FaultTracker::needs_disk(Time at, Owner owner) {
  Open* fault = find(owner);
  if (fault == nullptr) return;
  set_type(*fault, FaultType::major);
  show(at);
}

void FaultTracker::handled(Time at, FaultType type, Owner owner) {
  Open* fault = find(owner);
  if (fault == nullptr) return;
  fault->stage = Stage::handled;
  set_type(*fault, type);
  show(at);
  // Nothing retries a bad access, and a system call just goes on.
  if (type == FaultType::segv || !fault->has_trap) end(*fault, at, false);
}

void FaultTracker::process_ended(Time at, uint32_t pid) {
  for (size_t i = open_.size(); i-- > 0;) {
    if (open_[i].owner.pid == pid) end(open_[i], at, false);
  }
}

Time FaultTracker::next_timeout() const {
  return guided_ || open_.empty() ? Time::never() : open_.front().span.trap + retry_timeout_;
}

void FaultTracker::give_up_oldest() { end(open_.front(), next_timeout(), false); }

FaultTracker::Open* FaultTracker::find(Owner owner) {
  for (Open& fault : open_) {
    if (fault.owner == owner) return &fault;
  }
  return nullptr;
}

void FaultTracker::open(const Open& fault) {
  open_.push_back(fault);
  ++begun_;
  show(fault.span.trap);
}

void FaultTracker::set_type(Open& fault, FaultType type) {
  if (fault.span.type == FaultType::major) --majors_pending_;
  if (type == FaultType::major) ++majors_pending_;
  fault.span.type = type;
}

void FaultTracker::end(Open& fault, Time at, bool retried) {
  if (guided_ && fault.stage != Stage::handled) set_type(fault, FaultType::none);
  if (fault.span.type == FaultType::major) --majors_pending_;
  fault.span.retry = at;
  count(fault, retried);
  const FaultSpan span = fault.span;
  open_.erase(open_.begin() + (&fault - open_.data()));
  show(at);

  if (span.type == FaultType::none || (span.type == FaultType::unknown && !retried)) return;
  on_end_(span);
  tracer_.fault_ended(span);
}

void FaultTracker::count(const Open& fault, bool retried) {
  constexpr uint64_t unit = nanoseconds(1).value;
  const uint64_t latency_ns = ((fault.span.retry - fault.span.trap).value + unit / 2) / unit;
  if (retried) {
    traps_.latency_ns.add(latency_ns);
    by_access_[static_cast<size_t>(fault.access)].latency_ns.add(latency_ns);
  } else if (fault.has_trap) {
    ++unretried_;
  }

  const auto add = [&](Tally& tally) {
    ++tally.count;
    tally.latency_ns.add(latency_ns);
  };
  switch (fault.span.type) {
    case FaultType::none: spurious_ += fault.has_trap && fault.stage != Stage::claimed; break;
    case FaultType::cow: ++cow_; [[fallthrough]];
    case FaultType::minor: add(minor_); break;
    case FaultType::major: add(major_); break;
    case FaultType::segv: ++segv_; break;
    case FaultType::unknown: break;
  }
}

void FaultTracker::show(Time at) const {
  tracer_.set(Signal::kernel_fault_active, at, any_pending());
  tracer_.set(Signal::kernel_faults_pending, at, open_.size());
  tracer_.set(Signal::kernel_fault_kind, at,
              any_pending() ? open_.back().span.type : FaultType::none);
}

}  // namespace faultline
