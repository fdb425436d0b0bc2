// The memory that a random stream runs in, and the generator that writes one.
#pragma once

#include "runtime/runtime.h"
#include "sw/programs/common/random.h"

namespace streams {

// Code pages lie in DRAM in reverse order, so nothing that straddles two of them is contiguous.
constexpr uint64_t code_address = 0x2000'0000;
constexpr uint64_t code_pages = 4;

constexpr uint64_t code_frame(uint64_t frames, uint64_t page) {
  return frames + (code_pages - 1 - page) * bare::page_size;
}

// More pages than a first-level TLB holds. All of the first few can be read and written.
constexpr uint64_t data_address = 0x4000'0000;
constexpr uint64_t data_pages = 64;

// Pointers start just below the end of the first page, and a pool of awkward operands lies below
// them: a third each of integers, singles and doubles.
constexpr uint64_t pointer_base = data_address + bare::page_size - 16;
constexpr int pool_offset = -2048;
constexpr unsigned pool_third = 32;

class Dice {
 public:
  explicit Dice(uint64_t seed) : state_((seed + 1) * RANDOM_SEED) {}

  uint64_t next() { return random_next(&state_); }
  unsigned below(unsigned limit) { return (next() >> 32) * limit >> 32; }
  bool one_in(unsigned chances) { return below(chances) == 0; }
  template <class Type, size_t count>
  Type pick(const Type (&choices)[count]) {
    return choices[below(count)];
  }

 private:
  uint64_t state_;
};

// Writes a stream that ends in ecall, and sets those of `x` that it needs. Returns its entry.
uint64_t generate(Dice& dice, uint64_t code_frames, uint64_t (&x)[32]);

}  // namespace streams
