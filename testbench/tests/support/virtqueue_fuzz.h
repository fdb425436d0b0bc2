// Plays a hostile virtio driver from a string of bytes, for libFuzzer and for seeded tests. It
// starts from a working queue, so that short inputs reach deep. Aborts when the device touches
// memory outside its window, or keeps a request or a lock after all its work is done.
#pragma once

#include <span>

#include "testbench/tests/support/disk_rig.h"

namespace faultline::test {

class VirtqueueFuzz {
 public:
  explicit VirtqueueFuzz(std::span<const uint8_t> input) : input_(input), rig_(config()) {
    rig_.disk.on_malformed([this](std::string_view /*rule*/) { ++malformed; });
  }

  void run() {
    while (!input_.empty()) act();
    rig_.run();
    const Interlock& interlock = rig_.disk.interlock();
    if (!rig_.disk.idle() || interlock.free_entries() != interlock.entries()) std::abort();
    bursts = rig_.bursts.size();
  }

  // How far the input got.
  size_t malformed = 0;
  size_t bursts = 0;

 private:
  uint64_t take(unsigned bytes) {
    uint64_t value = 0;
    for (; bytes > 0 && !input_.empty(); --bytes, input_ = input_.subspan(1)) {
      value = value << 8 | input_.front();
    }
    return value;
  }

  DiskConfig config() {
    DiskConfig config;
    config.model = static_cast<DiskModel>(take(1) % 3);
    config.interlock_entries = 1 + take(1) % 8;
    config.burst_size = 4 * kib;
    config.error_rate = 0.1;
    return config;
  }

  void offer() {
    const auto type = static_cast<uint32_t>(take(1) % 16 < 14 ? take(1) % 2 : take(1) % 10);
    std::vector<PhysRange> data(take(1) % 4);
    for (PhysRange& buffer : data) buffer = {dram_base + take(2) * 4, (1 + take(1) % 8) * 512};
    rig_.driver.offer(type, take(1) << take(1) % 16, data);
  }

  // Descriptors, rings and headers each have a page.
  void corrupt() {
    const PhysAddr address = dram_base + take(1) % 4 * 0x1000 + take(1);
    const unsigned size = 1 << take(1) % 4;
    const uint64_t value = take(size);
    rig_.memory.write(address, {reinterpret_cast<const uint8_t*>(&value), size});
  }

  void act() {
    switch (take(1) % 12) {
      case 0: return corrupt();
      case 1: {
        const uint64_t offset = take(1) % 0x44 * 4;
        rig_.read(offset);
        return rig_.write(offset, take(1 + take(1) % 4));
      }
      case 2: return rig_.driver.start();
      case 3:
      case 4: return rig_.run_until(rig_.now + microseconds(take(2)));
      case 5:
      case 6:
      case 7: return rig_.driver.notify();
      default: return offer();
    }
  }

  std::span<const uint8_t> input_;
  DiskRig rig_;
};

}  // namespace faultline::test
