// The joints of the physical side of the machine. Each is a direct call on the fast path and a TLM
// socket on the plain one, with the same blocks on either side.
#pragma once

#include "hw/core/anchor.h"
#include "hw/core/types.h"

namespace faultline {

struct LineAnchor;

enum class ServedBy : uint8_t { l1, l2, dram, device };

// At most 8 bytes, within one line.
struct PhysicalAccess {
  PhysAddr address;
  uint8_t size = 8;
  Access kind = Access::load;
  Master master = Master::hart;
  bool cacheable = true;
  uint64_t data = 0;

  // Results.
  ServedBy served_by = ServedBy::device;
  LineAnchor* line = nullptr;  // The first-level line that now holds it, if any.
  uint8_t* host = nullptr;     // Where its bytes are, if direct access reaches all of that line.
};

// Memory as the MMU and its walker see it.
class PhysicalPort {
 public:
  virtual ~PhysicalPort() = default;
  // Moves `now` to the end of the access. False when nothing answers at the address.
  virtual bool transport(PhysicalAccess& access, Cycles& now) = 0;
  // Reads without taking time or moving a counter.
  virtual bool peek(PhysAddr address, unsigned size, uint64_t& data) = 0;
};

// How long DRAM takes. It moves no data.
class MemoryTiming {
 public:
  virtual ~MemoryTiming() = default;
  // When an access that arrives at `now` is done. Calls need not be in order of time.
  virtual Time access(PhysRange range, bool write, Master master, Time now) = 0;
};

// Told of every DMA write to DRAM as it happens, to drop cache lines and decoded code.
class DmaSnooper {
 public:
  virtual ~DmaSnooper() = default;
  virtual void dma_wrote(PhysRange range) = 0;
};

}  // namespace faultline
