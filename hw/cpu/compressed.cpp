// The C extension of RV64: each instruction is rewritten as the 32-bit one that it abbreviates.
#include "hw/cpu/encoding.h"

namespace faultline {
namespace {

constexpr uint32_t reserved = 0;
constexpr uint32_t zero = 0, ra = 1, sp = 2;

uint32_t r_type(Pattern pattern, uint32_t rd, uint32_t rs1, uint32_t rs2) {
  return pattern.match | rd << 7 | rs1 << 15 | rs2 << 20;
}
uint32_t i_type(Pattern pattern, uint32_t rd, uint32_t rs1, uint32_t immediate) {
  return r_type(pattern, rd, rs1, 0) | immediate << 20;
}
uint32_t s_type(Pattern pattern, uint32_t rs1, uint32_t rs2, uint32_t offset) {
  return r_type(pattern, field(offset, 4, 0), rs1, rs2) | field(offset, 11, 5) << 25;
}
uint32_t b_type(Pattern pattern, uint32_t rs1, uint32_t offset) {
  return s_type(pattern, rs1, zero, offset & 0x7fe) | field(offset, 11, 11) << 7 |
         field(offset, 12, 12) << 31;
}
uint32_t j_type(uint32_t offset) {
  return opcode::jal | field(offset, 19, 12) << 12 | field(offset, 11, 11) << 20 |
         field(offset, 10, 1) << 21 | field(offset, 20, 20) << 31;
}

// The operands, as the formats scatter them.
struct Fields {
  uint32_t bits;

  uint32_t at(unsigned high, unsigned low, unsigned shift = 0) const {
    return field(bits, high, low) << shift;
  }
  uint32_t funct3() const { return at(15, 13); }
  uint32_t rd() const { return at(11, 7); }
  uint32_t rs2() const { return at(6, 2); }
  uint32_t short_rs1() const { return 8 + at(9, 7); }
  uint32_t short_rs2() const { return 8 + at(4, 2); }
  uint32_t shift() const { return at(12, 12, 5) | at(6, 2); }
  uint32_t immediate() const { return sign_extend(shift(), 6); }
};

uint32_t quadrant_0(Fields c) {
  const uint32_t word = c.at(12, 10, 3) | c.at(6, 6, 2) | c.at(5, 5, 6);
  const uint32_t doubleword = c.at(12, 10, 3) | c.at(6, 5, 6);
  const uint32_t frame = c.at(12, 11, 4) | c.at(10, 7, 6) | c.at(6, 6, 2) | c.at(5, 5, 3);
  const uint32_t base = c.short_rs1();
  const uint32_t data = c.short_rs2();
  switch (c.funct3()) {
    case 0:  // c.addi4spn
      return frame == 0 ? reserved : i_type(pattern(opcode::op_imm, 0), data, sp, frame);
    case 1:  // c.fld
      return i_type(pattern(opcode::load_fp, 3), data, base, doubleword);
    case 2:  // c.lw
      return i_type(pattern(opcode::load, 2), data, base, word);
    case 3:  // c.ld
      return i_type(pattern(opcode::load, 3), data, base, doubleword);
    case 5:  // c.fsd
      return s_type(pattern(opcode::store_fp, 3), base, data, doubleword);
    case 6:  // c.sw
      return s_type(pattern(opcode::store, 2), base, data, word);
    case 7:  // c.sd
      return s_type(pattern(opcode::store, 3), base, data, doubleword);
    default: return reserved;
  }
}

uint32_t arithmetic(Fields c) {
  // c.sub, c.xor, c.or, c.and, c.subw and c.addw.
  constexpr Pattern on_registers[] = {
      pattern(opcode::op, 0, 0x20), pattern(opcode::op, 4, 0),       pattern(opcode::op, 6, 0),
      pattern(opcode::op, 7, 0),    pattern(opcode::op_32, 0, 0x20), pattern(opcode::op_32, 0, 0)};
  const uint32_t rd = c.short_rs1();
  const uint32_t operation = c.at(12, 12, 2) | c.at(6, 5);
  switch (c.at(11, 10)) {
    case 0:  // c.srli
      return i_type(pattern(opcode::op_imm, 5, 0), rd, rd, c.shift());
    case 1:  // c.srai
      return i_type(pattern(opcode::op_imm, 5, 0x20), rd, rd, c.shift());
    case 2:  // c.andi
      return i_type(pattern(opcode::op_imm, 7), rd, rd, c.immediate());
    default:
      if (operation >= std::size(on_registers)) return reserved;
      return r_type(on_registers[operation], rd, rd, c.short_rs2());
  }
}

uint32_t quadrant_1(Fields c) {
  const uint32_t jump =
      sign_extend(c.at(12, 12, 11) | c.at(11, 11, 4) | c.at(10, 9, 8) | c.at(8, 8, 10) |
                      c.at(7, 7, 6) | c.at(6, 6, 7) | c.at(5, 3, 1) | c.at(2, 2, 5),
                  12);
  const uint32_t branch = sign_extend(
      c.at(12, 12, 8) | c.at(11, 10, 3) | c.at(6, 5, 6) | c.at(4, 3, 1) | c.at(2, 2, 5), 9);
  const uint32_t frame = sign_extend(
      c.at(12, 12, 9) | c.at(6, 6, 4) | c.at(5, 5, 6) | c.at(4, 3, 7) | c.at(2, 2, 5), 10);
  switch (c.funct3()) {
    case 0:  // c.addi
      return i_type(pattern(opcode::op_imm, 0), c.rd(), c.rd(), c.immediate());
    case 1:  // c.addiw
      if (c.rd() == zero) return reserved;
      return i_type(pattern(opcode::op_imm_32, 0), c.rd(), c.rd(), c.immediate());
    case 2:  // c.li
      return i_type(pattern(opcode::op_imm, 0), c.rd(), zero, c.immediate());
    case 3:  // c.addi16sp and c.lui
      if (c.immediate() == 0) return reserved;
      if (c.rd() == sp) return i_type(pattern(opcode::op_imm, 0), sp, sp, frame);
      return opcode::lui | c.rd() << 7 | c.immediate() << 12;
    case 4: return arithmetic(c);
    case 5:  // c.j
      return j_type(jump);
    default:  // c.beqz and c.bnez
      return b_type(pattern(opcode::branch, c.funct3() - 6), c.short_rs1(), branch);
  }
}

uint32_t move_or_jump(Fields c) {
  constexpr uint32_t ebreak = 0x0010'0073;
  const bool second = c.at(12, 12) != 0;
  if (c.rs2() != zero) {  // c.mv and c.add
    return r_type(pattern(opcode::op, 0, 0), c.rd(), second ? c.rd() : zero, c.rs2());
  }
  if (c.rd() == zero) return second ? ebreak : reserved;
  return i_type(pattern(opcode::jalr, 0), second ? ra : zero, c.rd(), 0);  // c.jr and c.jalr
}

uint32_t quadrant_2(Fields c) {
  const uint32_t load_word = c.at(12, 12, 5) | c.at(6, 4, 2) | c.at(3, 2, 6);
  const uint32_t load_doubleword = c.at(12, 12, 5) | c.at(6, 5, 3) | c.at(4, 2, 6);
  const uint32_t store_word = c.at(12, 9, 2) | c.at(8, 7, 6);
  const uint32_t store_doubleword = c.at(12, 10, 3) | c.at(9, 7, 6);
  switch (c.funct3()) {
    case 0:  // c.slli
      return i_type(pattern(opcode::op_imm, 1), c.rd(), c.rd(), c.shift());
    case 1:  // c.fldsp
      return i_type(pattern(opcode::load_fp, 3), c.rd(), sp, load_doubleword);
    case 2:  // c.lwsp
      return c.rd() == zero ? reserved : i_type(pattern(opcode::load, 2), c.rd(), sp, load_word);
    case 3:  // c.ldsp
      if (c.rd() == zero) return reserved;
      return i_type(pattern(opcode::load, 3), c.rd(), sp, load_doubleword);
    case 4: return move_or_jump(c);
    case 5:  // c.fsdsp
      return s_type(pattern(opcode::store_fp, 3), sp, c.rs2(), store_doubleword);
    case 6:  // c.swsp
      return s_type(pattern(opcode::store, 2), sp, c.rs2(), store_word);
    default:  // c.sdsp
      return s_type(pattern(opcode::store, 3), sp, c.rs2(), store_doubleword);
  }
}

}  // namespace

uint32_t expand(uint16_t compressed) {
  const Fields c{compressed};
  switch (c.at(1, 0)) {
    case 0: return quadrant_0(c);
    case 1: return quadrant_1(c);
    default: return quadrant_2(c);
  }
}

}  // namespace faultline
