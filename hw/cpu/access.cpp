// The hart's accesses that no shortcut serves. They open shortcuts for those that follow.
#include "hw/cpu/core.h"
#include "hw/memory/memory_system.h"
#include "hw/mmu/mmu.h"

namespace faultline {
namespace {

// `result` has the line and the host address.
[[gnu::always_inline]] inline void open_shortcut(Core& core, VirtAddr address, Access kind,
                                                 const Translation& translation,
                                                 const auto& result) {
  if (translation.anchor == nullptr || result.line == nullptr || result.host == nullptr) return;
  // A store has itself ended any watch on its line.
  const bool writable =
      kind == Access::store || (kind == Access::load && translation.writable &&
                                !core.memory.write_watch().watches(translation.address));
  Shortcuts& shortcuts = kind == Access::fetch ? *core.fetch_shortcuts : *core.data_shortcuts;
  shortcuts.open(address, translation.address, result.host, *translation.anchor, *result.line,
                 writable);
}

// What AccessPath does for an access within one line, without the cost of its generality. Nearly
// every miss comes this way.
template <Access kind>
[[gnu::always_inline]] inline bool access_directly(Core& core, VirtAddr address, uint8_t size,
                                                   uint64_t& data) {
  uint32_t& frame = core.likely_frames[address.value / (4 * kib) % core.likely_frames.size()];
  core.memory.warm_host_cache(PhysAddr{frame * (4 * kib) + address.value % (4 * kib)});

  Cycles& now = core.progress.cycle;
  const Cycles start = now;
  const Translation translation =
      core.mmu.translate({address, size, kind, core.requester}, core.memory, now);
  if (core.state == HartState::user) core.user_translation += now - start;
  frame = static_cast<uint32_t>(translation.address.value / (4 * kib));

  PhysicalAccess access{translation.address, size, kind, Master::hart, translation.cacheable, data};
  Fault fault = translation.fault;
  if (fault == Fault::none && !core.memory.transport(access, now)) fault = Fault::no_device;
  ++core.data_accesses;
  core.data_cycles += now - start;
  if (fault != Fault::none) [[unlikely]] {
    core.trap(trap_cause(fault, kind), address.value);
    return false;
  }
  open_shortcut(core, address, kind, translation, access);
  data = access.data;
  return true;
}

[[gnu::noinline]] std::optional<uint64_t> access_through_port(Core& core, uint64_t address,
                                                              uint8_t size, Access kind,
                                                              uint64_t data) {
  VirtualAccess access(VirtAddr{address}, size, kind, core.requester);
  access.data = data;
  if (!core.access(access)) return std::nullopt;
  return access.data;
}

bool goes_directly(const Core& core, uint64_t address, uint8_t size) {
  return core.opens_shortcuts && !core.reports_accesses && address % line_size + size <= line_size;
}

}  // namespace

bool Core::load(uint64_t address, uint8_t size, uint64_t& data) {
  if (goes_directly(*this, address, size)) {
    return access_directly<Access::load>(*this, VirtAddr{address}, size, data);
  }
  const std::optional<uint64_t> value = access_through_port(*this, address, size, Access::load, 0);
  data = value.value_or(0);
  return value.has_value();
}

bool Core::store(uint64_t address, uint8_t size, uint64_t data) {
  if (goes_directly(*this, address, size)) {
    return access_directly<Access::store>(*this, VirtAddr{address}, size, data);
  }
  return access_through_port(*this, address, size, Access::store, data).has_value();
}

bool Core::access(VirtualAccess& access) {
  const Cycles start = progress.cycle;
  port->transport(access, progress.cycle);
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
  if (opens_shortcuts) {
    open_shortcut(*this, access.address, access.kind, access.parts[0].translation, access);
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
