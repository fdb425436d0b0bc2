#include "hw/board.h"

#include "hw/core/parameters.h"
#include "hw/devices/address_map.h"

namespace faultline {

void declare(Parameters& parameters, BoardConfig& config) {
  declare(parameters, config.dram);
  declare(parameters, config.disk);
  parameters.time("bus.device_latency", config.device_latency, {Time{}, milliseconds(1)},
                  "Time of an access to a device's register; the probe port takes none");
}

void validate(const BoardConfig& config) {
  validate(config.dram);
  validate(config.disk);
}

Board::Board(const BoardConfig& config, Context& context)
    : seed_(context.seed),
      device_latency_(config.device_latency),
      memory_({dram_base, config.dram.size}),
      dram_(config.dram, context),
      disk_(config.disk, memory_.range(), context),
      htif_(memory_, console_, context.run),
      clint_(context.timebase),
      plic_(uint32_t{1} << address_map::uart_source),
      uart_(console_),
      power_off_(context.run) {}

void Board::declare(Metrics& metrics) {
  dram_.declare(metrics);
  disk_.declare(metrics);
}

std::vector<uint8_t> Board::device_tree(const DeviceTreeOptions& options) const {
  return make_device_tree(memory_.range(), seed_, options);
}

PhysRange Board::load_device_tree(const DeviceTreeOptions& options) {
  const std::vector<uint8_t> tree = device_tree(options);
  const PhysAddr address = device_tree_address(memory_.range(), tree.size());
  memory_.write(address, tree);
  return {address, tree.size()};
}

}  // namespace faultline
