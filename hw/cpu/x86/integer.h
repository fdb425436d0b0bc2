// Host code for integer arithmetic, loads and stores. Each function gives false, having emitted
// nothing, for an instruction that it leaves to its handler.
#pragma once

#include "hw/cpu/x86/emitter.h"

namespace faultline::x86 {

inline bool multiply(Emitter& e, bool word) {
  constexpr uint32_t mul = 0, mulh = 1, mulhu = 3;
  const uint32_t funct3 = e.funct3();
  if (funct3 != mul && funct3 != mulh && funct3 != mulhu) return false;
  e.read_to_rax(e.op->rs1);
  if (funct3 == mul) {
    e.a.imul(rax, e.x(e.op->rs2));
    if (word) e.a.movsxd(rax, eax);
  } else {
    e.a.mov(r8, rdx);
    e.a.emit(funct3 == mulh ? Inst::kIdImul : Inst::kIdMul, rdx, rax, e.x(e.op->rs2));
    e.a.mov(rax, rdx);
    e.a.mov(rdx, r8);
  }
  e.write_from_rax();
  return true;
}

// OP, OP-32, OP-IMM and OP-IMM-32.
inline bool arithmetic(Emitter& e) {
  const bool word = e.opcode() == opcode::op_32 || e.opcode() == opcode::op_imm_32;
  const bool immediate = e.opcode() == opcode::op_imm || e.opcode() == opcode::op_imm_32;
  if (!immediate && field(e.bits, 25, 25) != 0) return multiply(e, word);

  const bool alternate = field(e.bits, 30, 30) != 0;  // sub for add, and sra for srl.
  const Gp result = word ? Gp(eax) : Gp(rax);
  const Gp count = word ? Gp(r8d) : Gp(r8);
  const uint32_t funct3 = e.funct3();
  const bool commutes = funct3 == 4 || funct3 >= 6 || (funct3 == 0 && !alternate);
  const bool swapped = !immediate && commutes && e.in_rax == e.op->rs2;
  const asmjit::Operand second =
      immediate ? asmjit::Operand(asmjit::Imm(e.op->immediate))
                : asmjit::Operand(e.x(swapped ? e.op->rs1 : e.op->rs2, result.size()));
  const auto shift = [&](Inst::Id by_immediate, Inst::Id by_register) {
    if (immediate) return e.a.emit(by_immediate, result, asmjit::Imm(e.op->immediate & 63));
    e.a.emit(Inst::kIdMov, count, second);
    return e.a.emit(by_register, result, result, count);
  };
  const auto compare = [&](CondCode holds) {
    e.a.emit(Inst::kIdCmp, rax, second);
    e.a.set(holds, al);
    e.a.movzx(eax, al);
  };
  if (!swapped) e.read_to_rax(e.op->rs1);
  // clang-format off
  switch (funct3) {
    case 0: e.a.emit(alternate && !immediate ? Inst::kIdSub : Inst::kIdAdd, result, second); break;
    case 1: shift(Inst::kIdShl, Inst::kIdShlx); break;
    case 2: compare(CondCode::kL); break;
    case 3: compare(CondCode::kB); break;
    case 4: e.a.emit(Inst::kIdXor, result, second); break;
    case 5: shift(alternate ? Inst::kIdSar : Inst::kIdShr,
                  alternate ? Inst::kIdSarx : Inst::kIdShrx); break;
    case 6: e.a.emit(Inst::kIdOr, result, second); break;
    default: e.a.emit(Inst::kIdAnd, result, second);
  }
  // clang-format on
  if (word) e.a.movsxd(rax, eax);
  e.write_from_rax();
  return true;
}

// lui and auipc.
inline bool constant(Emitter& e) {
  e.a.mov(rax, (e.opcode() == opcode::auipc ? e.core.pc_of(e.op) : 0) + e.op->immediate);
  e.write_from_rax();
  return true;
}

inline unsigned load_size(const Emitter& e) { return 1U << (e.funct3() & 3); }

inline bool load_from(Emitter& e, const Mem& bytes) {
  const unsigned size = load_size(e);
  const bool is_signed = e.funct3() < 3;
  if (is_signed) {
    e.a.emit(size == 4 ? Inst::kIdMovsxd : Inst::kIdMovsx, rax, bytes);
  } else {
    e.a.emit(size >= 4 ? Inst::kIdMov : Inst::kIdMovzx, size == 8 ? Gp(rax) : Gp(eax), bytes);
  }
  e.write_from_rax();
  return true;
}

inline bool load(Emitter& e) { return load_from(e, e.access(load_size(e), false)); }

// Stores the low bytes of `source`, a register of either file.
inline bool store(Emitter& e, const Mem& source) {
  const Gp narrowed[] = {r8b, r8w, r8d, r8};
  const Mem bytes = e.access(1U << e.funct3(), true);
  e.a.mov(r8, source);
  e.a.mov(bytes, narrowed[e.funct3()]);
  return true;
}

}  // namespace faultline::x86
