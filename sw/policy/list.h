// The register of replacement policies: X(name, function that makes one). The first is the default.
#pragma once

// clang-format off
#define FAULTLINE_POLICIES(X) \
  X("clock", make_clock) \
  X("fifo", make_fifo)
// clang-format on
