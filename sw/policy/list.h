// The register of replacement policies: X(name, function that makes one, what it needs, help). The
// first is the default. `opt` needs the future, so it lives with the trace replay.
#pragma once

// clang-format off
#define FAULTLINE_POLICIES(X) \
  X("clock", make_clock, needs::nothing, "A hand clears R and takes the first page without it") \
  X("fifo", make_fifo, needs::nothing, "The page loaded first") \
  X("random", make_random, needs::nothing, "Any page, from the seed") \
  X("second-chance", make_second_chance, needs::nothing, "fifo, but R sends a page to the tail") \
  X("two-handed-clock", make_two_handed_clock, needs::nothing, "One hand clears R, one takes") \
  X("third-chance", make_third_chance, needs::nothing, "A clock that spares dirty pages once more") \
  X("nru", make_nru, needs::ticks, "A random page of the lowest class 2R + M") \
  X("nur", make_nur, needs::ticks, "A page not touched since the tick made it invalid") \
  X("lru", make_lru, needs::uses, "Exactly the least recently used page") \
  X("nfu", make_nfu, needs::ticks, "The page that the fewest ticks found referenced") \
  X("aging", make_aging, needs::ticks, "The lowest 8-bit history of R, shifted at each tick") \
  X("aging-on-fault", make_aging_on_fault, needs::nothing, "aging, shifted at each replacement") \
  X("working-set", make_working_set, needs::nothing, "A page unused for longer than the window") \
  X("wsclock", make_wsclock, needs::nothing, "working-set from a hand that cleans dirty pages") \
  X("two-list", make_two_list, needs::nothing, "The tail of the inactive list, as in Linux") \
  X("user", make_user, needs::pager, "The page that an external pager names; kernel only")
// clang-format on
