// The loops of the two speed workloads. The Linux programs and the bare-metal images share them.
#pragma once

#include <stdbool.h>

#include "sw/programs/common/random.h"

static inline void quicksort(uint32_t* keys, int64_t low, int64_t high) {
  while (low < high) {
    const uint32_t pivot = keys[low + (high - low) / 2];
    int64_t left = low;
    int64_t right = high;
    while (left <= right) {
      while (keys[left] < pivot) ++left;
      while (keys[right] > pivot) --right;
      if (left > right) break;
      const uint32_t held = keys[left];
      keys[left++] = keys[right];
      keys[right--] = held;
    }
    quicksort(keys, low, right);
    low = left;
  }
}

// Fills `keys` afresh and sorts them, `rounds` times. False if they ever end out of order or
// changed.
static inline bool sort_rounds(uint32_t* keys, int64_t count, uint64_t rounds) {
  uint64_t state = RANDOM_SEED;
  for (uint64_t round = 0; round < rounds; ++round) {
    uint64_t balance = 0;
    for (int64_t i = 0; i < count; ++i) balance += keys[i] = (uint32_t)random_next(&state);
    quicksort(keys, 0, count - 1);
    for (int64_t i = 1; i < count; ++i) {
      if (keys[i - 1] > keys[i]) return false;
      balance -= keys[i];
    }
    if (balance != keys[0]) return false;
  }
  return true;
}

// Adds 1 to a random word, `updates` times, and returns the sum of the values that it found.
static inline uint64_t scatter(uint64_t* table, uint64_t words, uint64_t updates) {
  uint64_t state = RANDOM_SEED;
  uint64_t found = 0;
  for (uint64_t update = 0; update < updates; ++update) {
    found += table[random_below(&state, words)]++;
  }
  return found;
}
