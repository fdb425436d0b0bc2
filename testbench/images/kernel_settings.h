// The host's side of the kernel's settings: the kernel.* and swap.* parameters, and the boot
// arguments that carry them into the guest.
#pragma once

#include <cstdint>
#include <string>

#include "sw/abi/settings.h"

namespace faultline {

class Parameters;
struct MmuConfig;

void declare(Parameters& parameters, KernelSettings& settings);

// The text for /chosen/bootargs, or for QEMU's -append.
std::string boot_arguments(KernelSettings settings, const MmuConfig& mmu, uint64_t seed);

}  // namespace faultline
