// Writes seeded random instruction streams, runs each in U-mode under Sv39, and prints a line of
// hashes of the state in which it ends. Two correct harts print the same lines.
#include "random_streams/stream.h"

#ifndef FIRST_SEED
#define FIRST_SEED 0
#endif
#ifndef STREAMS
#define STREAMS 200
#endif

extern "C" void run_stream(void* state);

namespace streams {
namespace {

using bare::page_size;

// switch.S knows these offsets.
struct State {
  uint64_t x[32];
  uint64_t f[32];
  uint64_t fcsr;
  uint64_t entry;
  uint64_t traps;
};

constexpr uint64_t data_frames = 5;
constexpr uint64_t absent_page = 40;
constexpr uint64_t read_only_page = 50;
constexpr uint64_t illegal_instruction = 2;
constexpr uint64_t user_ecall = 8;
constexpr uint64_t load_page_fault = 13;
constexpr uint64_t store_page_fault = 15;

uint64_t awkward_integer(Dice& dice) {
  const uint64_t edge = dice.pick<uint64_t>({0, 1UL << 31, 1UL << 32, 1UL << 63, -(1UL << 31)});
  return dice.pick<uint64_t>(
      {edge, edge - 1, edge + 1, dice.next(), dice.next() >> dice.below(64)});
}

uint64_t awkward_float(Dice& dice, int exponent_bits, int fraction_bits) {
  const uint64_t top = (1UL << exponent_bits) - 1;
  const uint64_t near = dice.below(3);
  const uint64_t exponent = dice.pick<uint64_t>(
      {near, top - near, top / 2 - near, top / 2 + near, top / 2 + dice.below(66), top / 4 + near,
       top / 2 + dice.pick<uint64_t>({30, 31, 32, 62, 63, 64}), dice.below(top)});
  const uint64_t fraction =
      dice.pick<uint64_t>({0, near, ~near, dice.next(), dice.next() << dice.below(fraction_bits)});
  return (dice.below(2) << exponent_bits | exponent) << fraction_bits |
         (fraction & ((1UL << fraction_bits) - 1));
}

uint64_t awkward_single(Dice& dice) { return ~0UL << 32 | awkward_float(dice, 8, 23); }
uint64_t awkward_double(Dice& dice) { return awkward_float(dice, 11, 52); }

void map_stream_memory(bare::AddressSpace& space, uint64_t code, uint64_t data) {
  using namespace bare::pte;
  for (uint64_t page = 0; page < code_pages; ++page) {
    space.map(code_address + page * page_size, code_frame(code, page), all | u);
  }
  for (uint64_t page = 0; page < data_pages; ++page) {
    const uint64_t flags = page == read_only_page ? v | r | a : bare::pte::data;
    if (page == absent_page) continue;
    space.map(data_address + page * page_size, data + 3 * page % data_frames * page_size,
              flags | u);
  }
}

void fill_operands(Dice& dice, State& state, uint64_t data) {
  auto* pool = reinterpret_cast<uint64_t*>(data + pointer_base - data_address + pool_offset);
  for (unsigned i = 0; i < pool_third; ++i) {
    pool[i] = awkward_integer(dice);
    pool[pool_third + i] = awkward_single(dice);
    pool[2 * pool_third + i] = awkward_double(dice);
  }
  for (unsigned i = 0; i < 32; ++i) {
    state.x[i] = pool[dice.below(pool_third)];
    state.f[i] = pool[pool_third * (1 + i / 16) + dice.below(pool_third)];
  }
  // Most start as most programs run: rounding to nearest even, with inexact already raised.
  state.fcsr = dice.pick<uint64_t>({1, 1, 1, 0, dice.below(5) << 5 | dice.below(2)});
  state.traps = 0;
}

uint64_t hash(const uint64_t* words, uint64_t count) {
  uint64_t sum = 0;
  for (uint64_t i = 0; i < count; ++i) sum = (sum ^ sum >> 29 ^ words[i]) * RANDOM_SEED;
  return sum;
}

void print_field(const char* name, uint64_t value) {
  bare::print(name);
  bare::print_hex(value);
}

}  // namespace
}  // namespace streams

int main() {
  using namespace streams;
  const uint64_t code = bare::allocate_pages(code_pages);
  const uint64_t data = bare::allocate_pages(data_frames);
  auto* const words = reinterpret_cast<uint64_t*>(data);
  constexpr uint64_t word_count = data_frames * page_size / 8;
  Dice filler(0);
  for (uint64_t i = 0; i < word_count; ++i) words[i] = filler.next();

  bare::AddressSpace space;
  map_stream_memory(space, code, data);
  space.map_used_memory();
  space.activate();
  CSR_WRITE(medeleg, 1 << illegal_instruction | 1 << user_ecall | 1 << load_page_fault |
                         1 << store_page_fault);

  static State state;
  for (uint64_t seed = FIRST_SEED; seed < FIRST_SEED + STREAMS; ++seed) {
    Dice dice(seed);
    fill_operands(dice, state, data);
    state.entry = generate(dice, code, state.x);
    bare::fence_instructions();
    CHECK_EQ(bare::attempt(bare::Mode::supervisor, run_stream, &state).cause, bare::Trap::none);
    print_field("seed ", seed);
    print_field(" x ", hash(state.x, 32));
    print_field(" f ", hash(state.f, 32));
    print_field(" fcsr ", state.fcsr);
    print_field(" memory ", hash(words, word_count));
    print_field(" traps ", state.traps);
    bare::print("\n");
  }
  return bare::failures();
}
