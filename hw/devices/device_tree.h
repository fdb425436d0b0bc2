// The flattened device tree that describes the board to firmware and kernels.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

// What the board does not know by itself.
struct DeviceTreeOptions {
  std::string isa = "rv64imafdc_zicntr_zicsr_zifencei_sstc";
  std::string mmu_type = "riscv,sv39";
  std::string bootargs;
  PhysRange initrd;  // Empty for none.
};

// `seed` fills /chosen/rng-seed.
std::vector<uint8_t> make_device_tree(PhysRange dram, uint64_t seed,
                                      const DeviceTreeOptions& options);

// Where a tree of `size` bytes goes: on a 2 MiB boundary near the top of the first GiB, or in a
// DRAM under 8 MiB, in its last pages. Throws InputError when it does not fit.
PhysAddr device_tree_address(PhysRange dram, uint64_t size);

}  // namespace faultline
