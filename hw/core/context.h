// What all the blocks of one machine share. There is no global state: a second machine has a second
// Context.
#pragma once

#include "hw/core/anchor.h"
#include "hw/core/clock.h"
#include "hw/core/outcome.h"
#include "hw/core/signals.h"

namespace faultline {

struct Context {
  explicit Context(uint64_t hertz = 1'000'000'000, uint64_t run_seed = 1)
      : clock(hertz), seed(run_seed) {}

  Clock clock;
  uint64_t seed;
  Timebase timebase;
  UseClock uses;
  Tracer tracer;
  RunControl run;
};

}  // namespace faultline
