// Integer arithmetic: RV64I and the M extension.
#include "hw/cpu/core.h"

namespace faultline {
namespace {

using u64 = uint64_t;
using Operation = u64 (*)(u64, u64);

constexpr int64_t as_signed(u64 a) { return static_cast<int64_t>(a); }
constexpr u64 word(u64 a) { return static_cast<int32_t>(a); }
constexpr u64 unsigned_word(u64 a) { return static_cast<uint32_t>(a); }

// clang-format off
u64 add(u64 a, u64 b) { return a + b; }
u64 sub(u64 a, u64 b) { return a - b; }
u64 sll(u64 a, u64 b) { return a << b % 64; }
u64 srl(u64 a, u64 b) { return a >> b % 64; }
u64 sra(u64 a, u64 b) { return as_signed(a) >> b % 64; }
u64 slt(u64 a, u64 b) { return as_signed(a) < as_signed(b) ? 1 : 0; }
u64 sltu(u64 a, u64 b) { return a < b ? 1 : 0; }
u64 bit_and(u64 a, u64 b) { return a & b; }
u64 bit_or(u64 a, u64 b) { return a | b; }
u64 bit_xor(u64 a, u64 b) { return a ^ b; }
u64 second(u64 /*a*/, u64 b) { return b; }

u64 mul(u64 a, u64 b) { return a * b; }
u64 mulh(u64 a, u64 b) { return __int128_t{as_signed(a)} * as_signed(b) >> 64; }
u64 mulhsu(u64 a, u64 b) { return __int128_t{as_signed(a)} * b >> 64; }
u64 mulhu(u64 a, u64 b) { return __uint128_t{a} * b >> 64; }
u64 div(u64 a, u64 b) { return b == 0 ? ~u64{0} : b == ~u64{0} ? -a : as_signed(a) / as_signed(b); }
u64 rem(u64 a, u64 b) { return b == 0 ? a : b == ~u64{0} ? 0 : as_signed(a) % as_signed(b); }
u64 divu(u64 a, u64 b) { return b == 0 ? ~u64{0} : a / b; }
u64 remu(u64 a, u64 b) { return b == 0 ? a : a % b; }

u64 addw(u64 a, u64 b) { return word(a + b); }
u64 subw(u64 a, u64 b) { return word(a - b); }
u64 sllw(u64 a, u64 b) { return word(a << b % 32); }
u64 srlw(u64 a, u64 b) { return word(unsigned_word(a) >> b % 32); }
u64 sraw(u64 a, u64 b) { return sra(word(a), b % 32); }
u64 mulw(u64 a, u64 b) { return word(a * b); }
u64 divw(u64 a, u64 b) { return word(div(word(a), word(b))); }
u64 remw(u64 a, u64 b) { return word(rem(word(a), word(b))); }
u64 divuw(u64 a, u64 b) { return word(divu(unsigned_word(a), unsigned_word(b))); }
u64 remuw(u64 a, u64 b) { return word(remu(unsigned_word(a), unsigned_word(b))); }
// clang-format on

template <Operation operation>
void on_registers(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.x(op->rd) = operation(core.x(op->rs1), core.x(op->rs2));
  next(core, op, sum, use);
}

template <Operation operation>
void on_immediate(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.x(op->rd) = operation(core.x(op->rs1), op->immediate);
  next(core, op, sum, use);
}

void auipc(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.x(op->rd) = core.pc_of(op) + op->immediate;
  next(core, op, sum, use);
}

constexpr Pattern shift(uint32_t funct3, uint32_t funct6) {
  return pattern(opcode::op_imm, funct3).with(31, 26, funct6);
}

constexpr Encoding encodings[] = {
    {opcode::lui, Unit::alu, on_immediate<second>},
    {opcode::auipc, Unit::alu, auipc},

    {pattern(opcode::op_imm, 0), Unit::alu, on_immediate<add>},
    {pattern(opcode::op_imm, 2), Unit::alu, on_immediate<slt>},
    {pattern(opcode::op_imm, 3), Unit::alu, on_immediate<sltu>},
    {pattern(opcode::op_imm, 4), Unit::alu, on_immediate<bit_xor>},
    {pattern(opcode::op_imm, 6), Unit::alu, on_immediate<bit_or>},
    {pattern(opcode::op_imm, 7), Unit::alu, on_immediate<bit_and>},
    {shift(1, 0x00), Unit::alu, on_immediate<sll>},
    {shift(5, 0x00), Unit::alu, on_immediate<srl>},
    {shift(5, 0x10), Unit::alu, on_immediate<sra>},

    {pattern(opcode::op_imm_32, 0), Unit::alu, on_immediate<addw>},
    {pattern(opcode::op_imm_32, 1, 0x00), Unit::alu, on_immediate<sllw>},
    {pattern(opcode::op_imm_32, 5, 0x00), Unit::alu, on_immediate<srlw>},
    {pattern(opcode::op_imm_32, 5, 0x20), Unit::alu, on_immediate<sraw>},

    {pattern(opcode::op, 0, 0x00), Unit::alu, on_registers<add>},
    {pattern(opcode::op, 0, 0x20), Unit::alu, on_registers<sub>},
    {pattern(opcode::op, 1, 0x00), Unit::alu, on_registers<sll>},
    {pattern(opcode::op, 2, 0x00), Unit::alu, on_registers<slt>},
    {pattern(opcode::op, 3, 0x00), Unit::alu, on_registers<sltu>},
    {pattern(opcode::op, 4, 0x00), Unit::alu, on_registers<bit_xor>},
    {pattern(opcode::op, 5, 0x00), Unit::alu, on_registers<srl>},
    {pattern(opcode::op, 5, 0x20), Unit::alu, on_registers<sra>},
    {pattern(opcode::op, 6, 0x00), Unit::alu, on_registers<bit_or>},
    {pattern(opcode::op, 7, 0x00), Unit::alu, on_registers<bit_and>},

    {pattern(opcode::op_32, 0, 0x00), Unit::alu, on_registers<addw>},
    {pattern(opcode::op_32, 0, 0x20), Unit::alu, on_registers<subw>},
    {pattern(opcode::op_32, 1, 0x00), Unit::alu, on_registers<sllw>},
    {pattern(opcode::op_32, 5, 0x00), Unit::alu, on_registers<srlw>},
    {pattern(opcode::op_32, 5, 0x20), Unit::alu, on_registers<sraw>},

    {pattern(opcode::op, 0, 0x01), Unit::multiply, on_registers<mul>},
    {pattern(opcode::op, 1, 0x01), Unit::multiply, on_registers<mulh>},
    {pattern(opcode::op, 2, 0x01), Unit::multiply, on_registers<mulhsu>},
    {pattern(opcode::op, 3, 0x01), Unit::multiply, on_registers<mulhu>},
    {pattern(opcode::op, 4, 0x01), Unit::divide, on_registers<div>},
    {pattern(opcode::op, 5, 0x01), Unit::divide, on_registers<divu>},
    {pattern(opcode::op, 6, 0x01), Unit::divide, on_registers<rem>},
    {pattern(opcode::op, 7, 0x01), Unit::divide, on_registers<remu>},

    {pattern(opcode::op_32, 0, 0x01), Unit::multiply, on_registers<mulw>},
    {pattern(opcode::op_32, 4, 0x01), Unit::divide, on_registers<divw>},
    {pattern(opcode::op_32, 5, 0x01), Unit::divide, on_registers<divuw>},
    {pattern(opcode::op_32, 6, 0x01), Unit::divide, on_registers<remw>},
    {pattern(opcode::op_32, 7, 0x01), Unit::divide, on_registers<remuw>},

    // One hart that works in order has nothing to wait for at a fence.
    {pattern(opcode::misc_mem, 0), Unit::alu, next},
};

}  // namespace

std::span<const Encoding> integer_encodings() { return encodings; }

}  // namespace faultline
