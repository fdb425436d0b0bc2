// A model and its RTL, given the same calls. The model's answer is the one that counts; the first
// difference in result, victim or cycles ends the run with both answers. Once the run has ended the
// RTL is left alone, so its nets stay as they were at the difference.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/context.h"
#include "hw/disk/interlock.h"
#include "hw/mmu/walker_unit.h"

namespace faultline {

class Referee {
 public:
  Referee(std::string block, Context& context) : block_(std::move(block)), context_(context) {}

  bool watching() const { return !context_.run.ended(); }
  const Clock& clock() const { return context_.clock; }
  // As in "the `what` of `operation` differs".
  void differ(Cycles at, std::string_view what, std::string_view operation, std::string_view model,
              std::string_view rtl) const;

 private:
  std::string block_;
  Context& context_;
};

class LockstepTlb final : public TlbUnit {
 public:
  LockstepTlb(std::unique_ptr<TlbUnit> model, std::unique_ptr<TlbUnit> rtl, Referee referee)
      : model_(std::move(model)), rtl_(std::move(rtl)), referee_(std::move(referee)) {}

  TlbHit lookup(VirtAddr address, Asid asid, Cycles& now) override;
  Slot fill(const TlbEntry& entry, Cycles now) override;
  void invalidate(Slot slot, Cycles now) override;
  void fence(const Fence& fence, Cycles now) override;

 private:
  std::unique_ptr<TlbUnit> model_;
  std::unique_ptr<TlbUnit> rtl_;
  Referee referee_;
};

// One access of a walk, with the memory's answer.
struct TableAccess {
  PhysAddr address;
  bool write = false;
  unsigned level = 0;  // Of a read.
  uint64_t data = 0;
  Cycles start{};
  Cycles end{};
  Fault fault = Fault::none;
};

// The model walks the real tables. The RTL must then ask for the same accesses in the same cycles,
// and is given the same answers, so memory and its caches see each access once.
class LockstepWalker final : public WalkerUnit {
 public:
  LockstepWalker(std::unique_ptr<WalkerUnit> model, std::unique_ptr<WalkerUnit> rtl,
                 Referee referee)
      : model_(std::move(model)), rtl_(std::move(rtl)), referee_(std::move(referee)) {}

  WalkResult walk(const TranslationRequest& request, const Regime& regime, TablePort& tables,
                  Cycles& now) override;
  void fence(const Fence& fence, Cycles now) override;

 private:
  std::unique_ptr<WalkerUnit> model_;
  std::unique_ptr<WalkerUnit> rtl_;
  Referee referee_;
  std::vector<TableAccess> accesses_;
};

class LockstepRangeTable final : public RangeTable {
 public:
  LockstepRangeTable(std::unique_ptr<RangeTable> rtl, Referee referee)
      : rtl_(std::move(rtl)), referee_(std::move(referee)) {}

  void set(unsigned entry, PhysRange range, bool device_writes, Time now) override;
  void clear(unsigned entry, Time now) override;
  bool conflicts(PhysRange access, bool write, Time now) override;

 private:
  ModelRangeTable model_;
  std::unique_ptr<RangeTable> rtl_;
  Referee referee_;
};

}  // namespace faultline
