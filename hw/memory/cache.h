// One set-associative, write-back, write-allocate cache with exact LRU replacement.
//
// It keeps only tags: the bytes stay in DRAM's store, so it can never be incoherent. It takes no
// time itself; MemorySystem charges `latency` for each lookup.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "hw/core/anchor.h"
#include "hw/core/types.h"

namespace faultline {

class Metrics;

struct CacheConfig {
  uint64_t size = 32 * kib;  // 0 is no cache.
  uint64_t ways = 4;         // 0 is fully associative.
  Cycles latency{0};
};

class Cache {
 public:
  struct Fill {
    Anchor* line;
    bool victim_dirty;
    PhysAddr victim;
  };

  Cache(const CacheConfig& config, UseClock& uses);
  void declare(Metrics& metrics, const std::string& name);

  bool present() const { return !tags_.empty(); }
  Cycles latency() const { return latency_; }

  // A demand access, which is counted. Null on a miss.
  Anchor* look_up(PhysAddr address, bool write) {
    Anchor* line = touch(address, write);
    ++(line != nullptr ? hits_ : misses_);
    return line;
  }
  void count_hits(uint64_t hits) { hits_ += hits; }
  void make_dirty(const Anchor& line) { tags_[&line - anchors_.get()] |= dirty; }

  // The same without counting, for a write-back from the level above.
  Anchor* touch(PhysAddr address, bool write) {
    const size_t index = find(address);
    if (index == absent) return nullptr;
    tags_[index] |= write ? dirty : 0;
    anchors_[index].touch(uses_);
    return &anchors_[index];
  }

  // Puts an absent line in place of its set's least recently used.
  Fill fill(PhysAddr address, bool write) {
    const size_t first = first_way(address);
    size_t index = first;
    uint64_t oldest = anchors_[first].last_use();
    for (size_t way = first + 1; way < first + ways_; ++way) {
      const uint64_t use = anchors_[way].last_use();
      index = use < oldest ? way : index;
      oldest = use < oldest ? use : oldest;
    }
    const uint64_t victim = tags_[index];
    writebacks_ += victim & dirty;
    tags_[index] = tag_of(address) | (write ? dirty : 0);
    anchors_[index].cut_ties();
    anchors_[index].touch(uses_);
    return {&anchors_[index], (victim & dirty) != 0, PhysAddr{victim & ~(line_size - 1)}};
  }

  // Drops the lines in `range` with no write-back.
  void invalidate(PhysRange range);
  // Keeps them, but makes their next accesses come here.
  void cut_ties(PhysRange range);

 private:
  static constexpr uint64_t dirty = 1;
  static constexpr uint64_t valid = 2;
  static constexpr size_t absent = SIZE_MAX;

  static uint64_t tag_of(PhysAddr address) { return (address.value & ~(line_size - 1)) | valid; }
  size_t first_way(PhysAddr address) const {
    const uint64_t line = address.value >> line_bits;
    return ((sets_ & (sets_ - 1)) == 0 ? line & (sets_ - 1) : line % sets_) * ways_;
  }
  // Compares every way, because which one hits is more than the host can predict.
  size_t find(PhysAddr address) const {
    const size_t first = first_way(address);
    const uint64_t wanted = tag_of(address) | dirty;
    size_t index = absent;
    for (size_t way = first; way < first + ways_; ++way) {
      index = (tags_[way] | dirty) == wanted ? way : index;
    }
    return index;
  }
  template <class Action>
  void for_each_line(PhysRange range, Action action);

  UseClock& uses_;
  Cycles latency_;
  size_t ways_;
  size_t sets_;
  std::vector<uint64_t> tags_;  // A line's address, with `valid` and `dirty` in its low bits.
  std::unique_ptr<Anchor[]> anchors_;
  uint64_t hits_ = 0;
  uint64_t misses_ = 0;
  uint64_t writebacks_ = 0;
};

}  // namespace faultline
