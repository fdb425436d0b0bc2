// A bus with nothing on it but DRAM that always takes the same time, for a 1 GHz hart.
#pragma once

#include <cstring>
#include <vector>

#include "hw/memory/memory_system.h"

namespace faultline::test {

struct FlatBus : BusPort, MemoryTiming {
  static constexpr uint64_t latency_ns = 50;

  explicit FlatBus(uint64_t size = mib) : bytes(size) {}

  PhysRange dram() const { return {dram_base, bytes.size()}; }

  bool transport(PhysicalAccess& access, Cycles& now) override {
    now += Cycles{latency_ns};
    return move_bytes(access, now);
  }
  bool move_bytes(PhysicalAccess& access, Cycles& /*now*/) override {
    if (access.kind != Access::store) return peek(access.address, access.size, access.data);
    if (!dram().contains(access.address)) return false;
    std::memcpy(&bytes[access.address - dram_base], &access.data, access.size);
    return true;
  }
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override {
    if (!dram().contains(address)) return false;
    data = 0;
    std::memcpy(&data, &bytes[address - dram_base], size);
    return true;
  }
  std::optional<DirectWindow> direct_window(PhysAddr address) override {
    if (!grants_windows || locked.contains(address)) return std::nullopt;
    const PhysAddr first = address < locked.base ? dram_base : locked.end();
    const PhysAddr end = address < locked.base ? locked.base : dram().end();
    return DirectWindow{{first, end - first}, &bytes[first - dram_base]};
  }
  Time access(PhysRange /*range*/, bool write, Master /*master*/, Time now) override {
    line_writes += write ? 1 : 0;
    return now + nanoseconds(latency_ns);
  }

  std::vector<uint8_t> bytes;
  PhysRange locked{dram_base, 0};
  bool grants_windows = true;
  uint64_t line_writes = 0;
};

}  // namespace faultline::test
