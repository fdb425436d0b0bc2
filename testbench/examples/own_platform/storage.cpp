// Faultline's DRAM and disk on its bus, at addresses of this platform's choosing:
//
//   Probe --> BusModule --> DramModule, DiskModule --DMA--> BusModule
#include <tlm_utils/simple_initiator_socket.h>

#include <iostream>

#include "hw/memory/dram.h"
#include "tlm/bus.h"
#include "tlm/disk.h"
#include "tlm/dram.h"

namespace {

using namespace faultline;

constexpr PhysRange dram_window{PhysAddr{0}, 16 * mib};
constexpr PhysRange disk_window{PhysAddr{0x4000'0000}, 4 * kib};

class Probe : public sc_core::sc_module {
 public:
  tlm_utils::simple_initiator_socket<Probe> socket{"socket"};

  SC_HAS_PROCESS(Probe);
  explicit Probe(const sc_core::sc_module_name& name) : sc_module(name) { SC_THREAD(run); }

 private:
  void run() {
    read("closed row", dram_window.base);
    read("open row", dram_window.base + line_size);
    read("disk's sectors", disk_window.base + 0x100);
  }

  void read(const char* what, PhysAddr address) {
    uint32_t word = 0;
    tlm::tlm_generic_payload payload;
    payload.set_read();
    payload.set_address(address.value);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
    payload.set_data_length(sizeof word);
    payload.set_streaming_width(sizeof word);
    sc_core::sc_time delay;
    socket->b_transport(payload, delay);
    wait(delay);
    std::cout << what << ": " << word << " after " << delay << '\n';
  }
};

}  // namespace

int sc_main(int /*argc*/, char** /*argv*/) {
  Context context;
  PhysicalMemory bytes(dram_window);
  Dram timing(DramConfig{}, context);
  Disk disk({.model = DiskModel::ssd}, dram_window, context);
  disk.store().load(mib);

  Probe probe("probe");
  BusModule bus("bus");
  DramModule dram_module("dram", bytes, timing);
  DiskModule disk_module("disk", disk, nanoseconds(100));
  sc_core::sc_signal<bool> irq("irq");
  probe.socket.bind(bus.socket);
  disk_module.dma.bind(bus.socket);
  disk_module.irq[0].bind(irq);
  bus.map(dram_window, dram_module.socket);
  bus.map(disk_window, disk_module.socket);
  dram_module.guard(disk.interlock());
  sc_core::sc_start();
  return 0;
}
