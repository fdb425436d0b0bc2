#include "tlm/rtl/lockstep.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/mmu/translation_observer.h"
#include "tlm/rtl/block.h"

namespace faultline {
namespace {

std::string describe(const TlbEntry& entry) {
  return fmt::format("page {:#x} of 2^{} bytes, ASID {}{}, PTE {:#x}", entry.base.value,
                     entry.size_bits, entry.asid.value, entry.global ? ", global" : "",
                     entry.pte.bits);
}

std::string describe(const TlbHit& hit, Cycles taken) {
  if (hit.entry == nullptr) return fmt::format("a miss, after {} cycles", taken.value);
  return fmt::format("a hit in slot {} ({}), after {} cycles", hit.slot, describe(*hit.entry),
                     taken.value);
}

std::string describe(const WalkResult& result, Cycles at) {
  const std::string answer = result.fault == Fault::none
                                 ? describe(result.entry)
                                 : fmt::format("the fault {}", fault_name(result.fault));
  return fmt::format("answers in cycle {} with {}", at.value, answer);
}

std::string describe(const TableAccess& access) {
  if (access.write) {
    return fmt::format("writes {:#x} to {:#x} in cycle {}", access.data, access.address.value,
                       access.start.value);
  }
  return fmt::format("reads {:#x} (level {}) in cycle {}", access.address.value, access.level,
                     access.start.value);
}

std::string describe(const TranslationRequest& request, Asid asid) {
  constexpr std::string_view kinds[] = {"fetch", "load", "store"};
  return fmt::format("the walk for a {} at {:#x} in ASID {}",
                     kinds[static_cast<unsigned>(request.kind)], request.address.value, asid.value);
}

bool same(const TlbHit& one, const TlbHit& other) {
  if (one.entry == nullptr || other.entry == nullptr) return one.entry == other.entry;
  return one.slot == other.slot && *one.entry == *other.entry;
}

bool same(const WalkResult& one, const WalkResult& other) {
  return one.fault == other.fault && (one.fault != Fault::none || one.entry == other.entry);
}

// Whether two walkers ask the same of the memory, whenever they do.
bool same(const TableAccess& one, const TableAccess& other) {
  return one.address == other.address && one.write == other.write &&
         (one.write ? one.data == other.data : one.level == other.level);
}

class Recorder final : public TablePort {
 public:
  Recorder(TablePort& tables, std::vector<TableAccess>& accesses)
      : tables_(tables), accesses_(accesses) {}

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    const Cycles start = now;
    const Fault fault = tables_.read(address, level, data, now);
    accesses_.push_back({address, false, level, data, start, now, fault});
    return fault;
  }
  Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    const Cycles start = now;
    const Fault fault = tables_.write(address, data, now);
    accesses_.push_back({address, true, 0, data, start, now, fault});
    return fault;
  }

 private:
  TablePort& tables_;
  std::vector<TableAccess>& accesses_;
};

// Answers from a record. An access that is not the next in it is thrown, which ends the walk there.
class Replayer final : public TablePort {
 public:
  explicit Replayer(const std::vector<TableAccess>& accesses) : accesses_(accesses) {}

  // Null when all have been made.
  const TableAccess* expected() const {
    return made_ < accesses_.size() ? &accesses_[made_] : nullptr;
  }

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    const TableAccess& recorded = match({address, false, level, 0, now});
    data = recorded.data;
    now = recorded.end;
    return recorded.fault;
  }
  Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    const TableAccess& recorded = match({address, true, 0, data, now});
    now = recorded.end;
    return recorded.fault;
  }

 private:
  const TableAccess& match(const TableAccess& asked) {
    const TableAccess* next = expected();
    if (next == nullptr || !same(*next, asked) || next->start != asked.start) throw asked;
    ++made_;
    return *next;
  }

  const std::vector<TableAccess>& accesses_;
  size_t made_ = 0;
};

}  // namespace

void Referee::differ(Cycles at, std::string_view what, std::string_view operation,
                     std::string_view model, std::string_view rtl) const {
  context_.run.end(
      ExitStatus::stopped,
      fmt::format("lockstep mismatch in {} at {}: the {} of {} differs\n  model: {}\n  RTL:   {}",
                  block_, describe_moment(context_.clock, at), what, operation, model, rtl));
}

TlbHit LockstepTlb::lookup(VirtAddr address, Asid asid, Cycles& now) {
  const Cycles start = now;
  const TlbHit expected = model_->lookup(address, asid, now);
  if (!referee_.watching()) return expected;

  Cycles rtl_now = start;
  const TlbHit got = rtl_->lookup(address, asid, rtl_now);
  if (!same(expected, got) || rtl_now != now) {
    referee_.differ(std::min(now, rtl_now), same(expected, got) ? "cycle count" : "result",
                    fmt::format("the lookup of {:#x} in ASID {}", address.value, asid.value),
                    describe(expected, now - start), describe(got, rtl_now - start));
  }
  return expected;
}

Slot LockstepTlb::fill(const TlbEntry& entry, Cycles now) {
  const Slot expected = model_->fill(entry, now);
  if (!referee_.watching()) return expected;

  const Slot got = rtl_->fill(entry, now);
  if (got != expected) {
    referee_.differ(now, "victim", "the fill with " + describe(entry),
                    fmt::format("slot {}", expected), fmt::format("slot {}", got));
  }
  return expected;
}

void LockstepTlb::invalidate(Slot slot, Cycles now) {
  model_->invalidate(slot, now);
  if (referee_.watching()) rtl_->invalidate(slot, now);
}

void LockstepTlb::fence(const Fence& fence, Cycles now) {
  model_->fence(fence, now);
  if (referee_.watching()) rtl_->fence(fence, now);
}

WalkResult LockstepWalker::walk(const TranslationRequest& request, const Regime& regime,
                                TablePort& tables, Cycles& now) {
  Cycles rtl_now = now;
  accesses_.clear();
  Recorder recorder(tables, accesses_);
  const WalkResult expected = model_->walk(request, regime, recorder, now);
  if (!referee_.watching()) return expected;

  Replayer replayer(accesses_);
  // Sets what the RTL did against what the model did next.
  const auto differ = [&](bool only_in_time, const std::string& rtl) {
    const TableAccess* next = replayer.expected();
    referee_.differ(std::min(next != nullptr ? next->start : now, rtl_now),
                    only_in_time ? "cycle count" : "result", describe(request, regime.asid),
                    next != nullptr ? describe(*next) : describe(expected, now), rtl);
  };
  try {
    const WalkResult got = rtl_->walk(request, regime, replayer, rtl_now);
    const bool alike = replayer.expected() == nullptr && same(expected, got);
    if (!alike || rtl_now != now) differ(alike, describe(got, rtl_now));
  } catch (const TableAccess& asked) {
    differ(replayer.expected() != nullptr && same(*replayer.expected(), asked), describe(asked));
  }
  return expected;
}

void LockstepWalker::fence(const Fence& fence, Cycles now) {
  model_->fence(fence, now);
  if (referee_.watching()) rtl_->fence(fence, now);
}

void LockstepRangeTable::set(unsigned entry, PhysRange range, bool device_writes, Time now) {
  model_.set(entry, range, device_writes, now);
  if (referee_.watching()) rtl_->set(entry, range, device_writes, now);
}

void LockstepRangeTable::clear(unsigned entry, Time now) {
  model_.clear(entry, now);
  if (referee_.watching()) rtl_->clear(entry, now);
}

bool LockstepRangeTable::conflicts(PhysRange access, bool write, Time now) {
  const bool expected = model_.conflicts(access, write, now);
  if (referee_.watching() && rtl_->conflicts(access, write, now) != expected) {
    const auto verdict = [](bool conflict) { return conflict ? "a conflict" : "no conflict"; };
    referee_.differ(referee_.clock().cycle_at(now), "result",
                    fmt::format("the check of a {} of {} bytes at {:#x}", write ? "write" : "read",
                                access.size, access.base.value),
                    verdict(expected), verdict(!expected));
  }
  return expected;
}

}  // namespace faultline
