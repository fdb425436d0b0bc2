// The hart as a SystemC module.
//
// It runs ahead of simulated time, but starts no instruction until every event up to that
// instruction's time has happened. So there is no quantum for a result to depend on.
#pragma once

#include <csignal>

#include "tlm/mmu.h"

namespace faultline {

class Machine;

class CpuModule : public sc_core::sc_module, private VirtualPort {
 public:
  tlm_utils::simple_initiator_socket<CpuModule> socket{"socket"};
  sc_core::sc_in<bool> msip{"msip"};
  sc_core::sc_in<bool> mtip{"mtip"};
  sc_core::sc_in<bool> meip{"meip"};
  sc_core::sc_in<bool> seip{"seip"};

  // Pauses the simulation once the run has ended, or `signal_number` has been set.
  CpuModule(const sc_core::sc_module_name& name, Machine& machine,
            const volatile std::sig_atomic_t& signal_number);

 private:
  SC_HAS_PROCESS(CpuModule);

  void run();
  Time await_platform();
  void transport(VirtualAccess& access, Cycles& now) override;

  Machine& machine_;
  const volatile std::sig_atomic_t& signal_number_;
  CycleInitiator<VirtualAttributes> mmu_;
};

}  // namespace faultline
