// Host code for floating point. It takes the cases in which hw/cpu/float.h trusts the host's FPU:
// rounding to nearest even, inexact already raised, and a result far from the ends of the range.
#pragma once

#include "hw/cpu/float.h"
#include "hw/cpu/x86/integer.h"

namespace faultline::x86 {

// Lasts for one stretch of compiled instructions, since any handler may change what it has checked.
// Each function gives false, having emitted nothing, for an instruction that it leaves out.
class FloatEmitter {
 public:
  explicit FloatEmitter(Emitter& emitter) : e_(emitter), a_(emitter.a) {}

  bool assumes_nothing() const { return !dirty_checked_; }

  bool load() {
    begin(e_.funct3() == 3);
    a_.emit(choose(Inst::kIdVmovss, Inst::kIdVmovsd), result_, e_.access(size(), false));
    return write_result();
  }

  bool store() {
    begin(e_.funct3() == 3);
    return x86::store(e_, f(e_.op->rs2, 8));
  }

  bool fused() {
    // For fmadd, fmsub, fnmsub and fnmadd. RISC-V's last two are x86's with the names swapped.
    constexpr Inst::Id forms[][2] = {{Inst::kIdVfmadd213ss, Inst::kIdVfmadd213sd},
                                     {Inst::kIdVfmsub213ss, Inst::kIdVfmsub213sd},
                                     {Inst::kIdVfnmadd213ss, Inst::kIdVfnmadd213sd},
                                     {Inst::kIdVfnmsub213ss, Inst::kIdVfnmsub213sd}};
    if (!begin_rounded()) return false;
    const auto& form = forms[field(e_.bits, 3, 2)];
    a_.vmovaps(result_, read(e_.op->rs1));
    const Xmm factor = read(e_.op->rs2);
    a_.emit(choose(form[0], form[1]), result_, factor, read(field(e_.bits, 31, 27)));
    return write_if_exponent_from(2);
  }

  // OP-FP.
  bool operation() {
    // clang-format off
    switch (field(e_.bits, 31, 27)) {
      // A tiny sum is exact, so it need only be finite.
      case 0x00: return arithmetic(Inst::kIdVaddss, Inst::kIdVaddsd, e_.op->rs2, 0);
      case 0x01: return arithmetic(Inst::kIdVsubss, Inst::kIdVsubsd, e_.op->rs2, 0);
      case 0x02: return arithmetic(Inst::kIdVmulss, Inst::kIdVmulsd, e_.op->rs2, 2);
      case 0x03: return arithmetic(Inst::kIdVdivss, Inst::kIdVdivsd, e_.op->rs2, 2);
      case 0x0b: return arithmetic(Inst::kIdVsqrtss, Inst::kIdVsqrtsd, e_.op->rs1, 0);
      case 0x04: return inject_sign();
      case 0x14: return compare();
      case 0x1c: return e_.funct3() == 0 && move_to_x();
      case 0x1e: return move_from_x();
      default: return false;
    }
    // clang-format on
  }

 private:
  struct Copy {
    unsigned index;
    bool wide;
    friend bool operator==(Copy, Copy) = default;
  };

  Mem f(unsigned index, uint32_t bytes) const { return e_.at(e_.core.registers.f[index], bytes); }
  Mem box_of(unsigned index) const { return f(index, 4).cloneAdjusted(4); }
  uint32_t size() const { return wide_ ? 8 : 4; }
  Inst::Id choose(Inst::Id narrow, Inst::Id wide) const { return wide_ ? wide : narrow; }
  Gp sized(const Gp& reg) const { return wide_ ? Gp(reg.r64()) : Gp(reg.r32()); }
  Inst::Id move_bits() const { return choose(Inst::kIdVmovd, Inst::kIdVmovq); }

  void begin() { begin(field(e_.bits, 25, 25) != 0); }
  void begin(bool wide) {
    wide_ = wide;
    // An instruction takes at most four host registers.
    if (copies_.size() + 4 > 16) copies_.clear();
    result_ = take_register({});
    if (std::exchange(dirty_checked_, true)) return;
    a_.mov(r8, e_.at(e_.core.csr.status_bits()));
    a_.not_(r8);
    a_.test(r8, status::fs);
    a_.jnz(e_.handler());
  }

  bool begin_rounded() {
    constexpr uint32_t nearest_even = 0, dynamic = 7;
    if (e_.funct3() != nearest_even && e_.funct3() != dynamic) return false;
    begin();
    if (std::exchange(rounding_checked_, true)) return true;
    a_.cmp(e_.at(e_.core.csr.frm), nearest_even);
    a_.jne(e_.handler());
    a_.test(e_.at(e_.core.csr.fflags), fp::inexact);
    a_.jz(e_.handler());
    return true;
  }

  Xmm take_register(std::optional<Copy> copy) {
    copies_.push_back(copy);
    return xmm(copies_.size() - 1);
  }

  Xmm read(unsigned index) {
    const Copy copy{index, wide_};
    const auto found = std::find(copies_.begin(), copies_.end(), copy);
    if (found != copies_.end()) return xmm(found - copies_.begin());
    if (!wide_) {
      a_.cmp(box_of(index), -1);
      a_.jne(e_.handler());
    }
    const Xmm reg = take_register(copy);
    a_.emit(choose(Inst::kIdVmovss, Inst::kIdVmovsd), reg, f(index, size()));
    return reg;
  }

  bool write_result() {
    const unsigned rd = e_.op->rd;
    a_.emit(choose(Inst::kIdVmovss, Inst::kIdVmovsd), f(rd, size()), result_);
    if (!wide_) a_.mov(box_of(rd), -1);
    for (std::optional<Copy>& copy : copies_) {
      if (copy && copy->index == rd) copy.reset();
    }
    copies_[result_.id()] = Copy{rd, wide_};
    return true;
  }

  // The result must be finite too.
  bool write_if_exponent_from(int lowest) {
    const int infinite = wide_ ? 0x7ff : 0xff;
    a_.emit(move_bits(), sized(r8), result_);
    a_.shr(r8, wide_ ? 52 : 23);
    a_.and_(r8d, infinite);
    if (lowest != 0) a_.sub(r8d, lowest);
    a_.cmp(r8d, infinite - lowest);
    a_.jae(e_.handler());
    return write_result();
  }

  bool arithmetic(Inst::Id narrow, Inst::Id wide, unsigned second, int lowest_exponent) {
    if (!begin_rounded()) return false;
    const Xmm first = read(e_.op->rs1);
    a_.emit(choose(narrow, wide), result_, first, read(second));
    return write_if_exponent_from(lowest_exponent);
  }

  bool inject_sign() {
    constexpr uint32_t copied = 0, negated = 1, combined = 2;
    begin();
    const Xmm first = read(e_.op->rs1);
    if (e_.funct3() == copied && e_.op->rs1 == e_.op->rs2) {
      a_.vmovaps(result_, first);
      return write_result();
    }
    // The top bit of r9 comes to say whether the first operand's sign flips.
    const Xmm second = read(e_.op->rs2);
    a_.emit(move_bits(), sized(r8), first);
    a_.emit(move_bits(), sized(r9), second);
    if (e_.funct3() != combined) a_.xor_(r9, r8);
    if (e_.funct3() == negated) a_.not_(r9);
    a_.shr(sized(r9), 8 * size() - 1);
    a_.shl(sized(r9), 8 * size() - 1);
    a_.xor_(r8, r9);
    a_.emit(move_bits(), result_, sized(r8));
    return write_result();
  }

  bool compare() {
    constexpr CondCode holds[] = {CondCode::kBE, CondCode::kB, CondCode::kE};
    begin();
    const Xmm first = read(e_.op->rs1);
    a_.emit(choose(Inst::kIdVucomiss, Inst::kIdVucomisd), first, read(e_.op->rs2));
    a_.jp(e_.handler());
    a_.set(holds[e_.funct3()], al);
    a_.movzx(eax, al);
    e_.write_from_rax();
    return true;
  }

  bool move_to_x() {
    begin();
    a_.emit(choose(Inst::kIdMovsxd, Inst::kIdMov), rax, f(e_.op->rs1, size()));
    e_.write_from_rax();
    return true;
  }

  bool move_from_x() {
    begin();
    e_.read_to_rax(e_.op->rs1);
    a_.emit(move_bits(), result_, sized(rax));
    return write_result();
  }

  Emitter& e_;
  Assembler& a_;
  bool dirty_checked_ = false;
  bool rounding_checked_ = false;
  std::vector<std::optional<Copy>> copies_;  // The guest register that each host register holds.
  bool wide_ = false;                        // Of the current instruction,
  Xmm result_;                               // and where it computes.
};

}  // namespace faultline::x86
