// The instruction formats, from the unprivileged specification and apart from the hart's decoder.
#pragma once

#include <cstdint>

namespace streams {

enum Opcode : uint32_t {
  load = 0x03,
  load_fp = 0x07,
  misc_mem = 0x0f,
  op_imm = 0x13,
  auipc = 0x17,
  op_imm_32 = 0x1b,
  store = 0x23,
  store_fp = 0x27,
  amo = 0x2f,
  op = 0x33,
  lui = 0x37,
  op_32 = 0x3b,
  madd = 0x43,
  op_fp = 0x53,
  jalr = 0x67,
  system = 0x73,
};

constexpr uint32_t field(uint32_t value, int high, int low, int to) {
  return (value >> low & ((2U << (high - low)) - 1)) << to;
}

constexpr uint32_t i_type(uint32_t opcode, uint32_t funct3, uint32_t rd, uint32_t rs1,
                          uint32_t immediate) {
  return immediate << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode;
}

constexpr uint32_t r_type(uint32_t opcode, uint32_t funct3, uint32_t funct7, uint32_t rd,
                          uint32_t rs1, uint32_t rs2) {
  return i_type(opcode, funct3, rd, rs1, funct7 << 5 | rs2);
}

constexpr uint32_t s_type(uint32_t opcode, uint32_t funct3, uint32_t rs1, uint32_t rs2,
                          uint32_t offset) {
  return r_type(opcode, funct3, offset >> 5, offset & 31, rs1, rs2);
}

constexpr uint32_t branch(uint32_t funct3, uint32_t rs1, uint32_t rs2, uint32_t offset) {
  return r_type(0x63, funct3, 0, 0, rs1, rs2) | field(offset, 12, 12, 31) |
         field(offset, 10, 5, 25) | field(offset, 4, 1, 8) | field(offset, 11, 11, 7);
}

constexpr uint32_t jal(uint32_t rd, uint32_t offset) {
  return 0x6f | rd << 7 | field(offset, 20, 20, 31) | field(offset, 10, 1, 21) |
         field(offset, 11, 11, 20) | field(offset, 19, 12, 12);
}

constexpr uint32_t c_branch(bool if_not_zero, uint32_t rs1, uint32_t offset) {
  return 0xc001 | if_not_zero << 13 | (rs1 - 8) << 7 | field(offset, 8, 8, 12) |
         field(offset, 4, 3, 10) | field(offset, 7, 6, 5) | field(offset, 2, 1, 3) |
         field(offset, 5, 5, 2);
}

constexpr uint32_t c_j(uint32_t offset) {
  return 0xa001 | field(offset, 11, 11, 12) | field(offset, 4, 4, 11) | field(offset, 9, 8, 9) |
         field(offset, 10, 10, 8) | field(offset, 6, 6, 7) | field(offset, 7, 7, 6) |
         field(offset, 3, 1, 3) | field(offset, 5, 5, 2);
}

constexpr uint32_t addi(uint32_t rd, uint32_t rs1, uint32_t immediate) {
  return i_type(op_imm, 0, rd, rs1, immediate);
}

constexpr uint32_t add(uint32_t rd, uint32_t rs1, uint32_t rs2) {
  return r_type(op, 0, 0, rd, rs1, rs2);
}

constexpr uint32_t fence_i = i_type(misc_mem, 1, 0, 0, 0);
constexpr uint32_t ecall = system;

}  // namespace streams
