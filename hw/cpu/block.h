// Decoded code. A block is the instructions from one address to the end of its line or to its first
// jump, each as the function that executes it and then calls the next one's.
#pragma once

#include "hw/core/types.h"

namespace faultline {

struct Block;
struct Core;
struct Op;
struct Shortcut;

// Four counts in one word, so that leaving a block advances them all with one addition. The cycles
// are on top and start at minus those that may be spent, so the sign says whether a block fits.
using Tally = int64_t;

namespace tally {
constexpr unsigned count_bits = 14;
constexpr Tally data_hit = 1;
constexpr Tally fetch_hit = data_hit << count_bits;
constexpr Tally instruction = fetch_hit << count_bits;
constexpr Tally cycle = instruction << count_bits;
// An instruction takes at least one cycle and at most two fetches, so no count overflows in these.
constexpr Cycles most_cycles{8000};

constexpr Tally of(Cycles cycles) { return static_cast<Tally>(cycles.value) * cycle; }
constexpr Cycles cycles(Tally sum) { return Cycles{static_cast<uint64_t>(sum) / cycle}; }
constexpr uint64_t count(Tally sum, Tally unit) {
  return static_cast<uint64_t>(sum) / unit % (1 << count_bits);
}
}  // namespace tally

// `sum` stands as it did on entering the block, and `use` is the UseClock. Both travel in host
// registers from one handler to the next.
using Handler = void (*)(Core& core, const Op* op, Tally sum, uint64_t use);

// One instruction. The last Op of a block is none, so every instruction has an Op after it.
struct Op {
  static constexpr uint8_t discarded = 32;  // The rd of what is written to x0.

  Handler run = nullptr;
  Tally before = 0;  // The block's cost up to here, if every access hits.
  union {
    mutable Block* link;  // Of a branch or jump: where it led last time.
    uint32_t bits = 0;    // Of any other instruction, as fetched.
  };
  int32_t immediate = 0;
  uint8_t rd = 0;
  uint8_t rs1 = 0;
  uint8_t rs2 = 0;
  int8_t offset = 0;  // In the line; -2 if the instruction began in the line before.
};

// Whether an instruction is a load or a store, whose cost in the block is that of a hit.
inline bool assumes_data_hit(const Op* op) {
  return tally::count(op[1].before - op->before, tally::data_hit) != 0;
}

// The line that the hart is taking instructions from.
struct FetchedLine {
  static constexpr uint64_t none = 1;  // No line starts here.

  uint64_t address = none;
  PhysAddr physical;
  const uint8_t* host = nullptr;  // Null when only the bus can reach it.
};

// What, beside a line's bytes, decides how a block decodes and what it costs.
struct BlockKey {
  uint64_t pc = 1;
  uint16_t mode = 0;      // See Core::update_mode().
  uint16_t low_half = 0;  // Of a first instruction that began in the line before; otherwise 0.

  friend bool operator==(const BlockKey&, const BlockKey&) = default;
};

// Its Ops follow it in memory.
struct Block {
  Op* ops() { return reinterpret_cast<Op*>(this + 1); }
  const Op* ops() const { return reinterpret_cast<const Op*>(this + 1); }
  // Past the end of the line there are zeros.
  uint32_t bits_at(int offset) const { return half_at(offset) | half_at(offset + 2) << 16; }
  uint32_t half_at(int offset) const {
    if (offset < 0) return key.low_half;
    if (offset >= static_cast<int>(line_size)) return 0;
    return line.host[offset] | line.host[offset + 1] << 8;
  }

  // The block may be entered, with no lookup, while `shortcut` has this tag and this mapping.
  const Shortcut* shortcut = nullptr;
  uint64_t tag = FetchedLine::none;  // `none` once its bytes have been overwritten.
  uint64_t to_host = 0;
  Tally most = 0;  // Its cost along the longest way through, if every access hits.
  FetchedLine line;
  BlockKey key;
  Block* next_of_line = nullptr;
  // Until the block is compiled, its first Op only counts these down, and runs `first_handler`.
  uint64_t entries_to_go = 0;
  Handler first_handler = nullptr;
};

}  // namespace faultline
