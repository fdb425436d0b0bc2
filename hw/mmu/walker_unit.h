// What a page-table walker must do. The models (radix_walker.h, hashed_walker.h) and the RTL stand
// behind this interface; counting, signals and memory protection are outside it.
//
// Time: a walk takes walker.latency cycles to start, which covers the walk cache's lookup. Each
// read or write of a table then takes the memory's time, and walker.latency cycles more to act on
// the answer, whether or not that is a fault.
#pragma once

#include "hw/mmu/tlb_unit.h"
#include "hw/mmu/translation.h"

namespace faultline {

// What satp, menvcfg and the configuration say. It changes only when a CSR is written.
struct Regime {
  SatpMode mode = SatpMode::bare;
  Asid asid;
  PhysAddr root;
  RadixGeometry geometry;
  uint64_t space = 0;        // In hashed mode: the address space,
  unsigned bucket_bits = 0;  // and the size of the table at `root`.
  bool sets_ad = true;       // False makes a clear A or D a fault.
  bool honours_global = true;
  bool pbmte = false;
};

struct WalkResult {
  Fault fault = Fault::none;
  TlbEntry entry;  // When there is no fault.
};

// Page tables as a walker reaches them. Each call moves `now` to the end of the access, and returns
// Fault::none, pmp_denied (which takes no time) or no_device.
class TablePort {
 public:
  virtual ~TablePort() = default;
  virtual Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) = 0;
  virtual Fault write(PhysAddr address, uint64_t data, Cycles& now) = 0;
};

class WalkerUnit {
 public:
  virtual ~WalkerUnit() = default;

  // The address is canonical. The leaf is checked against the request, and only then are A and D
  // written, with one write and only if that changes them.
  virtual WalkResult walk(const TranslationRequest& request, const Regime& regime,
                          TablePort& tables, Cycles& now) = 0;

  // For the walk cache. A fence with an address orders only leaves, so it leaves that cache alone.
  virtual void fence(const Fence& fence, Cycles now) = 0;
};

}  // namespace faultline
