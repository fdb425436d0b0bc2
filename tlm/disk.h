// The disk as a SystemC module: its registers on `socket`, its interrupt on irq[0], and its DMA on
// `dma`, by non-blocking transport with physical addresses.
//
// Time: one transaction is open at a time. Memory may complete it at once or go through any of the
// base protocol's phases. Rings and headers are marked data_only; bursts are whole.
#pragma once

#include <systemc>
#include <tlm>

#include "hw/disk/disk.h"
#include "tlm/bus_attributes.h"
#include "tlm/device.h"

namespace faultline {

class DiskModule : public DeviceModule,
                   private DmaPort,
                   private tlm::tlm_bw_transport_if<>,
                   private tlm::tlm_mm_interface {
 public:
  tlm::tlm_initiator_socket<> dma{"dma"};

  DiskModule(const sc_core::sc_module_name& name, Disk& disk, Time register_latency = {});

 private:
  std::optional<Time> transfer(const DmaTransfer& transfer) override;
  sc_core::sc_time exchange();

  tlm::tlm_sync_enum nb_transport_bw(tlm::tlm_generic_payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override;
  void invalidate_direct_mem_ptr(sc_dt::uint64 /*first*/, sc_dt::uint64 /*last*/) override {}
  void free(tlm::tlm_generic_payload* payload) override;

  tlm::tlm_generic_payload payload_{this};
  BusAttributes* attributes_;  // The payload owns it.
  sc_core::sc_event responded_;
  sc_core::sc_event released_;
};

}  // namespace faultline
