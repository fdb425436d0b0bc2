// The ways in which a walker reaches page tables.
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
  struct LevelCounts {
    uint64_t attempts = 0;
    std::array<uint64_t, 4> reads{};  // By ServedBy.
  };

  explicit TimedTablePort(const Pmp& pmp) : pmp_(pmp) {}

  void begin_walk(PhysicalPort& memory, unsigned entry_size) {
    memory_ = &memory;
    entry_size_ = entry_size;
  }

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    LevelCounts& counts = levels_[level % RadixGeometry::max_levels];
    ++counts.attempts;
    if (!pmp_.allows(address, Access::load, Privilege::supervisor)) return Fault::pmp_denied;
    PhysicalAccess access{address, entry_size_, Access::load, Master::walker};
    const bool answered = memory_->transport(access, now);
    ++counts.reads[static_cast<unsigned>(access.served_by)];
    data = access.data;
    return answered ? Fault::none : Fault::no_device;
  }

  [[gnu::noinline]] Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    if (!pmp_.allows(address, Access::store, Privilege::supervisor)) return Fault::pmp_denied;
    PhysicalAccess access{address, entry_size_, Access::store, Master::walker};
    access.data = data;
    ++writes_;
    return memory_->transport(access, now) ? Fault::none : Fault::no_device;
  }

  // Counts a read that went another way.
  void count_read(unsigned level, ServedBy by) {
    ++levels_[level].reads[static_cast<unsigned>(by)];
  }

  const LevelCounts& level(unsigned level) const { return levels_[level]; }
  const uint64_t& writes() const { return writes_; }

 private:
  const Pmp& pmp_;
  PhysicalPort* memory_ = nullptr;
  uint8_t entry_size_ = 8;
  std::array<LevelCounts, RadixGeometry::max_levels> levels_{};
  uint64_t writes_ = 0;
};

// Shows one walk through another port in the waveform, and to an observer if there is one.
class WatchedTablePort final : public TablePort {
 public:
  WatchedTablePort(TablePort& inner, const Context& context, TranslationObserver* observer)
      : inner_(inner), context_(context), observer_(observer) {}

  Fault read(PhysAddr address, unsigned level, uint64_t& data, Cycles& now) override {
    level_ = level;
    context_.tracer.set(Signal::mmu_walk_level, context_.clock.time_of(now), level + 1);
    const Fault fault = inner_.read(address, level, data, now);
    if (observer_ != nullptr && fault == Fault::none) {
      observer_->table_accessed(now, address, level, data, false);
    }
    return fault;
  }

  Fault write(PhysAddr address, uint64_t data, Cycles& now) override {
    const Fault fault = inner_.write(address, data, now);
    if (observer_ != nullptr && fault == Fault::none) {
      observer_->table_accessed(now, address, level_, data, true);
    }
    return fault;
  }

 private:
  TablePort& inner_;
  const Context& context_;
  TranslationObserver* observer_;
  unsigned level_ = 0;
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
