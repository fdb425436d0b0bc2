// Seeded random numbers (SplitMix64) that are the same on every host and standard library.
#pragma once

#include <cstdint>
#include <string_view>

namespace faultline {

class Random {
 public:
  // Each named stream of one seed is independent, so one block's draws never move another's.
  Random(uint64_t seed, std::string_view stream) : state_(seed) {
    for (const char letter : stream) state_ = next() + static_cast<uint8_t>(letter);
  }

  uint64_t next() {
    uint64_t mixed = state_ += 0x9e37'79b9'7f4a'7c15;
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58'476d'1ce4'e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d0'49bb'1331'11eb;
    return mixed ^ (mixed >> 31);
  }
  uint64_t below(uint64_t limit) {
    return static_cast<uint64_t>(__uint128_t{next()} * limit >> 64);
  }

 private:
  uint64_t state_;
};

}  // namespace faultline
