#include "hw/disk/interlock.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/core/metrics.h"

namespace faultline {

void ModelRangeTable::set(unsigned entry, PhysRange range, bool device_writes, Time /*now*/) {
  if (entry >= entries_.size()) entries_.resize(entry + 1);
  entries_[entry] = {range, device_writes};
}

void ModelRangeTable::clear(unsigned entry, Time /*now*/) { entries_.at(entry) = {}; }

bool ModelRangeTable::conflicts(PhysRange access, bool write, Time /*now*/) {
  return std::ranges::any_of(entries_, [&](const Entry& entry) {
    return entry.range.overlaps(access) && (entry.device_writes || write);
  });
}

PhysRange lines_of(PhysRange range) {
  const PhysAddr base{range.base.value & ~(line_size - 1)};
  return {base, (range.end() - base + line_size - 1) & ~(line_size - 1)};
}

PhysRange beside(PhysRange window, PhysRange hole, PhysAddr address) {
  if (!window.overlaps(hole)) return window;
  if (address < hole.base) return {window.base, hole.base - window.base};
  return {hole.end(), window.end() - hole.end()};
}

Interlock::Interlock(const DiskConfig& config, Context& context)
    : context_(context), mode_(config.interlock) {
  for (unsigned entry = config.interlock_entries; entry-- > 0;) free_.push_back(entry);
}

void Interlock::declare(Metrics& metrics) {
  metrics.counter({"interlock.conflicts", "", "Accesses that conflicted with a disk transfer"},
                  conflicts_);
  metrics.duration({"interlock.stall_ns", "ns", "Time that the interlock stalled the hart"},
                   [this] { return stalled_; });
}

void Interlock::lock(uint64_t owner, PhysRange range, bool device_writes, Time now) {
  held_.push_back({owner, free_.at(free_.size() - 1), lines_of(range)});
  free_.pop_back();
  table_->set(held_.back().entry, range, device_writes, now);
  context_.tracer.set(Signal::disk_locked_ranges, now, held_.size());
  if (on_lock_) on_lock_(held_.back().lines);
}

void Interlock::unlock(uint64_t owner, Time now) {
  const auto owned = [owner](const Held& held) { return held.owner == owner; };
  for (const Held& held : held_) {
    if (!owned(held)) continue;
    table_->clear(held.entry, now);
    free_.push_back(held.entry);
  }
  std::erase_if(held_, owned);
  context_.tracer.set(Signal::disk_locked_ranges, now, held_.size());
  if (on_unlock_) on_unlock_();
}

bool Interlock::guards_line_of(PhysRange access) const {
  return std::ranges::any_of(held_, [&](const Held& held) { return held.lines.overlaps(access); });
}

PhysRange Interlock::unguarded_around(PhysAddr address, PhysRange window) const {
  for (const Held& held : held_) window = beside(window, held.lines, address);
  return window;
}

InterlockMode Interlock::report(PhysRange access, bool write, Time now) {
  ++conflicts_;
  if (mode_ == InterlockMode::off) {
    context_.tracer.pulse(Signal::disk_conflict, now);
    return mode_;
  }
  context_.tracer.set(Signal::disk_conflict, now, true);
  stall_start_ = now;
  if (mode_ == InterlockMode::stop) {
    context_.run.end(ExitStatus::stopped,
                     fmt::format("interlock: at {} ns the hart {} physical address {:#x}, which "
                                 "belongs to a disk transfer in progress",
                                 now.value / nanoseconds(1).value, write ? "wrote to" : "read",
                                 access.base.value));
  }
  return mode_;
}

void Interlock::end_stall(Time now) {
  stalled_ += now - stall_start_;
  context_.tracer.set(Signal::disk_conflict, now, false);
}

}  // namespace faultline
