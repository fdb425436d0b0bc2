#include "tlm/board.h"

#include <map>
#include <string>

#include "hw/board.h"
#include "hw/devices/address_map.h"
#include "tlm/bus.h"
#include "tlm/disk.h"
#include "tlm/dram.h"

namespace faultline {
namespace {

// The PLIC, with a wire from each device that it serves.
class PlicModule : public DeviceModule {
 public:
  PlicModule(const sc_core::sc_module_name& name, Plic& plic, Time latency)
      : DeviceModule(name, plic, {.lines = 2, .latency = latency}), plic_(plic) {}

  // Makes the device's first line that source.
  void serve(DeviceModule& device, unsigned source) {
    const std::string name = std::string(device.basename()) + "_irq";
    device.irq[0].bind(inputs_.try_emplace(source, name.c_str()).first->second);
  }

 private:
  SC_HAS_PROCESS(PlicModule);

  void before_end_of_elaboration() override {
    SC_METHOD(sample);
    for (const auto& [source, wire] : inputs_) sensitive << wire;
  }

  void sample() {
    for (const auto& [source, wire] : inputs_) plic_.set_input(source, wire.read());
    refresh();
  }

  Plic& plic_;
  std::map<unsigned, sc_core::sc_signal<bool>> inputs_;  // By source.
};

// Joins the board's one-to-one socket to the bus, whose own takes many initiators.
class Entrance : public sc_core::sc_module,
                 public tlm::tlm_fw_transport_if<>,
                 private tlm::tlm_bw_transport_if<> {
 public:
  tlm::tlm_initiator_socket<> inside{"inside"};

  Entrance(const sc_core::sc_module_name& name, tlm::tlm_target_socket<>& outside)
      : sc_module(name), outside_(outside) {
    outside.bind(*this);
    inside.bind(*this);
  }

 private:
  using Payload = tlm::tlm_generic_payload;

  void b_transport(Payload& payload, sc_core::sc_time& delay) override {
    inside->b_transport(payload, delay);
  }
  tlm::tlm_sync_enum nb_transport_fw(Payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override {
    return inside->nb_transport_fw(payload, phase, delay);
  }
  unsigned transport_dbg(Payload& payload) override { return inside->transport_dbg(payload); }
  bool get_direct_mem_ptr(Payload& payload, tlm::tlm_dmi& dmi) override {
    return inside->get_direct_mem_ptr(payload, dmi);
  }
  tlm::tlm_sync_enum nb_transport_bw(Payload& payload, tlm::tlm_phase& phase,
                                     sc_core::sc_time& delay) override {
    return outside_->nb_transport_bw(payload, phase, delay);
  }
  void invalidate_direct_mem_ptr(sc_dt::uint64 first, sc_dt::uint64 last) override {
    outside_->invalidate_direct_mem_ptr(first, last);
  }

  tlm::tlm_target_socket<>& outside_;
};

}  // namespace

struct BoardModule::Parts {
  Parts(Board& board, tlm::tlm_target_socket<>& socket)
      : entrance("entrance", socket),
        dram("dram", board.memory(), board.dram_timing()),
        disk("disk", board.disk(), board.device_latency()),
        clint("clint", board.clint(), {.lines = 2, .latency = board.device_latency()}),
        plic("plic", board.plic(), board.device_latency()),
        uart("uart", board.uart(), {.lines = 1, .latency = board.device_latency()}),
        power_off("power_off", board.power_off(), {.latency = board.device_latency()}),
        probe_port("probe_port", board.probe_port(), {.latency = Time{}, .ordered = false}) {}

  Entrance entrance;
  BusModule bus{"bus"};
  DramModule dram;
  DiskModule disk;
  DeviceModule clint;
  PlicModule plic;
  DeviceModule uart;
  DeviceModule power_off;
  DeviceModule probe_port;
};

BoardModule::BoardModule(const sc_core::sc_module_name& name, Board& board, Context& /*context*/)
    : sc_module(name), parts_(std::make_unique<Parts>(board, socket)) {
  Parts& parts = *parts_;
  parts.dram.guard(board.disk().interlock());
  parts.dram.watch(board.htif());
  parts.dram.snoop(board.snoopers());

  parts.entrance.inside.bind(parts.bus.socket);
  parts.disk.dma.bind(parts.bus.socket);
  parts.bus.map(board.memory().range(), parts.dram.socket);
  parts.bus.map(address_map::probe_port, parts.probe_port.socket);
  parts.bus.map(address_map::disk, parts.disk.socket);
  parts.bus.map(address_map::plic, parts.plic.socket);
  parts.bus.map(address_map::clint, parts.clint.socket);
  parts.bus.map(address_map::uart, parts.uart.socket);
  parts.bus.map(address_map::power_off, parts.power_off.socket);

  parts.plic.serve(parts.disk, address_map::disk_source);
  parts.plic.serve(parts.uart, address_map::uart_source);
  parts.clint.irq[Clint::software].bind(msip);
  parts.clint.irq[Clint::timer].bind(mtip);
  parts.plic.irq[Plic::machine].bind(meip);
  parts.plic.irq[Plic::supervisor].bind(seip);
}

BoardModule::~BoardModule() = default;

}  // namespace faultline
