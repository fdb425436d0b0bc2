// What Faultline's initiators add to a bus transaction, and conversions of time.
#pragma once

#include <systemc>
#include <tlm>

#include "hw/core/types.h"

namespace faultline {

// The caches keep only tags, so a cached access reaches the bus in two parts: its bytes, which take
// no time, and the line transfers that it causes, which move no bytes.
enum class Part : uint8_t {
  whole,        // Bytes and time: DMA, devices, uncached DRAM, and any transaction without this.
  data_only,    // No delay is added, unless the interlock stalls it.
  timing_only,  // TLM_IGNORE_COMMAND, with the direction in `write`.
};

// An ignorable extension. Initiators own it, and keep it attached to a payload that they reuse.
struct BusAttributes : tlm::tlm_extension<BusAttributes> {
  Master master = Master::hart;
  Part part = Part::whole;
  bool write = false;

  tlm::tlm_extension_base* clone() const override { return new BusAttributes(*this); }
  void copy_from(const tlm::tlm_extension_base& other) override {
    *this = static_cast<const BusAttributes&>(other);
  }
};

// SystemC's default resolution, one picosecond, is assumed.
inline Time to_time(const sc_core::sc_time& time) { return Time{time.value()}; }
inline sc_core::sc_time to_sc_time(Time time) { return sc_core::sc_time::from_value(time.value); }
inline Time simulated_now() { return to_time(sc_core::sc_time_stamp()); }

}  // namespace faultline
