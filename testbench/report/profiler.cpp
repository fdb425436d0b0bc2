#include "testbench/report/profiler.h"

#include <bit>
#include <cmath>

#include "hw/core/hart_observer.h"

namespace faultline {
namespace {

using Activity = Timeline::Activity;

Activity activity_of(FaultType type) {
  if (type == FaultType::major) return Activity::major_fault;
  const bool minor = type == FaultType::minor || type == FaultType::cow;
  return minor ? Activity::minor_fault : Activity::other_fault;
}

}  // namespace

Profiler::Profiler(uint64_t page_size, Time thrashing_window)
    : profile_(static_cast<unsigned>(std::countr_zero(page_size))),
      thrashing_window_(thrashing_window) {}

void Profiler::change(const Change& change) {
  pass_time(change.at);
  // The signal tells of the window that has just ended.
  if (change.is(Signal::kernel_thrashing) && change.value != 0) {
    thrashing_since_ = change.at - thrashing_window_;
  } else if (change.is(Signal::kernel_thrashing)) {
    profile_.timeline.add({Activity::thrashing, 0}, thrashing_since_,
                          change.at - thrashing_window_);
  }
  values_[change.variable] = change.value;
}

std::string Profiler::end(Time at) {
  pass_time(at);
  profile_.anatomy.sample({at, false, {}, false, 0});
  if (value(Signal::kernel_thrashing) != 0) {
    profile_.timeline.add({Activity::thrashing, 0}, thrashing_since_,
                          at - Time{at.value % thrashing_window_.value});
  }
  profile_.end = at;
  return {};
}

void Profiler::fault(const FaultSpan& fault) {
  const double ns = static_cast<double>((fault.retry - fault.trap).value) / nanoseconds(1).value;
  const FaultType type = fault.type == FaultType::cow ? FaultType::minor : fault.type;
  ++profile_
        .latencies[type][static_cast<int>(std::log2(std::max(ns, 1.0)) * Profile::bins_per_octave)];
  for (Profile::Counts* counts : counts_of(fault.pid, fault.address, fault.pc)) {
    ++counts->faults;
    counts->major_faults += fault.type == FaultType::major;
  }
  profile_.fault_map.add(lane_of(fault.pid), fault.address, fault.trap);
  profile_.timeline.add({Activity::in_fault, lane_of(fault.pid)}, fault.trap, fault.retry);
  profile_.timeline.add({activity_of(fault.type), 0}, fault.trap, fault.retry);
  if (profile_.anatomy.searching()) profile_.anatomy.fault(fault);
}

void Profiler::process_named(uint32_t pid, std::string_view name) {
  profile_.names[pid] = name;
  if (profile_.names.size() == Profile::most_lanes) last_lane_ = profile_.names.rbegin()->first;
}

void Profiler::referenced(const Reference& miss) {
  const bool by_user = miss.privilege == Privilege::user;
  const uint32_t pid = by_user ? running_pid_ : Profile::kernel;
  for (Profile::Counts* counts : counts_of(pid, miss.address, miss.pc)) ++counts->misses;
  profile_.miss_map.add(lane_of(pid), miss.address, miss.at);
  if (by_user && profile_.anatomy.searching()) profile_.anatomy.missed(miss);
}

void Profiler::probed(Time /*at*/, probe::Event event, uint64_t payload) {
  if (event != probe::Event::context_switch) return;
  running_pid_ = static_cast<uint32_t>(probe::Pair::unpack(payload).first);
}

uint32_t Profiler::lane_of(uint32_t pid) const {
  const bool has_lane = pid <= last_lane_ && (pid == 0 || profile_.names.contains(pid));
  return has_lane || pid == Profile::kernel ? pid : Profile::others;
}

std::array<Profile::Counts*, 2> Profiler::counts_of(uint32_t pid, VirtAddr address, VirtAddr pc) {
  static const std::string no_program;
  const auto name = profile_.names.find(pid);
  const uint64_t page = address.value >> profile_.page_bits << profile_.page_bits;
  return {&profile_.pages[pid][page],
          &profile_.places[name == profile_.names.end() ? no_program : name->second][pc.value]};
}

// Books the time since the latest change to all that was going on.
void Profiler::pass_time(Time until) {
  if (until == now_) return;
  const auto book = [&](bool going_on, Activity activity, uint32_t pid = 0) {
    if (going_on) profile_.timeline.add({activity, pid}, now_, until);
  };
  const auto state = static_cast<HartState>(value(Signal::cpu_state));
  const uint64_t disk = value(Signal::disk_state);
  const bool writing = value(Signal::disk_write) != 0;

  book(state == HartState::user, Activity::running,
       lane_of(static_cast<uint32_t>(value(Signal::cpu_pid))));
  book(state == HartState::kernel, Activity::kernel);
  book(value(Signal::kernel_writeback) != 0, Activity::writeback);
  book(disk != 0, writing ? Activity::disk_write : Activity::disk_read);
  book(value(Signal::disk_conflict) != 0, Activity::conflict);
  book(value(Signal::kernel_roi) != 0, Activity::region);
  if (state == HartState::idle && value(Signal::disk_queue_depth) != 0) {
    profile_.disk_wait += until - now_;
  }
  if (profile_.anatomy.searching()) {
    profile_.anatomy.sample({now_, state == HartState::kernel,
                             disk == 0 ? std::string_view() : disk_states_.at(disk), writing,
                             value(Signal::kernel_faults_pending)});
  }
  now_ = until;
}

}  // namespace faultline
