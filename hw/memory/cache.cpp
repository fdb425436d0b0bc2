#include "hw/memory/cache.h"

#include <algorithm>
#include <bit>
#include <memory>

#include "hw/core/metrics.h"

namespace faultline {

CacheTags::CacheTags(const CacheConfig& config, size_t way_size)
    : ways_(config.lines_in_set()),
      padded_ways_((ways_ + lanes - 1) / lanes * lanes),
      sets_(config.sets()),
      set_mask_(sets_ - 1),
      masks_(std::has_single_bit(sets_)),
      usual_ways_(masks_ && sets_ >> fewest_set_bits != 0 &&
                          (ways_ == 4 || ways_ == 8 || ways_ == 16)
                      ? ways_
                      : 0),
      untagged_bits_(usual_ways_ != 0 ? fewest_set_bits : std::countr_zero(sets_)),
      storage_(sets_ * padded_ways_ * way_size / sizeof(HostLine) + 1),
      latency_(config.size == 0 ? Cycles{} : config.latency) {}

void CacheTags::declare(Metrics& metrics, const std::string& name) {
  metrics.counter({name + ".accesses", "", "Lookups, those of the walker included"},
                  [this] { return hits_ + misses_; });
  metrics.counter({name + ".hits", "", "Lookups that found their line"}, hits_);
  metrics.counter({name + ".misses", "", "Lookups that did not"}, misses_);
  metrics.counter({name + ".writebacks", "lines", "Dirty lines evicted"}, writebacks_);
  metrics.ratio({name + ".miss_rate", "ratio", "Misses over accesses"}, name + ".misses",
                name + ".accesses");
  metrics.ratio({name + ".mpki", "", "Misses in a thousand instructions"}, name + ".misses",
                "cpu.instructions", 1000);
}

// Takes time in proportion to the smaller of the range and the cache. `action(set, way)` may move
// the ways behind its own.
template <size_t way_size>
void CacheTags::for_each_line(PhysRange range, auto action) {
  const auto by_set = [&](auto shape) {
    for (size_t index = 0; index < sets_; ++index) {
      Tag* const set = set_at(index, shape);
      for (size_t way = ways_; way-- > 0;) {
        if (set[way] == 0) continue;
        const PhysAddr line = line_of(set[way], PhysAddr{index * line_size}, shape);
        if (range.overlaps({line, line_size})) action(set, way);
      }
    }
  };
  const auto by_line = [&](auto shape) {
    for (PhysAddr line{range.base.value & ~(line_size - 1)}; line < range.end();
         line = line + line_size) {
      const Place place = place_of(line, shape);
      if (const size_t way = find<dirty>(place, shape); way != absent) action(place.set, way);
    }
  };
  if (range.size / line_size >= sets_) return by_set(Shape<0, way_size>{*this});
  if (usual_ways_ == 4) return by_line(Shape<4, way_size>{*this});
  if (usual_ways_ == 8) return by_line(Shape<8, way_size>{*this});
  by_line(Shape<0, way_size>{*this});
}

InnerCache::InnerCache(const CacheConfig& config, UseClock& uses)
    : CacheTags(config, way_size), uses_(uses) {
  const AnyShape shape{*this};
  for (size_t set = 0; set < config.sets(); ++set) {
    std::uninitialized_fill_n(anchors_of(set_at(set, shape), shape), shape.ways(),
                              LineAnchor(spare_tags_));
  }
}

void InnerCache::invalidate(PhysRange range) {
  const AnyShape shape{*this};
  for_each_line<way_size>(range, [&](Tag* set, size_t way) {
    LineAnchor& line = anchors_of(set, shape)[way];
    set[way] = 0;
    line.lend_to(spare_tags_);
    line.last_use = 0;
    line.dirty = false;
  });
}

void InnerCache::cut_ties(PhysRange range) {
  const AnyShape shape{*this};
  for_each_line<way_size>(
      range, [&](Tag* set, size_t way) { anchors_of(set, shape)[way].lend_to(spare_tags_); });
}

void OuterCache::invalidate(PhysRange range) {
  const Shape<0, sizeof(Tag)> shape{*this};
  for_each_line<sizeof(Tag)>(range, [&](Tag* set, size_t way) {
    *std::copy(set + way + 1, set + shape.ways(), set + way) = 0;
  });
}

}  // namespace faultline
