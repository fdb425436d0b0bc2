// Starts a program that the host has asked for.
#pragma once

#include "sw/kernel/files/volume.h"

namespace faultline::kernel {

// Returns once the process exists; it loads its program itself. May sleep.
void launch_program(const Launch& launch);

}  // namespace faultline::kernel
