// How instructions are encoded. Each group of instructions lists its encodings beside its handlers.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "hw/cpu/block.h"

namespace faultline {

// The major opcodes, bits 6 to 0.
namespace opcode {
constexpr uint32_t load = 0x03, load_fp = 0x07, misc_mem = 0x0f, op_imm = 0x13, auipc = 0x17,
                   op_imm_32 = 0x1b, store = 0x23, store_fp = 0x27, amo = 0x2f, op = 0x33,
                   lui = 0x37, op_32 = 0x3b, madd = 0x43, msub = 0x47, nmsub = 0x4b, nmadd = 0x4f,
                   op_fp = 0x53, branch = 0x63, jalr = 0x67, jal = 0x6f, system = 0x73;
}  // namespace opcode

constexpr uint32_t field(uint32_t bits, unsigned high, unsigned low) {
  return bits >> low & ((2U << (high - low)) - 1);
}
constexpr int32_t sign_extend(uint32_t value, unsigned width) {
  return static_cast<int32_t>(value << (32 - width)) >> (32 - width);
}
constexpr bool is_compressed(uint32_t bits) { return (bits & 3) != 3; }

// The bits that identify an instruction.
struct Pattern {
  constexpr Pattern(uint32_t major_opcode = 0) : mask(0x7f), match(major_opcode) {}
  constexpr Pattern with(unsigned high, unsigned low, uint32_t value) const {
    Pattern narrower = *this;
    narrower.mask |= field(~0U, high, low) << low;
    narrower.match |= value << low;
    return narrower;
  }

  uint32_t mask;
  uint32_t match;
};

constexpr Pattern pattern(uint32_t major_opcode, uint32_t funct3) {
  return Pattern(major_opcode).with(14, 12, funct3);
}
constexpr Pattern pattern(uint32_t major_opcode, uint32_t funct3, uint32_t funct7) {
  return pattern(major_opcode, funct3).with(31, 25, funct7);
}

// The classes that CpuConfig gives latencies for. `jump` and `system` end a block.
enum class Unit : uint8_t {
  alu,
  multiply,
  divide,
  load,
  store,
  atomic,
  branch,
  jump,
  floating,
  float_divide,
  system,
};

enum class Destination : uint8_t { x, f };

struct Encoding {
  Pattern pattern;
  Unit unit = Unit::system;
  Handler run = nullptr;
  Destination destination = Destination::x;
};

template <size_t... sizes>
constexpr auto join(const std::array<Encoding, sizes>&... groups) {
  std::array<Encoding, (sizes + ...)> all;
  auto end = all.begin();
  ((end = std::copy(groups.begin(), groups.end(), end)), ...);
  return all;
}

std::span<const Encoding> integer_encodings();
std::span<const Encoding> memory_encodings();
std::span<const Encoding> control_encodings();
std::span<const Encoding> fp_encodings();
std::span<const Encoding> system_encodings();

// The handlers that no encoding names.
void illegal_instruction(Core& core, const Op* op, Tally sum, uint64_t use);
// These two end a block. The first's immediate is the low half of a straddling instruction, or 0.
void enter_next_line(Core& core, const Op* op, Tally sum, uint64_t use);
void leave_block(Core& core, const Op* op, Tally sum, uint64_t use);

// The 32-bit instruction that a compressed one stands for; 0, which is illegal, if it is reserved.
uint32_t expand(uint16_t compressed);

}  // namespace faultline
