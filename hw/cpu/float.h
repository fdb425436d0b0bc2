// The arithmetic of the F and D extensions, as pure functions on bit patterns: `Bits` is uint32_t
// for single precision and uint64_t for double. Registers, NaN-boxing and timing are the hart's.
//
// Each function ORs its exceptions into `flags`, the accrued fflags. When rounding is to nearest
// even and inexact is already set, an ordinary result can raise nothing new, so the host's FPU
// gives it and nobody reads the host's status. All else is worked out in integers, in float.cpp.
// The host must round to nearest even and keep subnormals, as it does unless told otherwise.
#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace faultline::fp {

// In the order of the rm field.
enum class Rounding : uint8_t { nearest_even, toward_zero, down, up, nearest_away };

// The bits of fflags.
constexpr uint8_t inexact = 1;
constexpr uint8_t underflow = 2;
constexpr uint8_t overflow = 4;
constexpr uint8_t divide_by_zero = 8;
constexpr uint8_t invalid = 16;

template <class Bits>
struct Format {
  using Host = std::conditional_t<sizeof(Bits) == 4, float, double>;
  static_assert(std::numeric_limits<Host>::is_iec559);

  static constexpr int precision = std::numeric_limits<Host>::digits;
  static constexpr Bits sign = Bits{1} << (8 * sizeof(Bits) - 1);
  static constexpr Bits smallest_normal = Bits{1} << (precision - 1);
  static constexpr Bits infinity = sign - smallest_normal;
  static constexpr Bits canonical_nan = infinity | smallest_normal >> 1;
};

// clang-format off
template <class Bits> constexpr Bits magnitude(Bits a) { return a & ~Format<Bits>::sign; }
template <class Bits> constexpr bool is_negative(Bits a) { return (a & Format<Bits>::sign) != 0; }
template <class Bits> constexpr bool is_zero(Bits a) { return magnitude(a) == 0; }
template <class Bits>
constexpr bool is_finite(Bits a) { return magnitude(a) < Format<Bits>::infinity; }
template <class Bits>
constexpr bool is_nan(Bits a) { return magnitude(a) > Format<Bits>::infinity; }
// clang-format on

template <class Bits>
constexpr bool is_signaling(Bits a) {
  return is_nan(a) && magnitude(a) < Format<Bits>::canonical_nan;
}

// The same operations for every operand and mode.
namespace soft {
// clang-format off
template <class Bits> Bits add(Bits a, Bits b, Rounding rounding, uint8_t& flags);
template <class Bits> Bits mul(Bits a, Bits b, Rounding rounding, uint8_t& flags);
template <class Bits> Bits div(Bits a, Bits b, Rounding rounding, uint8_t& flags);
template <class Bits> Bits sqrt(Bits a, Rounding rounding, uint8_t& flags);
template <class Bits> Bits fma(Bits a, Bits b, Bits c, Rounding rounding, uint8_t& flags);
template <class Int, class Bits> Int to_integer(Bits a, Rounding rounding, uint8_t& flags);
template <class Bits, class Int> Bits from_integer(Int i, Rounding rounding, uint8_t& flags);
template <class To, class From> To convert(From a, Rounding rounding, uint8_t& flags);
// clang-format on
}  // namespace soft

namespace host {

template <class Bits>
auto value(Bits a) {
  return std::bit_cast<typename Format<Bits>::Host>(a);
}
inline uint32_t bits(float a) { return std::bit_cast<uint32_t>(a); }
inline uint64_t bits(double a) { return std::bit_cast<uint64_t>(a); }
inline float sqrt(float a) { return __builtin_sqrtf(a); }
inline double sqrt(double a) { return __builtin_sqrt(a); }
inline float fma(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline double fma(double a, double b, double c) { return __builtin_fma(a, b, c); }

inline bool serves(Rounding rounding, uint8_t flags) {
  return rounding == Rounding::nearest_even && (flags & inexact) != 0;
}

// Too far from both ends of the range to have overflowed or underflowed. The smallest normal
// number is not: a tiny result can round up to it.
template <class Bits>
bool is_ordinary(Bits a) {
  constexpr Bits least = Format<Bits>::smallest_normal + 1;
  return magnitude(a) - least < Format<Bits>::infinity - least;
}

}  // namespace host

template <class Bits>
inline Bits add(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  const Bits sum = host::bits(host::value(a) + host::value(b));
  // A tiny sum is always exact, so it cannot underflow.
  if (host::serves(rounding, flags) && is_finite(sum)) [[likely]]
    return sum;
  return soft::add(a, b, rounding, flags);
}

template <class Bits>
inline Bits sub(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  return add<Bits>(a, b ^ Format<Bits>::sign, rounding, flags);
}

template <class Bits>
inline Bits mul(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  const Bits product = host::bits(host::value(a) * host::value(b));
  if (host::serves(rounding, flags) && host::is_ordinary(product)) [[likely]]
    return product;
  return soft::mul(a, b, rounding, flags);
}

template <class Bits>
inline Bits div(Bits a, Bits b, Rounding rounding, uint8_t& flags) {
  const Bits quotient = host::bits(host::value(a) / host::value(b));
  if (host::serves(rounding, flags) && host::is_ordinary(quotient)) [[likely]]
    return quotient;
  return soft::div(a, b, rounding, flags);
}

template <class Bits>
inline Bits sqrt(Bits a, Rounding rounding, uint8_t& flags) {
  if (host::serves(rounding, flags) && host::value(a) >= 0) [[likely]]
    return host::bits(host::sqrt(host::value(a)));
  return soft::sqrt(a, rounding, flags);
}

// a * b + c, rounded once. The negated forms flip the signs of a and c first.
template <class Bits>
inline Bits fma(Bits a, Bits b, Bits c, Rounding rounding, uint8_t& flags) {
  const Bits result = host::bits(host::fma(host::value(a), host::value(b), host::value(c)));
  if (host::serves(rounding, flags) && host::is_ordinary(result)) [[likely]]
    return result;
  return soft::fma(a, b, c, rounding, flags);
}

template <class Bits>
inline bool equal(Bits a, Bits b, uint8_t& flags) {
  if (is_signaling(a) || is_signaling(b)) flags |= invalid;
  return host::value(a) == host::value(b);
}

template <class Bits>
inline bool less(Bits a, Bits b, uint8_t& flags) {
  if (__builtin_isunordered(host::value(a), host::value(b))) flags |= invalid;
  return host::value(a) < host::value(b);
}

template <class Bits>
inline bool less_equal(Bits a, Bits b, uint8_t& flags) {
  if (__builtin_isunordered(host::value(a), host::value(b))) flags |= invalid;
  return host::value(a) <= host::value(b);
}

// These take -0 for less than +0, and pass over a NaN unless both operands are.
template <class Bits>
Bits min(Bits a, Bits b, uint8_t& flags);
template <class Bits>
Bits max(Bits a, Bits b, uint8_t& flags);

// The mask that fclass writes.
template <class Bits>
uint64_t classify(Bits a);

// `Int` is int32_t, uint32_t, int64_t or uint64_t.
template <class Int, class Bits>
inline Int to_integer(Bits a, Rounding rounding, uint8_t& flags) {
  using Host = typename Format<Bits>::Host;
  // Rounding may move a limit by one, to a power of two. The comparisons are strict, so that is
  // safe.
  constexpr auto lowest = static_cast<Host>(std::numeric_limits<Int>::min());
  constexpr auto highest = static_cast<Host>(std::numeric_limits<Int>::max());
  const Host value = host::value(a);
  if (rounding == Rounding::toward_zero && value > lowest && value < highest) [[likely]] {
    const auto whole = static_cast<Int>(value);
    if (static_cast<Host>(whole) != value) flags |= inexact;
    return whole;
  }
  return soft::to_integer<Int>(a, rounding, flags);
}

template <class Bits, class Int>
inline Bits from_integer(Int i, Rounding rounding, uint8_t& flags) {
  constexpr bool always_exact = std::numeric_limits<Int>::digits <= Format<Bits>::precision;
  if (always_exact || host::serves(rounding, flags)) [[likely]]
    return host::bits(static_cast<typename Format<Bits>::Host>(i));
  return soft::from_integer<Bits>(i, rounding, flags);
}

template <class To, class From>
inline To convert(From a, Rounding rounding, uint8_t& flags) {
  constexpr bool always_exact = sizeof(To) > sizeof(From);
  const To result = host::bits(static_cast<typename Format<To>::Host>(host::value(a)));
  if ((always_exact || host::serves(rounding, flags)) && host::is_ordinary(result)) [[likely]]
    return result;
  return soft::convert<To>(a, rounding, flags);
}

}  // namespace faultline::fp
