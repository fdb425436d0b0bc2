// What the kernel knows of its machine and its settings. Both come from the device tree at boot.
#pragma once

#include "sw/abi/settings.h"
#include "sw/kernel/base/types.h"

namespace faultline::kernel {

struct Machine {
  static constexpr size_t most_virtio_ports = 8;

  struct Port {
    PhysAddr address;
    uint32_t interrupt = 0;
  };

  PhysAddr dram_start;
  PhysAddr dram_end;
  uint64_t timebase_hertz = 0;
  PhysAddr uart;
  PhysAddr plic;
  PhysAddr power;
  PhysAddr probe;  // 0 where there is none.
  Port virtio[most_virtio_ports];
  size_t virtio_ports = 0;
};

inline constinit Machine machine;
inline constinit KernelSettings settings;

}  // namespace faultline::kernel
