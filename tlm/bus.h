// Routes transactions from any number of initiators to the target whose window holds the address.
// A target sees offsets into its window; DMI grants and invalidations are clipped to that window.
//
// Time: the bus adds none and does not arbitrate. Initiators compete in DRAM, for its banks and its
// data bus.
#pragma once

#include <tlm_utils/multi_passthrough_initiator_socket.h>
#include <tlm_utils/multi_passthrough_target_socket.h>

#include <systemc>
#include <tlm>
#include <unordered_map>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

class BusModule : public sc_core::sc_module {
 public:
  tlm_utils::multi_passthrough_target_socket<BusModule> socket{"socket"};

  explicit BusModule(const sc_core::sc_module_name& name);

  // Windows must not overlap. They are searched in the order given.
  void map(PhysRange window, tlm::tlm_target_socket<>& target);

 private:
  struct Route {
    int initiator;
    int target;
  };

  // The target that holds all of the payload, whose address it turns into an offset; or -1.
  int enter(tlm::tlm_generic_payload& payload, uint64_t length) const;
  void leave(tlm::tlm_generic_payload& payload, int target) const;

  void b_transport(int initiator, tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  tlm::tlm_sync_enum nb_transport_fw(int initiator, tlm::tlm_generic_payload& payload,
                                     tlm::tlm_phase& phase, sc_core::sc_time& delay);
  tlm::tlm_sync_enum nb_transport_bw(int target, tlm::tlm_generic_payload& payload,
                                     tlm::tlm_phase& phase, sc_core::sc_time& delay);
  unsigned transport_dbg(int initiator, tlm::tlm_generic_payload& payload);
  bool get_direct_mem_ptr(int initiator, tlm::tlm_generic_payload& payload, tlm::tlm_dmi& dmi);
  void invalidate_direct_mem_ptr(int target, sc_dt::uint64 first, sc_dt::uint64 last);

  tlm_utils::multi_passthrough_initiator_socket<BusModule> targets_{"targets"};
  std::vector<PhysRange> windows_;
  std::unordered_map<const tlm::tlm_generic_payload*, Route> open_;  // Non-blocking, not complete.
};

}  // namespace faultline
