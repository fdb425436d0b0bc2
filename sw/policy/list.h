// The register of replacement policies: X(name, function that makes one, what it needs, help). The
// first is the default. `opt` needs the future, so it lives with the trace replay.
#pragma once

// clang-format off
#define FAULTLINE_POLICIES(X) \
  X("clock", make_clock, needs::nothing, "A hand clears R and takes the first page without it") \
  X("fifo", make_fifo, needs::nothing, "The page loaded first")
// clang-format on
