// The bare-metal images of tests/guest/bare and benchmarks/guest, and how QEMU runs an image.
#pragma once

#include "testbench/tests/support/process.h"

namespace faultline::test {

inline std::string bare_image(const std::string& name) {
  return guest_path("bare/" + name + ".elf");
}

// The virt board with a hart that has Faultline's extensions and no others.
inline Arguments qemu_image(const std::string& path, const std::string& memory = "256M") {
  return Arguments{"qemu-system-riscv64", "-M", "virt", "-m", memory, "-bios", "none"} +
         Arguments{"-cpu", "rv64,h=false,zba=false,zbb=false,zbc=false,zbs=false"} +
         Arguments{"-nodefaults", "-display", "none", "-serial", "stdio", "-kernel", path};
}

inline Arguments qemu_bare(const std::string& name, const std::string& memory = "256M") {
  return qemu_image(bare_image(name), memory);
}

// A virtio disk where Faultline has its own.
inline Arguments qemu_disk(const std::string& path) {
  return {"-global", "virtio-mmio.force-legacy=false",
          "-drive",  "if=none,id=disk,format=raw,cache=unsafe,file=" + path,
          "-device", "virtio-blk-device,drive=disk,bus=virtio-mmio-bus.0"};
}

}  // namespace faultline::test
