#include "hw/memory/cache.h"

#include "hw/core/metrics.h"

namespace faultline {

Cache::Cache(const CacheConfig& config, UseClock& uses)
    : uses_(uses),
      latency_(config.size == 0 ? Cycles{} : config.latency),
      ways_(config.ways == 0 ? config.size / line_size : config.ways),
      sets_(config.size == 0 ? 0 : config.size / line_size / ways_),
      tags_(config.size / line_size),
      anchors_(std::make_unique<Anchor[]>(tags_.size())) {}

void Cache::declare(Metrics& metrics, const std::string& name) {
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

// Takes time in proportion to the smaller of the range and the cache.
template <class Action>
void Cache::for_each_line(PhysRange range, Action action) {
  if (range.size / line_size >= sets_) {
    for (size_t index = 0; index < tags_.size(); ++index) {
      const PhysRange line{PhysAddr{tags_[index] & ~(line_size - 1)}, line_size};
      if ((tags_[index] & valid) != 0 && range.overlaps(line)) action(index);
    }
    return;
  }
  for (PhysAddr line{range.base.value & ~(line_size - 1)}; line < range.end();
       line = line + line_size) {
    if (const size_t index = find(line); index != absent) action(index);
  }
}

void Cache::invalidate(PhysRange range) {
  for_each_line(range, [this](size_t index) {
    tags_[index] = 0;
    anchors_[index].cut_ties();
    anchors_[index].stamp(0);
  });
}

void Cache::cut_ties(PhysRange range) {
  for_each_line(range, [this](size_t index) { anchors_[index].cut_ties(); });
}

}  // namespace faultline
