// The RTL blocks behind the interfaces of the models that they replace. Each call becomes cycles on
// the block's ports, and the cycles that the block takes become the call's time.
//
// When a block fails, its adapter ends the run, and answers with misses and faults until the hart
// has noticed.
#pragma once

#include "hw/disk/interlock.h"
#include "tlm/rtl/ports.h"

namespace faultline {

class RtlTlb final : public TlbUnit {
 public:
  RtlTlb(RtlBlock& block, const TlbConfig& config);

  TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) override;
  Slot fill(const TlbEntry& entry, Cycles now) override;
  void invalidate(Slot slot, Cycles now) override;
  void fence(const Fence& fence, Cycles now) override;

 private:
  void send_fence(const Fence& fence, std::optional<Slot> slot, Cycles now);
  Slot checked(Pin slot) const;

  RtlBlock& block_;
  TlbPorts ports_;
  uint64_t entries_;
  TlbEntry hit_;
};

// The walker's memory port becomes accesses of a TablePort, and so of the caches and the bus. Its
// clock stops while it waits for an answer.
class RtlWalker final : public WalkerUnit {
 public:
  explicit RtlWalker(RtlBlock& block);

  WalkResult walk(const TranslationRequest& request, const Regime& regime, TablePort& tables,
                  Cycles& now) override;
  void fence(const Fence& fence, Cycles now) override;

 private:
  Fault await_response(TablePort& tables, Cycles& now);
  Fault answer_access(TablePort& tables, Cycles& now);
  void end_cycle();

  RtlBlock& block_;
  WalkerPorts ports_;
};

// The interlock takes no time, so a table that is not ready at once has failed.
class RtlRangeTable final : public RangeTable {
 public:
  RtlRangeTable(RtlBlock& block, const Clock& clock)
      : block_(block), ports_{block}, clock_(clock) {}

  void set(unsigned entry, PhysRange range, bool device_writes, Time now) override;
  void clear(unsigned entry, Time now) override;
  bool conflicts(PhysRange access, bool write, Time now) override;

 private:
  // Returns conflict_o.
  bool transfer(Pin valid, Pin ready, Time now);

  RtlBlock& block_;
  RangeTablePorts ports_;
  const Clock& clock_;
};

}  // namespace faultline
