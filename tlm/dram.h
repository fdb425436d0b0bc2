// DRAM as a TLM-2.0 target: the bytes of a PhysicalMemory with the time of a MemoryTiming.
// Addresses are offsets from the start of DRAM. BusAttributes, if present, say who is asking and
// for which part; without them an access is the hart's, whole.
//
// Time: bytes move during the call, and the access's time is added to the delay. Non-blocking
// transport completes at once in the same way. Direct access has no latency. Only a conflict with
// the interlock waits, so only blocking transport is checked against it.
// Left out: streaming and byte enables, which get their error responses.
#pragma once

#include <systemc>
#include <tlm>
#include <vector>

#include "hw/devices/htif.h"
#include "hw/disk/interlock.h"
#include "hw/memory/physical_memory.h"
#include "hw/memory/ports.h"
#include "tlm/bus_attributes.h"

namespace faultline {

class DramModule : public sc_core::sc_module, private tlm::tlm_fw_transport_if<> {
 public:
  tlm::tlm_target_socket<> socket{"socket"};

  DramModule(const sc_core::sc_module_name& name, PhysicalMemory& memory, MemoryTiming& timing);

  // Each of these is optional. Lines that the interlock or HTIF watches get no direct access.
  void guard(Interlock& interlock);
  void watch(Htif& htif) { htif_ = &htif; }
  void snoop(const std::vector<DmaSnooper*>& snoopers) { snoopers_ = &snoopers; }

 private:
  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) override;
  tlm::tlm_sync_enum nb_transport_fw(tlm::tlm_generic_payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override;
  unsigned transport_dbg(tlm::tlm_generic_payload& payload) override;
  bool get_direct_mem_ptr(tlm::tlm_generic_payload& payload, tlm::tlm_dmi& dmi) override;

  PhysRange range_of(const tlm::tlm_generic_payload& payload) const;
  const BusAttributes& attributes_of(const tlm::tlm_generic_payload& payload) const;
  bool accept(tlm::tlm_generic_payload& payload) const;
  bool pass_interlock(PhysRange range, bool write, sc_core::sc_time& delay);
  void serve(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  void move_bytes(tlm::tlm_generic_payload& payload, PhysRange range);
  bool watched(PhysRange range) const;

  PhysicalMemory& memory_;
  MemoryTiming& timing_;
  Interlock* interlock_ = nullptr;
  Htif* htif_ = nullptr;
  const std::vector<DmaSnooper*>* snoopers_ = nullptr;
  BusAttributes default_attributes_;
  sc_core::sc_event unlocked_;
};

}  // namespace faultline
