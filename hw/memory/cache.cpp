#include "hw/memory/cache.h"

#include <algorithm>
#include <bit>

#include "hw/core/metrics.h"

namespace faultline {

CacheTags::CacheTags(const CacheConfig& config)
    : ways_(config.lines_in_set()),
      stride_((ways_ + lanes - 1) / lanes * lanes),
      sets_(config.sets()),
      set_bits_(std::has_single_bit(sets_) ? std::countr_zero(sets_) : -1),
      usual_ways_(set_bits_ >= 0 && (ways_ == 4 || ways_ == 8) ? ways_ : 0),
      tags_(lanes + sets_ * stride_),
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

// Takes time in proportion to the smaller of the range and the cache. `action(index, first way)`
// may move the ways behind its own.
template <class Action>
void CacheTags::for_each_line(PhysRange range, Action action) {
  if (range.size / line_size >= sets_) {
    for (size_t set = 0; set < sets_; ++set) {
      const size_t first = lanes + set * stride_;
      for (size_t index = first + ways_; index-- > first;) {
        const Tag tag = tags_[index];
        if (tag != 0 && range.overlaps({line_of(tag, set), line_size})) action(index, first);
      }
    }
    return;
  }
  with_shape([&](auto shape) {
    for (PhysAddr line{range.base.value & ~(line_size - 1)}; line < range.end();
         line = line + line_size) {
      const Place place = place_of(line, shape);
      if (const size_t index = find(place, shape); index != absent) action(index, place.first);
    }
  });
}

InnerCache::InnerCache(const CacheConfig& config, UseClock& uses)
    : CacheTags(config), uses_(uses), anchors_(tags_.size(), LineAnchor(spare_tags_)) {}

void InnerCache::invalidate(PhysRange range) {
  for_each_line(range, [this](size_t index, size_t /*first*/) {
    tags_[index] = 0;
    anchors_[index].lend_to(spare_tags_);
    anchors_[index].last_use = 0;
    anchors_[index].dirty = false;
  });
}

void InnerCache::cut_ties(PhysRange range) {
  for_each_line(range,
                [this](size_t index, size_t /*first*/) { anchors_[index].lend_to(spare_tags_); });
}

void OuterCache::invalidate(PhysRange range) {
  for_each_line(range, [this](size_t index, size_t first) {
    Tag* const set_end = tags_.data() + first + ways_;
    *std::copy(tags_.data() + index + 1, set_end, tags_.data() + index) = 0;
  });
}

}  // namespace faultline
