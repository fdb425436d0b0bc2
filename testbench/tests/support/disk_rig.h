// The disk controller with some memory and a driver, run without SystemC.
#pragma once

#include <cstdlib>

#include "hw/disk/disk.h"
#include "testbench/tests/support/virtio_driver.h"

namespace faultline::test {

struct DiskRig : DmaPort {
  static constexpr uint64_t memory_size = 256 * kib;
  static constexpr uint64_t capacity = gib;

  struct Burst {
    Time at;
    PhysRange range;
  };

  explicit DiskRig(const DiskConfig& config = {}, uint64_t seed = 1)
      : context(1'000'000'000, seed), disk(config, memory.range(), context) {
    disk.connect(*this);
    disk.store().load(capacity);
    driver.start();
  }

  // The controller promises to stay inside the memory that it was given.
  std::optional<Time> transfer(const DmaTransfer& transfer) override {
    const bool inside = transfer.write ? memory.write(transfer.address, transfer.bytes)
                                       : memory.read(transfer.address, transfer.bytes);
    if (!inside) std::abort();
    if (!transfer.burst) return now;
    bursts.push_back({now, {transfer.address, transfer.bytes.size()}});
    return now + burst_time;
  }

  void write(uint64_t offset, uint32_t value) {
    disk.write({offset, 4, now}, value);
    run_until(now);
  }
  uint64_t read(uint64_t offset) { return disk.read({offset, 4, now}).value(); }

  void run_until(Time end) {
    while (disk.next_event(now) <= end) step();
    now = end;
  }
  // Until there is nothing more to do; returns that time.
  Time run() {
    while (disk.next_event(now) != Time::never()) step();
    return now;
  }
  void step() {
    now = disk.next_event(now);
    ++events;
    disk.advance(now);
  }

  Context context;
  PhysicalMemory memory{{dram_base, memory_size}};
  Disk disk;
  VirtioDriver driver{memory, [this](uint64_t offset, uint32_t value) { write(offset, value); }};
  Time now;
  Time burst_time = nanoseconds(100);
  std::vector<Burst> bursts;
  unsigned events = 0;
};

}  // namespace faultline::test
