// Everything beyond the caches: DRAM, the disk and the small devices. tlm/board.h puts them on a
// bus. Loaders fill memory() and disk().store(), and set console() and htif(), before the run.
#pragma once

#include <vector>

#include "hw/core/context.h"
#include "hw/devices/clint.h"
#include "hw/devices/device_tree.h"
#include "hw/devices/htif.h"
#include "hw/devices/plic.h"
#include "hw/devices/power_off.h"
#include "hw/devices/probe_port.h"
#include "hw/devices/uart.h"
#include "hw/disk/disk.h"
#include "hw/memory/dram.h"
#include "hw/memory/physical_memory.h"

namespace faultline {

struct BoardConfig {
  DramConfig dram;
  DiskConfig disk;
  Time device_latency = nanoseconds(20);
};

void declare(Parameters& parameters, BoardConfig& config);
void validate(const BoardConfig& config);

class Board {
 public:
  // `config` must have passed validate().
  Board(const BoardConfig& config, Context& context);
  Board(const Board&) = delete;
  Board& operator=(const Board&) = delete;

  void declare(Metrics& metrics);
  void snoop(DmaSnooper& snooper) { snoopers_.push_back(&snooper); }
  void listen(ProbeListener& listener) { probe_port_.listen(listener); }

  std::vector<uint8_t> device_tree(const DeviceTreeOptions& options) const;
  // Puts the tree at device_tree_address(), and says where that is.
  PhysRange load_device_tree(const DeviceTreeOptions& options);

  PhysicalMemory& memory() { return memory_; }
  Dram& dram_timing() { return dram_; }  // A MemoryTiming.
  Disk& disk() { return disk_; }
  Console& console() { return console_; }
  Htif& htif() { return htif_; }
  Clint& clint() { return clint_; }
  Plic& plic() { return plic_; }
  Uart& uart() { return uart_; }
  PowerOff& power_off() { return power_off_; }
  ProbePort& probe_port() { return probe_port_; }
  const std::vector<DmaSnooper*>& snoopers() const { return snoopers_; }
  Time device_latency() const { return device_latency_; }

 private:
  uint64_t seed_;
  Time device_latency_;
  PhysicalMemory memory_;
  Dram dram_;
  Disk disk_;
  Console console_;
  Htif htif_;
  Clint clint_;
  Plic plic_;
  Uart uart_;
  PowerOff power_off_;
  ProbePort probe_port_;
  std::vector<DmaSnooper*> snoopers_;
};

}  // namespace faultline
