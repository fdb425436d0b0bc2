// Set-associative, write-back, write-allocate caches with exact LRU replacement.
//
// They keep only tags: the bytes stay in DRAM's store, so they can never be incoherent. They take
// no time themselves; MemorySystem charges `latency` for each lookup. The two kinds behave alike,
// and differ in how they keep the order of use.
#pragma once

#include <cstring>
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

  uint64_t lines_in_set() const { return ways == 0 ? size / line_size : ways; }
  uint64_t sets() const { return size == 0 ? 0 : size / line_size / lines_in_set(); }
};

// What a fill pushed out.
struct Victim {
  bool dirty = false;
  PhysAddr line;
};

// The tags and the counts. Addresses lie in DRAM.
class CacheTags {
 public:
  // Tags have 31 bits, so a cache can tell this many lines of one set apart.
  static constexpr uint64_t most_lines_of_a_set = uint64_t{1} << 31;

  void declare(Metrics& metrics, const std::string& name);
  bool present() const { return sets_ != 0; }
  Cycles latency() const { return latency_; }
  void count(bool hit, uint64_t times = 1) { (hit ? hits_ : misses_) += times; }

 protected:
  using Tag = uint32_t;  // 0 is an empty way.
  using Lanes = Tag __attribute__((vector_size(16)));
  static constexpr size_t lanes = 4;
  static constexpr Tag dirty = 1;
  static constexpr size_t absent = SIZE_MAX;

  struct Place {
    size_t set;
    size_t first;  // The index of the set's first way.
    Tag tag;
  };

  explicit CacheTags(const CacheConfig& config);

  Place place_of(PhysAddr address) const {
    const uint64_t line = address.value >> line_bits;
    const uint64_t above = set_bits_ >= 0 ? line >> set_bits_ : line / sets_;
    const size_t set = line - above * sets_;
    return {set, lanes + set * stride_, static_cast<Tag>(above << 1)};
  }
  PhysAddr line_of(Tag tag, size_t set) const {
    return PhysAddr{((tag >> 1) * sets_ + set) << line_bits};
  }
  Lanes lanes_at(size_t index) const {
    Lanes tags;
    std::memcpy(&tags, &tags_[index], sizeof tags);
    return tags;
  }
  // Compares four ways at once, because which one hits is more than the host can predict.
  size_t find(const Place& place) const {
    size_t index = place.first;
    do {
      const unsigned matches = mask_of((lanes_at(index) & ~dirty) == place.tag);
      if (matches != 0) return index + __builtin_ctz(matches);
      index += lanes;
    } while (index < place.first + stride_);
    return absent;
  }
  Victim evict(size_t index, size_t set) {
    writebacks_ += tags_[index] & dirty;
    return {(tags_[index] & dirty) != 0, line_of(tags_[index], set)};
  }
  template <class Action>
  void for_each_line(PhysRange range, Action action);

  size_t ways_;
  size_t stride_;  // Sets are padded with empty ways to whole lanes, and so is the front.
  size_t sets_;
  int set_bits_;  // -1 unless the sets are a power of two.
  std::vector<Tag> tags_;

 private:
  static unsigned mask_of(decltype(Lanes{} == 0) equal) {
#ifdef __SSE2__
    using Floats = float __attribute__((vector_size(16)));
    return __builtin_ia32_movmskps(reinterpret_cast<Floats>(equal));
#else
    return (equal[0] & 1) | (equal[1] & 2) | (equal[2] & 4) | (equal[3] & 8);
#endif
  }

  Cycles latency_;
  uint64_t hits_ = 0;
  uint64_t misses_ = 0;
  uint64_t writebacks_ = 0;
};

// A first level. Each line has an Anchor with its time of last use, which shortcuts stamp too.
class InnerCache : public CacheTags {
 public:
  InnerCache(const CacheConfig& config, UseClock& uses);

  // Null on a miss.
  Anchor* touch(PhysAddr address, bool write) {
    const size_t index = find(place_of(address));
    if (index == absent) return nullptr;
    // A store to the tag would hold up the next vector load of its set.
    if (write) tags_[index] |= dirty;
    anchors_[index].touch(uses_);
    return &anchors_[index];
  }

  // Puts an absent line in place of its set's least recently used.
  Anchor* fill(PhysAddr address, bool write, Victim& victim) {
    const Place place = place_of(address);
    size_t index = place.first;
    uint64_t oldest = anchors_[index].last_use();
    for (size_t way = place.first + 1; way < place.first + ways_; ++way) {
      const uint64_t use = anchors_[way].last_use();
      index = use < oldest ? way : index;
      oldest = use < oldest ? use : oldest;
    }
    victim = evict(index, place.set);
    tags_[index] = place.tag | (write ? dirty : 0);
    anchors_[index].cut_ties();
    anchors_[index].touch(uses_);
    return &anchors_[index];
  }

  void make_dirty(const Anchor& line) { tags_[&line - anchors_.get()] |= dirty; }
  // Drops the lines in `range` with no write-back.
  void invalidate(PhysRange range);
  // Keeps them, but makes their next accesses come here.
  void cut_ties(PhysRange range);

 private:
  UseClock& uses_;
  std::unique_ptr<Anchor[]> anchors_;
};

// A level that no shortcut reaches. Each set's tags stand in order, the latest used first.
class OuterCache : public CacheTags {
 public:
  explicit OuterCache(const CacheConfig& config) : CacheTags(config) {}

  // True on a hit; a miss fills the line.
  bool touch_or_fill(PhysAddr address, bool write, Victim& victim) {
    const Place place = place_of(address);
    const size_t found = find(place);
    const size_t index = found != absent ? found : place.first + ways_ - 1;
    victim = found != absent ? Victim{} : evict(index, place.set);
    const Tag tag = (found != absent ? tags_[index] : place.tag) | (write ? dirty : 0);

    const auto way = static_cast<Tag>(index - place.first);
    for (Tag lane = way & ~(lanes - 1); lane <= way; lane -= lanes) {
      const size_t at = place.first + lane;
      const Lanes moved = Lanes{0, 1, 2, 3} + lane <= way ? lanes_at(at - 1) : lanes_at(at);
      std::memcpy(&tags_[at], &moved, sizeof moved);
    }
    tags_[place.first] = tag;
    return found != absent;
  }

  void invalidate(PhysRange range);
};

}  // namespace faultline
