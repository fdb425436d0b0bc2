// The random bytes that programs get: SplitMix64 from run.seed.
#pragma once

#include "sw/kernel/base/settings.h"

namespace faultline::kernel {

inline uint64_t random_word() {
  static constinit uint64_t draws = 0;
  uint64_t z = settings.seed + ++draws * 0x9e37'79b9'7f4a'7c15;
  z = (z ^ z >> 30) * 0xbf58'476d'1ce4'e5b9;
  z = (z ^ z >> 27) * 0x94d0'49bb'1331'11eb;
  return z ^ z >> 31;
}

inline void fill_randomly(uint8_t* bytes, size_t size) {
  for (uint64_t i = 0, word = 0; i < size; ++i, word >>= 8) {
    if (i % 8 == 0) word = random_word();
    bytes[i] = word;
  }
}

}  // namespace faultline::kernel
