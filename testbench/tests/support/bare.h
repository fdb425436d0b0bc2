// The bare-metal images of tests/guest/bare and benchmarks/guest, and how QEMU runs them.
#pragma once

#include "testbench/tests/support/process.h"

namespace faultline::test {

inline std::string bare_image(const std::string& name) {
  return guest_path("bare/" + name + ".elf");
}

// The virt board with a hart that has Faultline's extensions and no others.
inline Arguments qemu_bare(const std::string& name, const std::string& memory = "256M") {
  return Arguments{"qemu-system-riscv64", "-M", "virt", "-m", memory, "-bios", "none"} +
         Arguments{"-cpu", "rv64,h=false,zba=false,zbb=false,zbc=false,zbs=false"} +
         Arguments{"-nodefaults", "-display", "none", "-serial", "stdio"} +
         Arguments{"-kernel", bare_image(name)};
}

}  // namespace faultline::test
