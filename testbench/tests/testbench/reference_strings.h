// Strings of page references that are made in memory, and their replay.
#pragma once

#include <string>
#include <vector>

#include "hw/core/random.h"
#include "testbench/replay/replay.h"

namespace faultline::replay {

using Events = std::vector<Event>;
using Numbers64 = std::vector<uint64_t>;

inline Events loads(const Numbers64& pages) {
  Events events;
  for (const uint64_t page : pages) events.push_back({.page = page});
  return events;
}

// Mostly near a place that drifts, sometimes anywhere; a third are stores.
inline Events random_string(uint64_t seed, size_t length, uint64_t pages) {
  Random random(seed, "string");
  Events events;
  for (uint64_t centre = 0; events.size() < length; centre += random.below(20) == 0 ? 1 : 0) {
    const uint64_t page = random.below(4) == 0 ? random.below(pages) : centre + random.below(4);
    events.push_back(
        {.page = page % pages, .kind = random.below(3) == 0 ? EventKind::store : EventKind::load});
  }
  return events;
}

inline Result run(Events events, const Request& request) {
  struct Given final : Trace {
    Events events;
    void read(Events& into) override { into.swap(events), events.clear(); }
    std::string description() const override { return {}; }
    unsigned page_bits() const override { return 12; }
  } trace;
  trace.events = std::move(events);
  return replay(trace, request);
}

inline Numbers64 faults(const Result& result) {
  Numbers64 all;
  for (const Row& row : result.rows) all.push_back(row.counts.faults);
  return all;
}

}  // namespace faultline::replay
