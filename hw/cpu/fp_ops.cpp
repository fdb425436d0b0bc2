// The F and D extensions, apart from their loads and stores. float.h has the arithmetic.
#include "hw/cpu/core.h"
#include "hw/cpu/float.h"

namespace faultline {
namespace {

using fp::Rounding;

// The operands and results of one instruction. `Bits` is uint32_t or uint64_t.
struct Operands {
  template <class Bits>
  Bits f(unsigned index) const {
    const uint64_t value = core.registers.f[index];
    if constexpr (sizeof(Bits) == 4) {
      if (value >> 32 != UINT32_MAX) return fp::Format<Bits>::canonical_nan;
    }
    return static_cast<Bits>(value);
  }
  // clang-format off
  template <class Bits> Bits a() const { return f<Bits>(op->rs1); }
  template <class Bits> Bits b() const { return f<Bits>(op->rs2); }
  template <class Bits> Bits c() const { return f<Bits>(field(op->bits, 31, 27)); }
  template <class Bits> void to_f(Bits value) const { core.set_float(op->rd, value); }
  // clang-format on
  void to_x(uint64_t value) const { core.x(op->rd) = value; }
  // Whatever may raise a flag counts as changing the floating-point state.
  uint8_t& flags() const {
    core.csr.dirty_floats();
    return core.csr.fflags;
  }

  Core& core;
  const Op* op;
  Rounding rounding;
};

using Meaning = void (*)(Operands);

template <Meaning meaning>
void exact(Core& core, const Op* op, Tally sum, uint64_t use) {
  if (!core.csr.has(status::fs)) [[unlikely]]
    return illegal_instruction(core, op, sum, use);
  meaning({core, op, Rounding::nearest_even});
  next(core, op, sum, use);
}

template <Meaning meaning>
void rounded(Core& core, const Op* op, Tally sum, uint64_t use) {
  constexpr uint32_t dynamic = 7;
  const uint32_t rm = field(op->bits, 14, 12);
  const auto rounding = static_cast<Rounding>(rm == dynamic ? core.csr.frm : rm);
  if (!core.csr.has(status::fs) || rounding > Rounding::nearest_away) [[unlikely]]
    return illegal_instruction(core, op, sum, use);
  meaning({core, op, rounding});
  next(core, op, sum, use);
}

template <class Bits, Bits (*operation)(Bits, Bits, Rounding, uint8_t&)>
void arithmetic(Operands o) {
  o.to_f(operation(o.a<Bits>(), o.b<Bits>(), o.rounding, o.flags()));
}

template <class Bits>
void square_root(Operands o) {
  o.to_f(fp::sqrt(o.a<Bits>(), o.rounding, o.flags()));
}

template <class Bits, bool negate_product, bool negate_addend>
void fused(Operands o) {
  constexpr Bits sign = fp::Format<Bits>::sign;
  o.to_f(fp::fma<Bits>(o.a<Bits>() ^ (negate_product ? sign : 0), o.b<Bits>(),
                       o.c<Bits>() ^ (negate_addend ? sign : 0), o.rounding, o.flags()));
}

enum class Sign { copied, negated, combined };

template <class Bits, Sign how>
void inject_sign(Operands o) {
  const Bits a = o.a<Bits>();
  const Bits b = o.b<Bits>();
  const Bits source = how == Sign::copied ? b : how == Sign::negated ? ~b : a ^ b;
  o.to_f<Bits>(fp::magnitude(a) | (source & fp::Format<Bits>::sign));
}

template <class Bits, Bits (*choose)(Bits, Bits, uint8_t&)>
void select(Operands o) {
  o.to_f(choose(o.a<Bits>(), o.b<Bits>(), o.flags()));
}

template <class Bits, bool (*holds)(Bits, Bits, uint8_t&)>
void compare(Operands o) {
  o.to_x(holds(o.a<Bits>(), o.b<Bits>(), o.flags()) ? 1 : 0);
}

template <class Bits>
void classify(Operands o) {
  o.to_x(fp::classify(o.a<Bits>()));
}

// A 32-bit result is sign-extended, even an unsigned one.
template <class Bits, class Int>
void to_integer(Operands o) {
  o.to_x(static_cast<std::make_signed_t<Int>>(
      fp::to_integer<Int>(o.a<Bits>(), o.rounding, o.flags())));
}

template <class Bits, class Int>
void from_integer(Operands o) {
  o.to_f(fp::from_integer<Bits>(static_cast<Int>(o.core.x(o.op->rs1)), o.rounding, o.flags()));
}

template <class To, class From>
void convert(Operands o) {
  o.to_f(fp::convert<To>(o.a<From>(), o.rounding, o.flags()));
}

template <class Bits>
void move_to_x(Operands o) {
  o.to_x(static_cast<std::make_signed_t<Bits>>(o.core.registers.f[o.op->rs1]));
}

template <class Bits>
void move_from_x(Operands o) {
  o.to_f(static_cast<Bits>(o.core.x(o.op->rs1)));
}

// The C library reads and restores these round many operations, so they do not end a block.
void float_csr(Core& core, const Op* op, Tally sum, uint64_t use) {
  if (!core.execute_csr(op)) return illegal_instruction(core, op, sum, use);
  next(core, op, sum, use);
}

template <class Bits, class Other>
constexpr std::array<Encoding, 29> precision(uint32_t fmt) {
  const auto op = [fmt](uint32_t funct5) {
    return Pattern(opcode::op_fp).with(26, 25, fmt).with(31, 27, funct5);
  };
  const auto op3 = [op](uint32_t funct5, uint32_t funct3) {
    return op(funct5).with(14, 12, funct3);
  };
  const auto unary = [op](uint32_t funct5, uint32_t rs2) { return op(funct5).with(24, 20, rs2); };
  const auto fma = [fmt](uint32_t major) { return Pattern(major).with(26, 25, fmt); };
  constexpr Unit unit = Unit::floating;
  constexpr Destination f = Destination::f;
  return {{
      {fma(opcode::madd), unit, rounded<fused<Bits, false, false>>, f},
      {fma(opcode::msub), unit, rounded<fused<Bits, false, true>>, f},
      {fma(opcode::nmsub), unit, rounded<fused<Bits, true, false>>, f},
      {fma(opcode::nmadd), unit, rounded<fused<Bits, true, true>>, f},
      {op(0x00), unit, rounded<arithmetic<Bits, fp::add>>, f},
      {op(0x01), unit, rounded<arithmetic<Bits, fp::sub>>, f},
      {op(0x02), unit, rounded<arithmetic<Bits, fp::mul>>, f},
      {op(0x03), Unit::float_divide, rounded<arithmetic<Bits, fp::div>>, f},
      {unary(0x0b, 0), Unit::float_divide, rounded<square_root<Bits>>, f},
      {op3(0x04, 0), Unit::alu, exact<inject_sign<Bits, Sign::copied>>, f},
      {op3(0x04, 1), Unit::alu, exact<inject_sign<Bits, Sign::negated>>, f},
      {op3(0x04, 2), Unit::alu, exact<inject_sign<Bits, Sign::combined>>, f},
      {op3(0x05, 0), unit, exact<select<Bits, fp::min>>, f},
      {op3(0x05, 1), unit, exact<select<Bits, fp::max>>, f},
      {unary(0x08, 1 - fmt), unit, rounded<convert<Bits, Other>>, f},
      {op3(0x14, 0), unit, exact<compare<Bits, fp::less_equal>>},
      {op3(0x14, 1), unit, exact<compare<Bits, fp::less>>},
      {op3(0x14, 2), unit, exact<compare<Bits, fp::equal>>},
      {unary(0x18, 0), unit, rounded<to_integer<Bits, int32_t>>},
      {unary(0x18, 1), unit, rounded<to_integer<Bits, uint32_t>>},
      {unary(0x18, 2), unit, rounded<to_integer<Bits, int64_t>>},
      {unary(0x18, 3), unit, rounded<to_integer<Bits, uint64_t>>},
      {unary(0x1a, 0), unit, rounded<from_integer<Bits, int32_t>>, f},
      {unary(0x1a, 1), unit, rounded<from_integer<Bits, uint32_t>>, f},
      {unary(0x1a, 2), unit, rounded<from_integer<Bits, int64_t>>, f},
      {unary(0x1a, 3), unit, rounded<from_integer<Bits, uint64_t>>, f},
      {unary(0x1c, 0).with(14, 12, 0), Unit::alu, exact<move_to_x<Bits>>},
      {unary(0x1c, 0).with(14, 12, 1), unit, exact<classify<Bits>>},
      {unary(0x1e, 0).with(14, 12, 0), Unit::alu, exact<move_from_x<Bits>>, f},
  }};
}

constexpr Encoding csr_access(uint32_t funct3) {
  return {pattern(opcode::system, funct3).with(31, 22, 0), Unit::alu, float_csr};
}

constexpr auto encodings = join(precision<uint64_t, uint32_t>(1), precision<uint32_t, uint64_t>(0),
                                std::array{csr_access(1), csr_access(2), csr_access(3),
                                           csr_access(5), csr_access(6), csr_access(7)});

}  // namespace

std::span<const Encoding> fp_encodings() { return encodings; }

}  // namespace faultline
