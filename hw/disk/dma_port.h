// Memory as the disk controller sees it.
#pragma once

#include <optional>
#include <span>

#include "hw/core/types.h"

namespace faultline {

struct DmaTransfer {
  PhysAddr address;
  std::span<uint8_t> bytes;
  bool write = false;  // To memory.
  bool burst = false;  // Data, which takes time; otherwise rings and headers, which take none.
};

class DmaPort {
 public:
  virtual ~DmaPort() = default;
  // Moves the bytes now, and says when memory is done with them. Nothing is a bus error.
  virtual std::optional<Time> transfer(const DmaTransfer& transfer) = 0;
};

}  // namespace faultline
