// Faultline's DRAM and disk, and a device of this platform's own, on a bus at addresses of its
// choosing:
//
//   Probe --> BusModule --> DramModule, DeviceModule, DiskModule --DMA--> BusModule
#include <tlm_utils/simple_initiator_socket.h>

#include <iostream>

#include "alarm.h"
#include "hw/memory/dram.h"
#include "tlm/bus.h"
#include "tlm/disk.h"
#include "tlm/dram.h"

namespace {

using namespace faultline;

constexpr PhysRange dram_window{PhysAddr{0}, 16 * mib};
constexpr PhysRange disk_window{PhysAddr{0x4000'0000}, 4 * kib};
constexpr PhysRange alarm_window{PhysAddr{0x4000'1000}, 4 * kib};

class Probe : public sc_core::sc_module {
 public:
  tlm_utils::simple_initiator_socket<Probe> socket{"socket"};
  sc_core::sc_in<bool> alarm{"alarm"};

  SC_HAS_PROCESS(Probe);
  explicit Probe(const sc_core::sc_module_name& name) : sc_module(name) { SC_THREAD(run); }

 private:
  void run() {
    read("closed row", dram_window.base);
    read("open row", dram_window.base + line_size);
    read("disk's sectors", disk_window.base + 0x100);

    const sc_core::sc_time start = sc_core::sc_time_stamp();
    uint32_t five_microseconds = 5000;
    transport(tlm::TLM_WRITE_COMMAND, alarm_window.base, five_microseconds);
    wait(alarm.posedge_event());
    std::cout << "alarm: rang after " << sc_core::sc_time_stamp() - start << '\n';
  }

  void read(const char* what, PhysAddr address) {
    uint32_t word = 0;
    const sc_core::sc_time delay = transport(tlm::TLM_READ_COMMAND, address, word);
    std::cout << what << ": " << word << " after " << delay << '\n';
  }

  // Returns how long it took.
  sc_core::sc_time transport(tlm::tlm_command command, PhysAddr address, uint32_t& word) {
    tlm::tlm_generic_payload payload;
    payload.set_command(command);
    payload.set_address(address.value);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
    payload.set_data_length(sizeof word);
    payload.set_streaming_width(sizeof word);
    sc_core::sc_time delay;
    socket->b_transport(payload, delay);
    wait(delay);
    return delay;
  }
};

}  // namespace

int sc_main(int /*argc*/, char** /*argv*/) {
  Context context;
  PhysicalMemory bytes(dram_window);
  Dram timing(DramConfig{}, context);
  Disk disk({.model = DiskModel::ssd}, dram_window, context);
  disk.store().load(mib);
  Alarm alarm;

  Probe probe("probe");
  BusModule bus("bus");
  DramModule dram_module("dram", bytes, timing);
  DiskModule disk_module("disk", disk, nanoseconds(100));
  DeviceModule alarm_module("alarm", alarm, {.lines = 1, .latency = nanoseconds(100)});
  sc_core::sc_signal<bool> disk_irq("disk_irq");
  sc_core::sc_signal<bool> alarm_irq("alarm_irq");
  probe.socket.bind(bus.socket);
  disk_module.dma.bind(bus.socket);
  disk_module.irq[0].bind(disk_irq);
  alarm_module.irq[0].bind(alarm_irq);
  probe.alarm.bind(alarm_irq);
  bus.map(dram_window, dram_module.socket);
  bus.map(disk_window, disk_module.socket);
  bus.map(alarm_window, alarm_module.socket);
  dram_module.guard(disk.interlock());
  sc_core::sc_start();
  return 0;
}
