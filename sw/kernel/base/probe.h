// Reports to the probe port. On a machine that has none, they do nothing.
#pragma once

#include "sw/abi/probe.h"

namespace faultline::kernel {

using probe::Counter;
using probe::Event;
using probe::Gauge;

inline constinit volatile uint64_t* probe_port = nullptr;

inline void report(Event event, uint64_t payload = 0) {
  if (probe_port != nullptr) probe_port[static_cast<size_t>(event)] = payload;
}
inline void report(Event event, uint64_t first, uint64_t second) {
  report(event, probe::Pair{first, second}.pack());
}
inline void count(Counter counter, uint64_t amount = 1) {
  report(Event::count, static_cast<uint64_t>(counter), amount);
}
inline void gauge(Gauge gauge, uint64_t value) {
  report(Event::gauge, static_cast<uint64_t>(gauge), value);
}

}  // namespace faultline::kernel
