// Where the devices are, and their sources at the PLIC: as on QEMU's virt board, plus the probe
// port.
#pragma once

#include "hw/core/types.h"
#include "sw/abi/probe.h"

namespace faultline::address_map {

constexpr PhysRange power_off{PhysAddr{0x10'0000}, 0x1000};
constexpr PhysRange probe_port{PhysAddr{probe::base_address}, probe::window_size};
constexpr PhysRange clint{PhysAddr{0x200'0000}, 0x1'0000};
constexpr PhysRange plic{PhysAddr{0xc00'0000}, 0x60'0000};
constexpr PhysRange uart{PhysAddr{0x1000'0000}, 0x100};
constexpr PhysRange disk{PhysAddr{0x1000'1000}, 0x1000};

constexpr unsigned disk_source = 1;
constexpr unsigned uart_source = 10;

}  // namespace faultline::address_map
