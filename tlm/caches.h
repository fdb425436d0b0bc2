// The caches as a SystemC module, between the MMU and the bus.
//
// On the plain path each access comes in and goes out through the sockets. With fast paths the MMU
// calls the block itself, bytes move by DMI, and DRAM's timing is a direct call; what is left for
// the bus is devices, uncached pages, and lines that DRAM withholds.
#pragma once

#include <functional>

#include "hw/memory/memory_system.h"
#include "tlm/mmu.h"

namespace faultline {

class CachesModule : public sc_core::sc_module, private BusPort, private MemoryTiming {
 public:
  tlm_utils::simple_target_socket<CachesModule> mmu_socket{"mmu_socket"};
  tlm_utils::simple_initiator_socket<CachesModule> bus_socket{"bus_socket"};

  // `dram_timing` is null on the plain path. `touched_platform` is called for each transaction
  // that may have changed an interrupt line or the next event.
  CachesModule(const sc_core::sc_module_name& name, MemorySystem& caches, MemoryTiming* dram_timing,
               std::function<void()> touched_platform, Context& context);

 private:
  void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay);
  unsigned transport_dbg(tlm::tlm_generic_payload& payload);
  void invalidate_direct_mem_ptr(sc_dt::uint64 first, sc_dt::uint64 last);

  bool send(PhysicalAccess& access, Part part, Cycles& now);
  bool transport(PhysicalAccess& access, Cycles& now) override;
  bool move_bytes(PhysicalAccess& access, Cycles& now) override;
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override;
  std::optional<DirectWindow> direct_window(PhysAddr address) override;
  Time access(PhysRange range, bool write, Master master, Time now) override;

  MemorySystem& caches_;
  const bool fast_paths_;
  std::function<void()> touched_platform_;
  const Clock& clock_;
  CycleInitiator<BusAttributes> bus_;
};

}  // namespace faultline
