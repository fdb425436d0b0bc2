// The two ways in which a walker reaches page tables: for real, and for a debugger.
#pragma once

#include <array>

#include "hw/core/context.h"
#include "hw/memory/ports.h"
#include "hw/mmu/pmp.h"
#include "hw/mmu/translation_observer.h"
#include "hw/mmu/walker_unit.h"

namespace faultline {

// Through memory protection, as S-mode, and the caches. It counts what any walker does.
class TimedTablePort final : public TablePort {
 public:
  using ReadCounts = std::array<uint64_t, 4>;  // By ServedBy.

  TimedTablePort(const Pmp& pmp, const Context& context) : pmp_(pmp), context_(context) {}

  void begin_walk(PhysicalPort& memory, unsigned entry_size) {
    memory_ = &memory;
    entry_size_ = entry_size;
    levels_read_ = 0;
  }
  void observe(TranslationObserver& observer) { observer_ = &observer; }
  bool has_read(unsigned level) const { return (levels_read_ >> level & 1) != 0; }

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    levels_read_ |= 1U << level;
    if (!pmp_.allows(address, Access::load, Privilege::supervisor)) return Fault::pmp_denied;
    if (context_.tracer.wants(Signal::mmu_walk_level)) [[unlikely]] {
      context_.tracer.set(Signal::mmu_walk_level, context_.clock.time_of(now), level + 1);
    }
    PhysicalAccess access{address, entry_size_, Access::load, Master::walker};
    const bool answered = memory_->transport(access, now);
    ++reads_[level % RadixGeometry::max_levels][static_cast<unsigned>(access.served_by)];
    data = access.data;
    if (observer_ != nullptr) observer_->table_accessed(now, address, level, data, false);
    latest_level_ = level;
    return answered ? Fault::none : Fault::no_device;
  }

  Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    if (!pmp_.allows(address, Access::store, Privilege::supervisor)) return Fault::pmp_denied;
    PhysicalAccess access{address, entry_size_, Access::store, Master::walker};
    access.data = data;
    ++writes_;
    const bool answered = memory_->transport(access, now);
    if (observer_ != nullptr) observer_->table_accessed(now, address, latest_level_, data, true);
    return answered ? Fault::none : Fault::no_device;
  }

  const ReadCounts& reads(unsigned level) const { return reads_[level]; }
  const uint64_t& writes() const { return writes_; }

 private:
  const Pmp& pmp_;
  const Context& context_;
  PhysicalPort* memory_ = nullptr;
  TranslationObserver* observer_ = nullptr;
  uint8_t entry_size_ = 8;
  unsigned latest_level_ = 0;
  unsigned levels_read_ = 0;
  std::array<ReadCounts, RadixGeometry::max_levels> reads_{};
  uint64_t writes_ = 0;
};

// Takes no time, and changes nothing.
class PeekingTablePort final : public TablePort {
 public:
  PeekingTablePort(PhysicalPort& memory, unsigned entry_size)
      : memory_(memory), entry_size_(entry_size) {}

  Fault read(PhysAddr address, unsigned /*level*/, uint64_t& data, Cycles& /*now*/) override {
    return memory_.peek(address, entry_size_, data) ? Fault::none : Fault::no_device;
  }
  Fault write(PhysAddr /*address*/, uint64_t /*data*/, Cycles& /*now*/) override {
    return Fault::pmp_denied;
  }

 private:
  PhysicalPort& memory_;
  unsigned entry_size_;
};

}  // namespace faultline
