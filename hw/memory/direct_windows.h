// The stretches of DRAM whose bytes the host may reach without the bus, as the bus has granted
// them. They are the host's, and take no simulated time.
#pragma once

#include <optional>
#include <vector>

#include "hw/memory/ports.h"

namespace faultline {

// A stretch of DRAM whose bytes the host can reach without the bus.
struct DirectWindow {
  PhysRange range;
  uint8_t* host = nullptr;
};

// The bus as the caches see it. As a PhysicalPort it carries whole, uncached accesses.
class BusPort : public PhysicalPort {
 public:
  // Moves the bytes of a cached access, which takes no time unless the interlock stalls it.
  virtual bool move_bytes(PhysicalAccess& access, Cycles& now) = 0;
  virtual std::optional<DirectWindow> direct_window(PhysAddr address) = 0;
};

// Every window is of whole lines.
class DirectWindows {
 public:
  // The part of the latest window that lies within the limit. The hart's direct accesses keep to
  // it.
  struct Reach {
    PhysRange range;
    uint64_t to_host = 0;
  };

  explicit DirectWindows(PhysRange dram) : dram_(dram) {}

  bool in_latest(PhysAddr address) const {
    return address - latest_.range.base < latest_.range.size;
  }
  // For an address in the latest window.
  uint8_t* host(PhysAddr address) const {
    return reinterpret_cast<uint8_t*>(address.value + reach_.to_host);
  }
  // Makes the window round `address` the latest. False if the bus grants none.
  bool find(PhysAddr address, BusPort& bus);
  void close(PhysRange range);

  void limit_reach(PhysRange limit);
  bool reaches(PhysAddr address) const { return address - reach_.range.base < reach_.range.size; }
  const Reach& reach() const { return reach_; }

 private:
  void make_latest(DirectWindow window);

  PhysRange dram_;
  std::vector<DirectWindow> granted_;
  DirectWindow latest_;
  PhysRange limit_;
  Reach reach_;
  unsigned searches_ = 0;
};

}  // namespace faultline
