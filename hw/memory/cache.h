// Set-associative, write-back, write-allocate caches with exact LRU replacement.
//
// They keep only tags: the bytes stay in DRAM's store, so they can never be incoherent. They take
// no time themselves; MemorySystem charges `latency` for each lookup. The two kinds behave alike,
// and differ in how they keep the order of use.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <string>
#include <utility>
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
  // The usual shapes get code of their own: 4, 8 or 16 ways, in a power of two of at least 16 sets.
  bool has_usual_shape() const { return usual_ways_ != 0; }
  // What a member template's `ways` may be, beside 0, which suits every shape.
  size_t usual_ways() const { return usual_ways_; }
  Cycles latency() const { return latency_; }
  void count(bool hit, uint64_t times = 1) { (hit ? hits_ : misses_) += times; }

 protected:
  using Tag = uint32_t;  // 0 is an empty way.
  using Lanes = Tag __attribute__((vector_size(16)));
  static constexpr size_t lanes = 4;
  static constexpr Tag dirty = 1;  // Set only by an OuterCache.
  static constexpr size_t absent = SIZE_MAX;
  static constexpr unsigned fewest_set_bits = 4;  // Of a usual shape.

  // A set is its tags, padded with empty ways to whole lanes, and then whatever else its kind of
  // cache keeps. `way_size` bytes for each padded way hold both.
  CacheTags(const CacheConfig& config, size_t way_size);

  template <size_t usual_ways, size_t size_of_way>
  struct Shape {
    static constexpr bool usual = usual_ways != 0;
    static constexpr size_t way_size = size_of_way;
    size_t ways() const { return usual ? usual_ways : cache.ways_; }
    size_t padded_ways() const { return usual ? usual_ways : cache.padded_ways_; }
    unsigned untagged_bits() const { return usual ? fewest_set_bits : cache.untagged_bits_; }
    bool masks() const { return usual || cache.masks_; }
    const CacheTags& cache;
  };

  struct Place {
    Tag* set;
    Tag tag;
  };

  Tag* set_at(size_t set, auto shape) {
    auto* const bytes = reinterpret_cast<std::byte*>(storage_.data());
    return reinterpret_cast<Tag*>(bytes + set * shape.padded_ways() * shape.way_size);
  }
  Place place_of(PhysAddr address, auto shape) {
    const uint64_t line = address.value >> line_bits;
    const uint64_t above = shape.masks() ? line >> shape.untagged_bits() : line / sets_;
    return {set_at(shape.masks() ? line & set_mask_ : line % sets_, shape),
            static_cast<Tag>(above << 1)};
  }
  // The line that has this tag in the set of `neighbour`.
  PhysAddr line_of(Tag tag, PhysAddr neighbour, auto shape) const {
    const uint64_t above = tag >> 1;
    if (!shape.masks())
      return PhysAddr{(above * sets_ + neighbour.value / line_size % sets_) * line_size};
    const uint64_t span = line_size << shape.untagged_bits();
    return PhysAddr{above * span + (neighbour.value & (span - line_size))};
  }
  // `way` is a multiple of `lanes`.
  static Lanes& lanes_at(Tag* set, size_t way) { return *reinterpret_cast<Lanes*>(set + way); }

  // Gives the way, or `absent`. It compares many ways at once, because which one hits is more than
  // the host can predict.
  template <Tag ignored>
  static size_t find(const Place& place, auto shape) {
    constexpr size_t at_once = 4 * lanes;
    for (size_t from = 0; from < shape.padded_ways(); from += at_once) {
      unsigned matches = 0;
#pragma GCC unroll 4
      for (size_t way = 0; way < at_once; way += lanes) {
        if (from + way >= shape.padded_ways()) break;
        matches |= mask_of((lanes_at(place.set, from + way) & ~ignored) == place.tag) << way;
      }
      if (matches != 0) return from + static_cast<unsigned>(__builtin_ctz(matches));
    }
    return absent;
  }
  Victim evict(PhysAddr line, bool is_dirty) {
    writebacks_ += is_dirty ? 1 : 0;
    return {is_dirty, line};
  }
  template <size_t way_size>
  void for_each_line(PhysRange range, auto action);

 private:
  // So that a set straddles no more of the host's lines than it must.
  struct alignas(64) HostLine {
    std::byte bytes[64];
  };

  static unsigned mask_of(decltype(Lanes{} == 0) equal) {
#ifdef __SSE2__
    using Floats = float __attribute__((vector_size(16)));
    return __builtin_ia32_movmskps(reinterpret_cast<Floats>(equal));
#else
    return (equal[0] & 1) | (equal[1] & 2) | (equal[2] & 4) | (equal[3] & 8);
#endif
  }

  size_t ways_;
  size_t padded_ways_;
  size_t sets_;
  size_t set_mask_;
  bool masks_;  // The sets are a power of two.
  size_t usual_ways_;
  unsigned untagged_bits_;  // Of a line's number, if it masks.
  std::vector<HostLine> storage_;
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

  // Both give null on a miss. The second needs a usual shape, but not to be told which.
  template <size_t ways = 0>
  LineAnchor* touch(PhysAddr address, bool write) {
    const Shape<ways, way_size> shape{*this};
    const Place place = place_of(address, shape);
    const size_t way = find<0>(place, shape);
    if (way == absent) return nullptr;
    LineAnchor& line = anchors_of(place.set, shape)[way];
    if (write) line.dirty = true;
    line.last_use = ++uses_.now;
    return &line;
  }
  LineAnchor* touch_usual(PhysAddr address, bool write) {
    if (usual_ways() == 4) return touch<4>(address, write);
    return usual_ways() == 8 ? touch<8>(address, write) : touch<16>(address, write);
  }

  struct Filled {
    LineAnchor* line;
    Victim victim;
  };

  // Puts an absent line in place of its set's least recently used.
  template <size_t ways = 0>
  Filled fill(PhysAddr address, bool write) {
    const Shape<ways, way_size> shape{*this};
    const Place place = place_of(address, shape);
    LineAnchor* const anchors = anchors_of(place.set, shape);
    const size_t way = oldest_way(anchors, shape);
    LineAnchor& line = anchors[way];
    const PhysAddr old = line_of(std::exchange(place.set[way], place.tag), address, shape);
    const Victim victim = evict(old, std::exchange(line.dirty, write));
    line.lend_to(spare_tags_);
    line.last_use = ++uses_.now;
    return {&line, victim};
  }

  // Drops the lines in `range` with no write-back.
  void invalidate(PhysRange range);
  // Keeps them, but makes their next accesses come here.
  void cut_ties(PhysRange range);

 private:
  static constexpr size_t way_size = 32;
  static_assert(sizeof(Tag) + sizeof(LineAnchor) <= way_size);
  static constexpr size_t most_packed_ways = 64;
  using AnyShape = Shape<0, way_size>;

  static LineAnchor* anchors_of(Tag* set, auto shape) {
    return reinterpret_cast<LineAnchor*>(set + shape.padded_ways());
  }

  // With the way in the low bits of each time, the host finds the least without a branch.
  static size_t oldest_way(const LineAnchor* set, auto shape) {
    const size_t ways = shape.ways();
    if (ways > most_packed_ways) {
      return std::ranges::min_element(set, set + ways, {}, &LineAnchor::last_use) - set;
    }
    const size_t scale = shape.usual ? ways : most_packed_ways;
    uint64_t oldest = set->last_use * scale;
#pragma GCC unroll 8
    for (size_t way = 1; way < ways; ++way)
      oldest = std::min(oldest, set[way].last_use * scale + way);
    return oldest % scale;
  }

  UseClock& uses_;
  uint64_t spare_tags_[2] = {};
};

// A level that no shortcut reaches. Each set's tags stand in order, the latest used first.
class OuterCache : public CacheTags {
 public:
  explicit OuterCache(const CacheConfig& config) : CacheTags(config, sizeof(Tag)) {}

  // False on a miss.
  template <size_t ways = 0>
  bool touch(PhysAddr address, bool write) {
    const Shape<ways, sizeof(Tag)> shape{*this};
    const Place place = place_of(address, shape);
    const size_t way = find<dirty>(place, shape);
    if (way == absent) return false;
    put_first<ways>(place.set, write ? place.tag | dirty : place.set[way], way);
    return true;
  }

  // Puts an absent line in place of its set's least recently used.
  template <size_t ways = 0>
  Victim fill(PhysAddr address, bool write) {
    const Shape<ways, sizeof(Tag)> shape{*this};
    const Place place = place_of(address, shape);
    const Tag old = place.set[shape.ways() - 1];
    put_first<ways>(place.set, place.tag | (write ? dirty : 0), shape.ways() - 1);
    return evict(line_of(old, address, shape), (old & dirty) != 0);
  }

  struct Touched {
    bool hit;
    Victim victim;
  };

  // A miss fills the line.
  Touched touch_or_fill(PhysAddr address, bool write) {
    return touch(address, write) ? Touched{true, {}} : Touched{false, fill(address, write)};
  }

  void invalidate(PhysRange range);

 private:
  // For each way, all ones in the lanes up to it.
  template <size_t ways>
  alignas(Lanes) static constexpr auto lanes_up_to = [] {
    std::array<std::array<Tag, ways>, ways> masks{};
    for (size_t way = 0; way < ways; ++way) std::fill_n(masks[way].begin(), way + 1, ~Tag{0});
    return masks;
  }();

  // The ways before `freed` move back by one: in a usual shape, without a branch.
  template <size_t ways>
  static void put_first(Tag* set, Tag tag, size_t freed) {
    if constexpr (ways == 0) {
      std::copy_backward(set, set + freed, set + freed + 1);
      *set = tag;
    } else {
      const auto* const masks = reinterpret_cast<const Lanes*>(lanes_up_to<ways>[freed].data());
#pragma GCC unroll 4
      for (size_t end = ways / lanes; end != 0; --end) {
        const size_t group = end - 1;
        Lanes& tags = lanes_at(set, group * lanes);
        Lanes moved = __builtin_shufflevector(tags, Lanes{}, 4, 0, 1, 2) | Lanes{tag};
        if (group != 0) std::memcpy(&moved, set + group * lanes - 1, sizeof moved);
        tags ^= (tags ^ moved) & masks[group];
      }
    }
  }
};

}  // namespace faultline
