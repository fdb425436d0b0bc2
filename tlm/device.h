// Any Device as a TLM-2.0 target with interrupt outputs. Addresses are offsets into its registers,
// and accesses are aligned and of 1, 2, 4 or 8 bytes.
//
// Time: an access first waits out its delay, so that the device sees it in order, and returns with
// the device's latency as the new delay. Outputs follow in the next delta cycle. The module's
// thread sleeps until the device's next event. Debug transport reads without side effects, and
// never writes.
#pragma once

#include <tlm_utils/simple_target_socket.h>

#include <systemc>
#include <tlm>

#include "hw/devices/device.h"

namespace faultline {

struct DeviceOptions {
  size_t lines = 0;
  Time latency;
  bool ordered = true;  // False for a device without state in time, which need not wait.
};

class DeviceModule : public sc_core::sc_module {
 public:
  tlm_utils::simple_target_socket<DeviceModule> socket{"socket"};
  sc_core::sc_vector<sc_core::sc_out<bool>> irq;

  DeviceModule(const sc_core::sc_module_name& name, Device& device, DeviceOptions options);

  // Call after changing the device by any way but the socket.
  void refresh();

 private:
  SC_HAS_PROCESS(DeviceModule);

  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  unsigned transport_dbg(tlm::tlm_generic_payload& payload);
  void catch_up(sc_core::sc_time& delay);
  bool access(tlm::tlm_generic_payload& payload, Time at);
  void work();

  Device& device_;
  DeviceOptions options_;
  uint32_t driven_ = 0;
  Time wake_time_;  // When wake_ is due; never() while it is not pending.
  bool working_ = false;
  sc_core::sc_event wake_;
  sc_core::sc_event worked_;
};

}  // namespace faultline
