#include "tlm/cpu.h"

#include "hw/machine.h"

namespace faultline {

CpuModule::CpuModule(const sc_core::sc_module_name& name, Machine& machine,
                     const volatile std::sig_atomic_t& signal_number)
    : sc_module(name),
      machine_(machine),
      signal_number_(signal_number),
      mmu_(socket, machine.context().clock) {
  if (!machine.config().run.fast_paths) machine.hart().connect(*this);
  SC_THREAD(run);
  // Room for a whole chain of instruction handlers, where the compiler leaves their calls as calls.
  set_stack_size(16 * mib);
}

void CpuModule::run() {
  RunControl& control = machine_.context().run;
  while (!control.ended()) {
    if (signal_number_ == SIGINT) control.end(ExitStatus::interrupted, "interrupted");
    if (signal_number_ == SIGTERM) control.end(ExitStatus::terminated, "terminated");
    const Time next_event = await_platform();
    machine_.hart().set_interrupt_lines({msip.read(), mtip.read(), meip.read(), seip.read()});
    machine_.advance(next_event);
  }
  machine_.finish();
  sc_core::sc_pause();
}

// Lets everything happen that is due by the hart's time, and gives the time of the next event.
Time CpuModule::await_platform() {
  const Time hart_time = machine_.hart().now();
  while (sc_core::sc_pending_activity()) {
    const Time next_event = simulated_now() + to_time(sc_core::sc_time_to_pending_activity());
    // An event that was cancelled counts as pending, but has no time.
    if (next_event == Time::never()) break;
    if (next_event > hart_time) return next_event;
    wait(to_sc_time(hart_time - simulated_now()));
  }
  return Time::never();
}

void CpuModule::transport(VirtualAccess& access, Cycles& now) {
  mmu_.attributes.access = access;
  uint64_t data = access.data;
  mmu_.transport(access.kind, access.address.value, access.size, data, now);
  access = mmu_.attributes.access;
  // The payload of an atomic is a write, so the old value comes back in the extension.
  if (access.modify == nullptr) access.data = data;
}

}  // namespace faultline
