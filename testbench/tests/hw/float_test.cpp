#include "hw/cpu/float.h"

#include <gtest/gtest.h>

#include <cfenv>
#include <cmath>
#include <ostream>
#include <utility>

#include "hw/core/random.h"

namespace faultline::fp {
namespace {

using enum Rounding;
using Single = Format<uint32_t>;

constexpr uint32_t one = 0x3f80'0000;
constexpr uint32_t largest = Single::infinity - 1;
constexpr uint32_t quiet_nan = 0xffc0'1234;
constexpr uint32_t signaling_nan = 0x7f80'0001;

struct Result {
  uint64_t bits;
  unsigned flags;

  bool operator==(const Result&) const = default;
  friend std::ostream& operator<<(std::ostream& out, const Result& result) {
    return out << std::hex << result.bits << " with flags " << result.flags;
  }
};

template <class Function, class... Operands>
Result run_from(uint8_t flags, Function function, Operands... operands) {
  const auto bits = static_cast<uint64_t>(function(operands..., flags));
  return {bits, flags};
}

template <class Function, class... Operands>
Result run(Function function, Operands... operands) {
  return run_from(0, function, operands...);
}

uint32_t single(float value) { return host::bits(value); }

// Exponents and fractions crowd at the edges, where rounding goes wrong.
template <class Bits>
Bits awkward(Random& random) {
  constexpr Bits hidden = Format<Bits>::smallest_normal;
  constexpr Bits top = Format<Bits>::infinity / hidden;
  const Bits near = random.below(3);
  const Bits exponents[] = {near,           top - near,
                            top / 2 - near, static_cast<Bits>(top / 2 + random.below(66)),
                            top / 4 + near, static_cast<Bits>(random.below(top))};
  const auto noise = static_cast<Bits>(random.next());
  const Bits fractions[] = {0, near, ~near, noise, noise << random.below(8 * sizeof(Bits))};
  return (random.below(2) != 0 ? Format<Bits>::sign : 0) | exponents[random.below(6)] * hidden |
         fractions[random.below(5)] % hidden;
}

// What the host's own FPU gives in `mode`, with its status read back.
template <class Operation>
Result on_host(int mode, Operation operation) {
  std::fesetround(mode);
  std::feclearexcept(FE_ALL_EXCEPT);
  const volatile auto value = operation();
  const int raised = std::fetestexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_TONEAREST);
  const auto bits = host::bits(value);
  const auto flag = [&](int theirs, uint8_t ours) { return (raised & theirs) != 0 ? ours : 0U; };
  return {is_nan(bits) ? Format<std::remove_const_t<decltype(bits)>>::canonical_nan : bits,
          flag(FE_INEXACT, inexact) | flag(FE_UNDERFLOW, underflow) | flag(FE_OVERFLOW, overflow) |
              flag(FE_DIVBYZERO, divide_by_zero) | flag(FE_INVALID, invalid)};
}

// Checks `ours` with inexact clear and set, which take different paths.
template <class Theirs, class Bits, class... Types, class... Operands>
void expect_like_host(Theirs theirs, Bits (*ours)(Types...), Operands... operands) {
  for (const auto& [rounding, mode] : {std::pair{nearest_even, FE_TONEAREST},
                                       {toward_zero, FE_TOWARDZERO},
                                       {down, FE_DOWNWARD},
                                       {up, FE_UPWARD}}) {
    Result expected = on_host(mode, theirs);
    for (const uint8_t before : {uint8_t{0}, inexact}) {
      const Result actual = run_from(before, ours, operands..., rounding);
      expected.flags |= before;
      // IEEE 754 lets a host detect tininess before rounding.
      if (magnitude(static_cast<Bits>(expected.bits)) == Format<Bits>::smallest_normal) {
        expected.flags &= actual.flags | ~underflow;
      }
      ASSERT_EQ(actual, expected) << testing::PrintToString(std::tuple{operands..., rounding});
    }
  }
}

template <class Bits, class Other>
void compare_with_host() {
  using Host = typename Format<Bits>::Host;
  Random random(1, "float");
  for (int round = 0; round < 20'000 && !testing::Test::HasFailure(); ++round) {
    const Bits a = awkward<Bits>(random);
    const Bits b = awkward<Bits>(random);
    // Every other addend all but cancels the product.
    const Bits c = round % 2 != 0 ? awkward<Bits>(random)
                                  : host::bits(-host::value(a) * host::value(b)) + random.below(2);
    const volatile Host x = host::value(a);
    const volatile Host y = host::value(b);
    const volatile Host z = host::value(c);
    const volatile auto i = static_cast<int64_t>(random.next()) >> random.below(64);
    expect_like_host([&] { return x + y; }, add<Bits>, a, b);
    expect_like_host([&] { return x - y; }, sub<Bits>, a, b);
    expect_like_host([&] { return x * y; }, mul<Bits>, a, b);
    expect_like_host([&] { return x / y; }, div<Bits>, a, b);
    expect_like_host([&] { return std::sqrt(x); }, sqrt<Bits>, a);
    if (!is_nan(c)) expect_like_host([&] { return std::fma(x, y, z); }, fma<Bits>, a, b, c);
    expect_like_host([&] { return static_cast<typename Format<Other>::Host>(x); },
                     convert<Other, Bits>, a);
    expect_like_host([&] { return static_cast<Host>(i); }, from_integer<Bits, int64_t>, i);
  }
}

TEST(Float, SinglePrecisionAgreesWithTheHostInItsFourModes) {
  compare_with_host<uint32_t, uint64_t>();
}

TEST(Float, DoublePrecisionAgreesWithTheHostInItsFourModes) {
  compare_with_host<uint64_t, uint32_t>();
}

TEST(Float, TiesGoAwayFromZeroOnlyInTheFifthMode) {
  const uint32_t half_place = single(0x1p-24F);
  EXPECT_EQ(run(add<uint32_t>, one, half_place, nearest_even), (Result{one, inexact}));
  EXPECT_EQ(run(add<uint32_t>, one, half_place, nearest_away), (Result{one + 1, inexact}));
  EXPECT_EQ(run(add<uint32_t>, one, half_place - 1, nearest_away), (Result{one, inexact}));
  EXPECT_EQ(run(mul<uint32_t>, 1U, single(-0.5F), nearest_away),
            (Result{Single::sign | 1, inexact | underflow}));
  EXPECT_EQ(run(add<uint32_t>, largest, largest, nearest_away),
            (Result{Single::infinity, inexact | overflow}));
  EXPECT_EQ(run(from_integer<uint32_t, uint32_t>, (1U << 24) + 1, nearest_away),
            (Result{single(0x1p24F) + 1, inexact}));
}

TEST(Float, TininessIsDetectedAfterRounding) {
  const auto narrow = convert<uint32_t, uint64_t>;
  // Both round up to the smallest normal number, but with 24 bits the first would stay below it.
  EXPECT_EQ(run_from(inexact, narrow, host::bits(0x1.fffffep-127), nearest_even),
            (Result{Single::smallest_normal, inexact | underflow}));
  EXPECT_EQ(run_from(inexact, narrow, host::bits(0x1.ffffffp-127), nearest_even),
            (Result{Single::smallest_normal, inexact}));
}

TEST(Float, ZeroTimesInfinityIsInvalidEvenWithAQuietAddend) {
  EXPECT_EQ(run(fma<uint32_t>, 0U, Single::infinity, quiet_nan, up),
            (Result{Single::canonical_nan, invalid}));
  EXPECT_EQ(run(fma<uint32_t>, one, one, quiet_nan, up), (Result{Single::canonical_nan, 0}));
}

TEST(Float, ConversionToIntegersRoundsInEachMode) {
  const auto convert = to_integer<int32_t, uint32_t>;
  for (const auto& [rounding, positive, negative] : {std::tuple{nearest_even, 2, -2},
                                                     {toward_zero, 2, -2},
                                                     {down, 2, -3},
                                                     {up, 3, -2},
                                                     {nearest_away, 3, -3}}) {
    EXPECT_EQ(run(convert, single(2.5F), rounding), (Result{uint64_t(positive), inexact}));
    EXPECT_EQ(run(convert, single(-2.5F), rounding), (Result{uint64_t(negative), inexact}));
    EXPECT_EQ(run(convert, single(7.0F), rounding), (Result{7, 0}));
  }
}

TEST(Float, ConversionToIntegersSaturatesAndIsThenOnlyInvalid) {
  const auto to_word = to_integer<int32_t, uint64_t>;
  const auto to_unsigned = to_integer<uint64_t, uint32_t>;
  const auto lowest = static_cast<uint64_t>(INT32_MIN);
  EXPECT_EQ(run(to_word, host::bits(-2147483648.5), toward_zero), (Result{lowest, inexact}));
  EXPECT_EQ(run(to_word, host::bits(-2147483648.5), down), (Result{lowest, invalid}));
  EXPECT_EQ(run(to_word, host::bits(2147483647.5), toward_zero), (Result{INT32_MAX, inexact}));
  EXPECT_EQ(run(to_word, host::bits(2147483647.5), nearest_even), (Result{INT32_MAX, invalid}));
  EXPECT_EQ(run(to_unsigned, single(-0.5F), toward_zero), (Result{0, inexact}));
  EXPECT_EQ(run(to_unsigned, single(-0.5F), down), (Result{0, invalid}));
  EXPECT_EQ(run(to_unsigned, single(0x1p64F), toward_zero), (Result{UINT64_MAX, invalid}));
  EXPECT_EQ(run(to_unsigned, single(0x1p63F), up), (Result{uint64_t{1} << 63, 0}));
  EXPECT_EQ(run(to_unsigned, quiet_nan, up), (Result{UINT64_MAX, invalid}));
  EXPECT_EQ(run(to_unsigned, Single::sign | Single::infinity, up), (Result{0, invalid}));
}

TEST(Float, MinimumAndMaximumOrderZerosAndPassOverNans) {
  EXPECT_EQ(run(min<uint32_t>, 0U, Single::sign), (Result{Single::sign, 0}));
  EXPECT_EQ(run(max<uint32_t>, Single::sign, 0U), (Result{0, 0}));
  EXPECT_EQ(run(max<uint32_t>, single(-2.0F), single(-1.0F)), (Result{single(-1.0F), 0}));
  EXPECT_EQ(run(min<uint32_t>, quiet_nan, one), (Result{one, 0}));
  EXPECT_EQ(run(max<uint32_t>, one, signaling_nan), (Result{one, invalid}));
  EXPECT_EQ(run(min<uint32_t>, quiet_nan, quiet_nan), (Result{Single::canonical_nan, 0}));
}

TEST(Float, OnlyEqualityIsQuietAboutQuietNans) {
  EXPECT_EQ(run(equal<uint32_t>, quiet_nan, quiet_nan), (Result{0, 0}));
  EXPECT_EQ(run(equal<uint32_t>, one, signaling_nan), (Result{0, invalid}));
  EXPECT_EQ(run(less<uint32_t>, quiet_nan, one), (Result{0, invalid}));
  EXPECT_EQ(run(less_equal<uint32_t>, one, quiet_nan), (Result{0, invalid}));
  EXPECT_EQ(run(less<uint32_t>, Single::sign, 0U), (Result{0, 0}));
  EXPECT_EQ(run(less_equal<uint32_t>, 0U, Single::sign), (Result{1, 0}));
}

TEST(Float, EachClassHasItsBit) {
  const uint32_t in_order[] = {0xff80'0000, 0xbf80'0000,      0x8000'0001,   Single::sign, 0, 1,
                               one,         Single::infinity, signaling_nan, quiet_nan};
  for (unsigned bit = 0; bit < 10; ++bit) EXPECT_EQ(classify(in_order[bit]), 1U << bit);
}

}  // namespace
}  // namespace faultline::fp
