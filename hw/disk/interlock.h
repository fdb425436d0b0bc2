// The DMA interlock. While the disk holds a request, its data buffers are locked, byte for byte. A
// conflict is any access by the hart or its walker to a range that the device will write, or a
// write to a range that the device will read. It is counted and shown, and then stalls the access,
// stops the run or is let through.
//
// Time: locking, unlocking and checking take none.
#pragma once

#include <functional>
#include <vector>

#include "hw/core/context.h"
#include "hw/disk/disk_config.h"

namespace faultline {

class Metrics;

// The comparators that decide what is a conflict. Entries go from 0 to disk.interlock_entries - 1.
class RangeTable {
 public:
  virtual ~RangeTable() = default;
  // `entry` is clear, and `range` is not empty.
  virtual void set(unsigned entry, PhysRange range, bool device_writes, Time now) = 0;
  virtual void clear(unsigned entry, Time now) = 0;
  virtual bool conflicts(PhysRange access, bool write, Time now) = 0;
};

class ModelRangeTable final : public RangeTable {
 public:
  void set(unsigned entry, PhysRange range, bool device_writes, Time now) override;
  void clear(unsigned entry, Time now) override;
  bool conflicts(PhysRange access, bool write, Time now) override;

 private:
  struct Entry {
    PhysRange range;  // Empty when clear.
    bool device_writes = false;
  };
  std::vector<Entry> entries_;
};

// The whole lines that hold `range`.
PhysRange lines_of(PhysRange range);
// The largest part of `window` that holds `address` and nothing of `hole`, which must not hold it.
PhysRange beside(PhysRange window, PhysRange hole, PhysAddr address);

class Interlock {
 public:
  Interlock(const DiskConfig& config, Context& context);
  Interlock(const Interlock&) = delete;
  Interlock& operator=(const Interlock&) = delete;

  void declare(Metrics& metrics);
  // Puts another table in the model's place, before anything is locked. It is asked only about
  // accesses to lines that hold a locked byte.
  void use(RangeTable& table) { table_ = &table; }
  // Whoever hands out direct access to memory must take it back for the lines that get locked.
  void on_lock(std::function<void(PhysRange lines)> notify) { on_lock_ = std::move(notify); }
  void on_unlock(std::function<void()> notify) { on_unlock_ = std::move(notify); }

  // The disk's side.
  size_t entries() const { return free_.size() + held_.size(); }
  size_t free_entries() const { return free_.size(); }
  void lock(uint64_t owner, PhysRange range, bool device_writes, Time now);
  void unlock(uint64_t owner, Time now);

  // The hart's side.
  bool guards_line_of(PhysRange access) const;
  // The largest part of `window` round `address` with no guarded line; its own must not be one.
  PhysRange unguarded_around(PhysAddr address, PhysRange window) const;
  bool conflicts(PhysRange access, bool write, Time now) {
    return guards_line_of(access) && table_->conflicts(access, write, now);
  }
  // Counts and shows a conflict, and says what becomes of the access. A stall lasts until the
  // access no longer conflicts, and ends with end_stall().
  InterlockMode report(PhysRange access, bool write, Time now);
  void end_stall(Time now);

 private:
  struct Held {
    uint64_t owner;
    unsigned entry;
    PhysRange lines;
  };

  Context& context_;
  InterlockMode mode_;
  ModelRangeTable model_;
  RangeTable* table_ = &model_;
  std::vector<Held> held_;
  std::vector<unsigned> free_;
  std::function<void(PhysRange)> on_lock_;
  std::function<void()> on_unlock_;

  uint64_t conflicts_ = 0;
  Time stall_start_;
  Time stalled_;
};

}  // namespace faultline
