// Runs a Machine as a SystemC platform. This header includes no SystemC.
#pragma once

#include <csignal>

#include "hw/core/outcome.h"

namespace faultline {

class Machine;

// Builds the modules round `machine`'s blocks and simulates until something ends the run. SystemC
// elaborates once, so a process can call this once. `signal_number` is polled: a handler sets it to
// SIGINT or SIGTERM to end the run.
Outcome simulate(Machine& machine, const volatile std::sig_atomic_t& signal_number);

}  // namespace faultline
