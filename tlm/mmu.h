// The MMU as a SystemC module: virtual addresses come in, physical ones go out, and so do the
// walker's reads and writes of page tables. Any initiator and any memory can be bound to it.
//
// It takes blocking transport, one transaction at a time, and adds its cycles to the delay. A fault
// is TLM_ADDRESS_ERROR_RESPONSE. Debug transport translates, takes no time and changes nothing.
// It grants no DMI, since every access must pass the TLBs.
#pragma once

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include "hw/core/context.h"
#include "hw/memory/access_path.h"
#include "tlm/cycle_initiator.h"

namespace faultline {

// What an initiator may add to a transaction of at most 8 bytes, to say who asks and to learn what
// became of it. The payload gives the address, size and data. A transaction without this is a
// supervisor's load or store.
struct VirtualFields {
  VirtualAccess access{VirtAddr{}, 8, Access::load, {.privilege = Privilege::supervisor}};
};
using VirtualAttributes = Extension<VirtualFields>;

// What the MMU tells the caches, and they answer.
struct CacheFields {
  bool fetch = false;
  Master master = Master::hart;
  bool cacheable = true;
  ServedBy served_by = ServedBy::dram;
};
using CacheAttributes = Extension<CacheFields>;

class MmuModule : public sc_core::sc_module, private PhysicalPort {
 public:
  tlm_utils::simple_target_socket<MmuModule> virtual_socket{"virtual_socket"};
  tlm_utils::simple_initiator_socket<MmuModule> physical_socket{"physical_socket"};

  MmuModule(const sc_core::sc_module_name& name, Mmu& mmu, Context& context);

 private:
  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  unsigned transport_dbg(tlm::tlm_generic_payload& payload);
  bool transport(PhysicalAccess& access, Cycles& now) override;
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override;

  Mmu& mmu_;
  const Clock& clock_;
  AccessPath path_;
  CycleInitiator<CacheAttributes> memory_;
};

}  // namespace faultline
