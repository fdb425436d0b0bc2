#include "hw/cpu/next_round.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "hw/cpu/decoder.h"
#include "hw/memory/direct_windows.h"

namespace faultline {
namespace {

constexpr size_t longest_round = 48;

uint32_t opcode_of(const Instruction& instruction) { return field(instruction.bits, 6, 0); }

// Where a loop that began at `start` goes from `here`: back over its start if it can, else onwards.
std::optional<PhysAddr> successor(const Instruction& instruction, PhysAddr here, PhysAddr onwards,
                                  PhysAddr start) {
  const PhysAddr target = here + instruction.op.immediate;
  switch (opcode_of(instruction)) {
    case opcode::branch: return target <= start && here > start ? target : onwards;
    case opcode::jal:
      return instruction.op.rd == Op::discarded ? target : std::optional<PhysAddr>{};
    case opcode::jalr:
    case opcode::system: return std::nullopt;
    default: return onwards;
  }
}

// One round, from `start` on. It reads on past the end of a page, where a wrong guess does no harm.
std::vector<Instruction> round_from(PhysAddr start, const DirectWindows& memory,
                                    const Decoder& decoder) {
  std::vector<Instruction> round;
  for (std::optional<PhysAddr> here = start; here && round.size() < longest_round;) {
    uint32_t bits = 0;
    if (!memory.reaches(*here) || !memory.reaches(*here + 2)) break;
    std::memcpy(&bits, memory.host(*here), sizeof bits);
    Op ops[2];
    decoder.decode(bits, {}, ops);
    if (ops[0].run == illegal_instruction) break;
    round.push_back({ops[0], is_compressed(bits) ? expand(static_cast<uint16_t>(bits)) : bits});
    here = successor(round.back(), *here, *here + ops[1].offset, start);
    if (here == start) return round;
  }
  return {};
}

// The integer registers, as a mask, from which it makes an integer register.
std::optional<uint64_t> sources_of(const Instruction& instruction) {
  const uint64_t rs1 = uint64_t{1} << instruction.op.rs1;
  switch (opcode_of(instruction)) {
    case opcode::lui: return 0;
    case opcode::load:
    case opcode::op_imm:
    case opcode::op_imm_32: return rs1;
    case opcode::op:
    case opcode::op_32: return rs1 | uint64_t{1} << instruction.op.rs2;
    default: return std::nullopt;
  }
}

bool is_small_step(const Instruction& instruction) {
  return opcode_of(instruction) == opcode::op_imm && field(instruction.bits, 14, 12) == 0 &&
         std::abs(instruction.op.immediate) <= static_cast<int32_t>(line_size);
}

// The instructions of `round` that make the registers `needed` at its end. Changes that mask to
// those which they need at its start. Nothing if the round's first is among them.
std::optional<std::vector<Instruction>> slice(const std::vector<Instruction>& round,
                                              uint64_t& needed) {
  std::vector<Instruction> steps;
  for (size_t index = round.size(); index-- > 0;) {
    const Instruction& instruction = round[index];
    const uint64_t result = uint64_t{1} << instruction.op.rd;
    const std::optional<uint64_t> sources = sources_of(instruction);
    if (!sources || (needed & result) == 0) continue;
    if (index == 0) return std::nullopt;
    needed = (needed & ~result) | *sources;
    steps.insert(steps.begin(), instruction);
  }
  return steps;
}

}  // namespace

std::vector<Instruction> steps_to_next_address(PhysAddr place, const DirectWindows& memory,
                                               const Decoder& decoder) {
  const std::vector<Instruction> round = round_from(place, memory, decoder);
  if (round.empty()) return {};
  // What one round needs at its start, the round before must make too.
  for (uint64_t wanted = uint64_t{1} << round.front().op.rs1;;) {
    uint64_t needed = wanted;
    std::optional<std::vector<Instruction>> steps = slice(round, needed);
    if (!steps) return {};
    if ((needed & ~wanted) == 0) {
      return std::ranges::all_of(*steps, is_small_step) ? std::vector<Instruction>{} : *steps;
    }
    wanted |= needed;
  }
}

}  // namespace faultline
