// The hart's accesses the ordinary way, through its port. They open shortcuts for those that
// follow.
#include "hw/cpu/core.h"

namespace faultline {

bool Core::load(uint64_t address, uint8_t size, uint64_t& data) {
  VirtualAccess request(VirtAddr{address}, size, Access::load, requester);
  const bool done = access(request);
  data = request.data;
  return done;
}

bool Core::store(uint64_t address, uint8_t size, uint64_t data) {
  VirtualAccess request(VirtAddr{address}, size, Access::store, requester);
  request.data = data;
  return access(request);
}

bool Core::access(VirtualAccess& access) {
  const Cycles start = progress.cycle;
  // A device may read the metrics meanwhile. With sockets or without, the hart then stands at
  // `start`.
  Cycles end = start;
  port->transport(access, end);
  progress.cycle = end;
  if (state == HartState::user) user_translation += access.translating;
  if (access.kind != Access::fetch) {
    ++data_accesses;
    data_cycles += progress.cycle - start;
  }
  if (reports_accesses) report(access, start);
  if (access.fault != Fault::none) {
    trap(trap_cause(access.fault, access.kind), access.fault_address.value);
    return false;
  }
  const Translation& translation = access.parts[0].translation;
  if (opens_shortcuts && translation.anchor != nullptr && access.line != nullptr &&
      access.host != nullptr) {
    open_shortcut(access.address, access.kind, translation, *access.line, access.host);
  }
  return true;
}

void Core::report(const VirtualAccess& access, Cycles start) {
  const Tracer& tracer = context.tracer;
  const Time began = context.clock.time_of(start);
  for (const VirtualAccess::Part& part : access.parts) {
    if (part.size == 0) break;
    const Reference reference{began,
                              registers.pc,
                              part.address,
                              part.translation.address,
                              part.size,
                              access.kind,
                              access.requester.privilege};
    if (part.translation.missed) {
      for (ReferenceObserver* observer : miss_observers) observer->referenced(reference);
    }
    if (access.fault != Fault::none) continue;
    for (ReferenceObserver* observer : reference_observers) observer->referenced(reference);
  }
  const Cycles hit_end =
      start + tally::cycles(access.kind == Access::fetch ? hit_costs.fetch : hit_costs.data);
  if (tracer.wants(Signal::cpu_stall) && progress.cycle > hit_end) {
    tracer.set(Signal::cpu_stall, context.clock.time_of(hit_end), true);
    tracer.set(Signal::cpu_stall, now(), false);
  }
}

}  // namespace faultline
