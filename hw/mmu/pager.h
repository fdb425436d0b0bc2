// Paging: the TLBs, and the walker or refill trap behind them.
//
// Time: the first-level lookup; on a miss the second-level lookup; on a miss there the walk. Both
// levels are then filled, in no time. A store that hits an entry whose D is clear invalidates it
// and walks at once. A fence takes mmu.fence_latency, whatever it drops.
#pragma once

#include <memory>

#include "hw/mmu/walker_unit.h"

namespace faultline {

enum class TlbName : uint8_t { itlb, dtlb, l2tlb };

class Pager {
 public:
  // Puts another implementation in a model's place, before the first access. Every access then
  // reaches a first-level TLB that was plugged in: it gives no shortcuts. A unified first level is
  // the dtlb. A TLB that the configuration does not have is never called.
  void plug(TlbName name, std::unique_ptr<TlbUnit> unit);
  void plug(std::unique_ptr<WalkerUnit> unit);
};

}  // namespace faultline
