// Marsaglia's xorshift generator: six instructions, so it does not hide the accesses that it
// drives.
#pragma once

#include <stdint.h>

#define RANDOM_SEED UINT64_C(0x9e3779b97f4a7c15)

static inline uint64_t random_next(uint64_t* state) {
  *state ^= *state << 13;
  *state ^= *state >> 7;
  *state ^= *state << 17;
  return *state;
}

static inline uint64_t random_below(uint64_t* state, uint64_t limit) {
  return (uint64_t)((__uint128_t)random_next(state) * limit >> 64);
}

// From 0 up to 1.
static inline double random_fraction(uint64_t* state) {
  return (double)(random_next(state) >> 11) * 0x1p-53;
}
