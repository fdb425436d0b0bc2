// IEEE 754 arithmetic in integers. Each operation deals with NaNs, infinities and zeros, works out
// the exact result as a Number, and leaves all rounding to pack().
#include "hw/cpu/float.h"

#include <algorithm>
#include <optional>
#include <utility>

namespace faultline::fp {
namespace {

using Wide = __uint128_t;

// significand * 2^exponent. Where bits had to be dropped, the lowest one is set in their stead; it
// then lies far enough below the result's last place to round as they would.
struct Number {
  bool negative = false;
  int exponent = 0;
  Wide significand = 0;
};

int width_of(Wide value) {
  const auto high = static_cast<uint64_t>(value >> 64);
  return static_cast<int>(high != 0 ? 64 + std::bit_width(high)
                                    : std::bit_width(static_cast<uint64_t>(value)));
}

Number widened(Number number, int width) {
  const int shift = width - width_of(number.significand);
  return {number.negative, number.exponent - shift, number.significand << shift};
}

Wide shift_right_sticky(Wide value, int shift) {
  if (shift >= 128) return value != 0;
  return value >> shift | ((value >> shift << shift) != value);
}

struct Rounded {
  Wide units;
  bool exact;
};

// The magnitude of `number` as a whole multiple of 2^exponent.
Rounded round_to(const Number& number, int exponent, Rounding rounding) {
  const int shift = exponent - 2 - number.exponent;
  const Wide quarters =
      shift > 0 ? shift_right_sticky(number.significand, shift) : number.significand << -shift;
  const Wide units = quarters >> 2;
  const auto rest = static_cast<unsigned>(quarters & 3);
  bool away = false;
  switch (rounding) {
    case Rounding::nearest_even: away = rest + (units & 1) > 2; break;
    case Rounding::toward_zero: break;
    case Rounding::down: away = rest != 0 && number.negative; break;
    case Rounding::up: away = rest != 0 && !number.negative; break;
    case Rounding::nearest_away: away = rest >= 2; break;
  }
  return {units + away, rest == 0};
}

// The exponent of the smallest subnormal number.
template <class Bits>
constexpr int least_exponent =
    std::numeric_limits<typename Format<Bits>::Host>::min_exponent - Format<Bits>::precision;

template <class Bits>
Bits with_sign(bool negative, Bits unsigned_bits) {
  return negative ? unsigned_bits | Format<Bits>::sign : unsigned_bits;
}

template <class Bits>
bool is_infinite(Bits a) {
  return magnitude(a) == Format<Bits>::infinity;
}

// `a` is finite.
template <class Bits>
Number unpack(Bits a) {
  constexpr Bits hidden = Format<Bits>::smallest_normal;
  const auto field = static_cast<int>(magnitude(a) / hidden);
  if (field == 0) return {is_negative(a), least_exponent<Bits>, a % hidden};
  return {is_negative(a), least_exponent<Bits> + field - 1, hidden | a % hidden};
}

template <class Bits>
Bits overflowed(bool negative, Rounding rounding, uint8_t& flags) {
  flags |= overflow | inexact;
  const bool stays_finite =
      rounding == Rounding::toward_zero || rounding == (negative ? Rounding::up : Rounding::down);
  return with_sign<Bits>(negative, Format<Bits>::infinity - stays_finite);
}

template <class Bits>
Bits pack(const Number& number, Rounding rounding, uint8_t& flags) {
  constexpr int precision = Format<Bits>::precision;
  if (number.significand == 0) return with_sign<Bits>(number.negative, 0);

  const int unbounded_place = number.exponent + width_of(number.significand) - precision;
  const int last_place = std::max(unbounded_place, least_exponent<Bits>);
  const Rounded rounded = round_to(number, last_place, rounding);
  // The hidden bit, and any carry out of the rounding, add themselves to the exponent field.
  const Wide bits =
      (static_cast<Wide>(last_place - least_exponent<Bits>) << (precision - 1)) + rounded.units;
  if (bits >= Format<Bits>::infinity) return overflowed<Bits>(number.negative, rounding, flags);

  if (!rounded.exact) flags |= inexact;
  if (!rounded.exact && unbounded_place < last_place) {
    // RISC-V detects tininess after rounding, as if the exponent had no lower bound.
    const bool carries = round_to(number, unbounded_place, rounding).units >> precision != 0;
    if (unbounded_place + carries < last_place) flags |= underflow;
  }
  return with_sign(number.negative, static_cast<Bits>(bits));
}

Number product(const Number& a, const Number& b) {
  return {a.negative != b.negative, a.exponent + b.exponent, a.significand * b.significand};
}

// Operands have at most 106 bits, so bits are dropped only when the two cannot cancel.
Number sum(Number a, Number b, Rounding rounding) {
  if (a.significand != 0 && b.significand != 0) {
    a = widened(a, 126);
    b = widened(b, 126);
    if (a.exponent < b.exponent) std::swap(a, b);
    b.significand = shift_right_sticky(b.significand, a.exponent - b.exponent);
    b.exponent = a.exponent;
  }
  if (a.significand < b.significand) std::swap(a, b);
  if (a.negative == b.negative) return {a.negative, a.exponent, a.significand + b.significand};
  if (a.significand == b.significand) return {rounding == Rounding::down, 0, 0};
  return {a.negative, a.exponent, a.significand - b.significand};
}

Number quotient(Number a, Number b) {
  a = widened(a, 126);
  b = widened(b, 64);
  const Wide whole = a.significand / b.significand;
  return {a.negative != b.negative, a.exponent - b.exponent,
          whole | (whole * b.significand != a.significand)};
}

// `a` is above zero.
Number square_root(Number a) {
  a = widened(a, 124);
  if (a.exponent % 2 != 0) a = widened(a, 125);
  // One step of Newton's method from a 53-bit guess lands on the root or just above it.
  Wide root = static_cast<uint64_t>(host::sqrt(static_cast<double>(a.significand)));
  root = (root + a.significand / root) / 2;
  while (root * root > a.significand) --root;
  return {false, a.exponent / 2, root | (root * root != a.significand)};
}

template <class Bits>
Bits invalid_result(uint8_t& flags) {
  flags |= invalid;
  return Format<Bits>::canonical_nan;
}

template <class... Bits>
bool meets_nan(uint8_t& flags, Bits... operands) {
  if ((is_signaling(operands) || ...)) flags |= invalid;
  return (is_nan(operands) || ...);
}

template <class Bits>
bool is_zero_times_infinity(Bits a, Bits b) {
  return (is_zero(a) && is_infinite(b)) || (is_infinite(a) && is_zero(b));
}

// Programs that compute with small whole numbers never set inexact, and so always come here. These
// two let the host serve them all the same.
template <class Bits>
std::optional<Bits> exact_sum(Bits a, Bits b) {
  const auto x = host::value(a);
  const auto y = host::value(b);
  const auto total = x + y;
  if (total - x == y && total - y == x) return host::bits(total);
  return std::nullopt;
}

template <class Bits>
std::optional<Bits> exact_product(Bits a, Bits b) {
  constexpr Bits hidden = Format<Bits>::smallest_normal;
  const Bits result = host::bits(host::value(a) * host::value(b));
  if (is_zero(result) && (is_zero(a) || is_zero(b))) return result;
  const bool fits =
      std::countr_zero(a | hidden) + std::countr_zero(b | hidden) >= Format<Bits>::precision;
  if (fits && host::is_ordinary(result)) return result;
  return std::nullopt;
}

template <class Bits>
Bits select(Bits a, Bits b, bool greater, uint8_t& flags) {
  if (meets_nan(flags, a, b)) {
    if (!is_nan(a)) return a;
    return is_nan(b) ? Format<Bits>::canonical_nan : b;
  }
  const bool a_first =
      is_negative(a) != is_negative(b) ? is_negative(a) : host::value(a) < host::value(b);
  return a_first != greater ? a : b;
}

}  // namespace

template <class Bits>
Bits soft::add(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  // Only rounding down changes an exact sum: the sign of a zero.
  if (const auto exact = exact_sum(a, b); exact && rounding != Rounding::down) return *exact;
  if (meets_nan(flags, a, b)) return Format<Bits>::canonical_nan;
  if (is_infinite(a)) return (a ^ b) == Format<Bits>::sign ? invalid_result<Bits>(flags) : a;
  if (is_infinite(b)) return b;
  return pack<Bits>(sum(unpack(a), unpack(b), rounding), rounding, flags);
}

template <class Bits>
Bits soft::mul(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  if (const auto exact = exact_product(a, b)) return *exact;
  if (meets_nan(flags, a, b)) return Format<Bits>::canonical_nan;
  if (is_zero_times_infinity(a, b)) return invalid_result<Bits>(flags);
  if (is_infinite(a) || is_infinite(b))
    return with_sign(is_negative(a ^ b), Format<Bits>::infinity);
  return pack<Bits>(product(unpack(a), unpack(b)), rounding, flags);
}

template <class Bits>
Bits soft::div(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  if (meets_nan(flags, a, b)) return Format<Bits>::canonical_nan;
  if ((is_zero(a) && is_zero(b)) || (is_infinite(a) && is_infinite(b))) {
    return invalid_result<Bits>(flags);
  }
  if (is_zero(a) || is_infinite(b)) return with_sign<Bits>(is_negative(a ^ b), 0);
  if (is_infinite(a) || is_zero(b)) {
    if (is_finite(a)) flags |= divide_by_zero;
    return with_sign(is_negative(a ^ b), Format<Bits>::infinity);
  }
  return pack<Bits>(quotient(unpack(a), unpack(b)), rounding, flags);
}

template <class Bits>
Bits soft::sqrt(Bits a, Rounding rounding, uint8_t& flags) {
  if (meets_nan(flags, a)) return Format<Bits>::canonical_nan;
  if (is_zero(a) || a == Format<Bits>::infinity) return a;
  if (is_negative(a)) return invalid_result<Bits>(flags);
  return pack<Bits>(square_root(unpack(a)), rounding, flags);
}

template <class Bits>
Bits soft::fma(Bits a, Bits b, Bits c, Rounding rounding, uint8_t& flags) {
  if (const auto exact = exact_product(a, b)) return fp::add(*exact, c, rounding, flags);
  // On RISC-V this is invalid even when c is a quiet NaN.
  if (is_zero_times_infinity(a, b)) return invalid_result<Bits>(flags);
  if (meets_nan(flags, a, b, c)) return Format<Bits>::canonical_nan;
  if (is_infinite(a) || is_infinite(b)) {
    return soft::add(soft::mul(a, b, rounding, flags), c, rounding, flags);
  }
  if (is_infinite(c)) return c;
  return pack<Bits>(sum(product(unpack(a), unpack(b)), unpack(c), rounding), rounding, flags);
}

template <class Int, class Bits>
Int soft::to_integer(Bits a, Rounding rounding, uint8_t& flags) {
  const bool negative = is_negative(a) && !is_nan(a);
  const Int limit = negative ? std::numeric_limits<Int>::min() : std::numeric_limits<Int>::max();
  if (is_finite(a) && unpack(a).exponent < 64) {
    const Rounded rounded = round_to(unpack(a), 0, rounding);
    const auto largest = static_cast<Wide>(limit);
    if (rounded.units <= (negative ? -largest : largest)) {
      if (!rounded.exact) flags |= inexact;
      return static_cast<Int>(negative ? -rounded.units : rounded.units);
    }
  }
  flags |= invalid;
  return limit;
}

template <class Bits, class Int>
Bits soft::from_integer(Int i, Rounding rounding, uint8_t& flags) {
  const bool negative = std::cmp_less(i, 0);
  const auto wide = static_cast<Wide>(i);
  return pack<Bits>({negative, 0, negative ? -wide : wide}, rounding, flags);
}

template <class To, class From>
To soft::convert(From a, Rounding rounding, uint8_t& flags) {
  if (meets_nan(flags, a)) return Format<To>::canonical_nan;
  if (is_infinite(a)) return with_sign(is_negative(a), Format<To>::infinity);
  return pack<To>(unpack(a), rounding, flags);
}

template <class Bits>
Bits min(Bits a, Bits b, uint8_t& flags) {
  return select(a, b, false, flags);
}

template <class Bits>
Bits max(Bits a, Bits b, uint8_t& flags) {
  return select(a, b, true, flags);
}

template <class Bits>
uint64_t classify(Bits a) {
  if (is_nan(a)) return is_signaling(a) ? 1 << 8 : 1 << 9;
  // Zero, subnormal, normal and infinite lie in this order on both sides of bits 3 and 4.
  const int rank = !is_zero(a) + (magnitude(a) >= Format<Bits>::smallest_normal) + is_infinite(a);
  return uint64_t{1} << (is_negative(a) ? 3 - rank : 4 + rank);
}

#define FAULTLINE_INSTANTIATE_INTEGER(Bits, Int)                      \
  template Int soft::to_integer<Int, Bits>(Bits, Rounding, uint8_t&); \
  template Bits soft::from_integer<Bits, Int>(Int, Rounding, uint8_t&);

#define FAULTLINE_INSTANTIATE(Bits, Other)                             \
  template Bits soft::add(Bits, Bits, Rounding, uint8_t&);             \
  template Bits soft::mul(Bits, Bits, Rounding, uint8_t&);             \
  template Bits soft::div(Bits, Bits, Rounding, uint8_t&);             \
  template Bits soft::sqrt(Bits, Rounding, uint8_t&);                  \
  template Bits soft::fma(Bits, Bits, Bits, Rounding, uint8_t&);       \
  template Bits soft::convert<Bits, Other>(Other, Rounding, uint8_t&); \
  template Bits min(Bits, Bits, uint8_t&);                             \
  template Bits max(Bits, Bits, uint8_t&);                             \
  template uint64_t classify(Bits);                                    \
  FAULTLINE_INSTANTIATE_INTEGER(Bits, int32_t)                         \
  FAULTLINE_INSTANTIATE_INTEGER(Bits, uint32_t)                        \
  FAULTLINE_INSTANTIATE_INTEGER(Bits, int64_t)                         \
  FAULTLINE_INSTANTIATE_INTEGER(Bits, uint64_t)

FAULTLINE_INSTANTIATE(uint32_t, uint64_t)
FAULTLINE_INSTANTIATE(uint64_t, uint32_t)

}  // namespace faultline::fp
