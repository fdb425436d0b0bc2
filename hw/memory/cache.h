// Set-associative, write-back, write-allocate caches with exact LRU replacement.
//
// They keep only tags: the bytes stay in DRAM's store, so they can never be incoherent. They take
// no time themselves; MemorySystem charges `latency` for each lookup. The two kinds behave alike,
// and differ in how they keep the order of use.
#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <vector>

#include "hw/core/types.h"
#include "hw/memory/line_anchor.h"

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
  bool has_usual_shape() const { return usual_ways_ != 0; }
  Cycles latency() const { return latency_; }
  void count(bool hit, uint64_t times = 1) { (hit ? hits_ : misses_) += times; }

 protected:
  using Tag = uint32_t;  // 0 is an empty way.
  using Lanes = Tag __attribute__((vector_size(16)));
  static constexpr size_t lanes = 4;
  static constexpr Tag dirty = 1;  // Set only by an OuterCache.
  static constexpr size_t absent = SIZE_MAX;

  struct Place {
    size_t set;
    size_t first;  // The index of the set's first way.
    Tag tag;
  };

  explicit CacheTags(const CacheConfig& config);

  // The usual shapes, a power of two of sets with 4 or 8 ways, get code of their own.
  template <size_t usual_ways>
  struct Shape {
    static constexpr bool usual = usual_ways != 0;
    size_t ways() const { return usual ? usual_ways : cache.ways_; }
    size_t stride() const { return usual ? usual_ways : cache.stride_; }
    const CacheTags& cache;
  };
  template <class Work>
  [[gnu::always_inline]] auto with_shape(Work work) {
    if (usual_ways_ == 4) return work(Shape<4>{*this});
    if (usual_ways_ == 8) return work(Shape<8>{*this});
    return with_any_shape(work);
  }
  template <class Work>
  [[gnu::noinline]] auto with_any_shape(Work work) {
    return work(Shape<0>{*this});
  }

  Place place_of(PhysAddr address, auto shape) const {
    const uint64_t line = address.value >> line_bits;
    const bool masks = shape.usual || set_bits_ >= 0;
    const uint64_t above = masks ? line >> set_bits_ : line / sets_;
    const size_t set = masks ? line & (sets_ - 1) : line % sets_;
    return {set, lanes + set * shape.stride(), static_cast<Tag>(above << 1)};
  }
  PhysAddr line_of(Tag tag, size_t set) const {
    return PhysAddr{((tag >> 1) * sets_ + set) << line_bits};
  }
  Lanes lanes_at(size_t index) const {
    Lanes tags;
    std::memcpy(&tags, &tags_[index], sizeof tags);
    return tags;
  }
  // Compares many ways at once, because which one hits is more than the host can predict.
  size_t find(const Place& place, auto shape) const {
    const auto matching = [&](size_t index) {
      return mask_of((lanes_at(index) & ~dirty) == place.tag);
    };
    for (size_t way = 0; way < shape.stride(); way += 2 * lanes) {
      unsigned matches = matching(place.first + way);
      if (way + lanes < shape.stride()) matches |= matching(place.first + way + lanes) << lanes;
      if (matches != 0) return place.first + way + static_cast<unsigned>(__builtin_ctz(matches));
    }
    return absent;
  }
  Victim evict(Tag tag, bool is_dirty, size_t set) {
    writebacks_ += is_dirty ? 1 : 0;
    return {is_dirty, line_of(tag, set)};
  }
  template <class Action>
  void for_each_line(PhysRange range, Action action);

  size_t ways_;
  size_t stride_;  // Sets are padded with empty ways to whole lanes, and so is the front.
  size_t sets_;
  int set_bits_;  // -1 unless the sets are a power of two.
  size_t usual_ways_;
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

// A first level. Each line has an anchor with its time of last use, which shortcuts stamp too.
class InnerCache : public CacheTags {
 public:
  InnerCache(const CacheConfig& config, UseClock& uses);
  InnerCache(const InnerCache&) = delete;

  // Both give null on a miss. The second is the quicker, but needs a usual shape.
  LineAnchor* touch(PhysAddr address, bool write) { return touch(address, write, Shape<0>{*this}); }
  LineAnchor* touch_usual(PhysAddr address, bool write) {
    return usual_ways_ == 4 ? touch(address, write, Shape<4>{*this})
                            : touch(address, write, Shape<8>{*this});
  }

  struct Filled {
    LineAnchor* line;
    Victim victim;
  };

  // Puts an absent line in place of its set's least recently used.
  Filled fill(PhysAddr address, bool write) {
    return with_shape([this, address, write](auto shape) {
      const Place place = place_of(address, shape);
      const LineAnchor* const set = &anchors_[place.first];
      size_t chosen = 0;
      uint64_t oldest = set->last_use;
      const size_t ways = shape.ways();
#pragma GCC unroll 8
      for (size_t way = 1; way < ways; ++way) {
        chosen = set[way].last_use < oldest ? way : chosen;
        oldest = std::min(oldest, set[way].last_use);
      }
      const size_t index = place.first + chosen;
      const Filled filled{&anchors_[index], evict(tags_[index], anchors_[index].dirty, place.set)};
      tags_[index] = place.tag;
      filled.line->dirty = write;
      filled.line->lend_to(spare_tags_);
      filled.line->last_use = ++uses_.now;
      return filled;
    });
  }

  // Drops the lines in `range` with no write-back.
  void invalidate(PhysRange range);
  // Keeps them, but makes their next accesses come here.
  void cut_ties(PhysRange range);

 private:
  LineAnchor* touch(PhysAddr address, bool write, auto shape) {
    const size_t index = find(place_of(address, shape), shape);
    if (index == absent) return nullptr;
    LineAnchor& line = anchors_[index];
    if (write) line.dirty = true;
    line.last_use = ++uses_.now;
    return &line;
  }

  UseClock& uses_;
  uint64_t spare_tags_[2] = {};
  std::vector<LineAnchor> anchors_;
};

// A level that no shortcut reaches. Each set's tags stand in order, the latest used first.
class OuterCache : public CacheTags {
 public:
  explicit OuterCache(const CacheConfig& config) : CacheTags(config) {}

  struct Touched {
    bool hit;
    Victim victim;
  };

  // A miss fills the line.
  Touched touch_or_fill(PhysAddr address, bool write) {
    return with_shape([this, address, write](auto shape) {
      const Place place = place_of(address, shape);
      const size_t found = find(place, shape);
      const bool hit = found != absent;
      const size_t index = hit ? found : place.first + shape.ways() - 1;
      const Touched touched{
          hit, hit ? Victim{} : evict(tags_[index], (tags_[index] & dirty) != 0, place.set)};
      const Tag tag = (hit ? tags_[index] : place.tag) | (write ? dirty : 0);

      // The ways before it move back by one.
      const auto way = static_cast<Tag>(index - place.first);
#pragma GCC unroll 2
      for (Tag lane = shape.stride(); lane != 0;) {
        lane -= lanes;
        const size_t at = place.first + lane;
        const Lanes moved = Lanes{0, 1, 2, 3} + lane <= way ? lanes_at(at - 1) : lanes_at(at);
        std::memcpy(&tags_[at], &moved, sizeof moved);
      }
      tags_[place.first] = tag;
      return touched;
    });
  }

  void invalidate(PhysRange range);
};

}  // namespace faultline
