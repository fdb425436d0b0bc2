#include "hw/core/units.h"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <span>

#include "hw/core/outcome.h"
#include "hw/core/text.h"

namespace faultline {
namespace {

struct Unit {
  std::string_view name;
  uint64_t scale;
};

struct Quantity {
  std::string_view noun;
  std::string_view example;
  std::string_view smallest;
  std::span<const Unit> units;    // From the largest down; these are the ones written.
  std::span<const Unit> aliases;  // Only read.
};

constexpr uint64_t tib = 1024 * gib;
constexpr Unit bare[] = {{"", 1}};
constexpr Unit size_units[] = {{"TiB", tib}, {"GiB", gib}, {"MiB", mib}, {"KiB", kib}, {"B", 1}};
constexpr Unit size_aliases[] = {{"tb", tib}, {"t", tib},  {"gb", gib}, {"g", gib},   {"mb", mib},
                                 {"m", mib},  {"kb", kib}, {"k", kib},  {"bytes", 1}, {"", 1}};
constexpr Unit time_units[] = {{"s", seconds(1).value},
                               {"ms", milliseconds(1).value},
                               {"us", microseconds(1).value},
                               {"ns", nanoseconds(1).value},
                               {"ps", 1}};
constexpr Unit time_aliases[] = {{"\u00b5s", microseconds(1).value},
                                 {"\u03bcs", microseconds(1).value},
                                 {"sec", seconds(1).value},
                                 {"min", seconds(60).value},
                                 {"h", seconds(3600).value}};
constexpr Unit frequency_units[] = {
    {"GHz", 1'000'000'000}, {"MHz", 1'000'000}, {"kHz", 1000}, {"Hz", 1}};

constexpr Quantity a_count{"a whole number", "4096 or 1e6", "1", {}, bare};
constexpr Quantity a_size{"a size", "64MiB (B, KiB, MiB, GiB, TiB)", "1B", size_units,
                          size_aliases};
constexpr Quantity a_time{"a time", "2ms (ps, ns, us, ms, s)", "1ps", time_units, time_aliases};
constexpr Quantity a_frequency{"a frequency", "1.5GHz (Hz, kHz, MHz, GHz)", "1Hz", frequency_units,
                               bare};

// digits * 10^exponent, followed by `rest`.
struct Decimal {
  __uint128_t digits = 0;
  int exponent = 0;
  bool valid = false;
  std::string_view rest;
};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

[[noreturn]] void refuse(std::string_view text, std::string_view cause, const Quantity& quantity) {
  throw InputError(
      fmt::format("{} {}; write it like {}", quote(trim(text)), cause, quantity.example));
}

Decimal read_decimal(std::string_view text) {
  constexpr __uint128_t most_digits = __uint128_t{1} << 100;
  Decimal number;
  bool fraction = false;
  if (text.starts_with('+')) text.remove_prefix(1);
  for (; !text.empty(); text.remove_prefix(1)) {
    if (text[0] == '.' && !fraction) {
      fraction = true;
    } else if (is_digit(text[0])) {
      if (number.digits > most_digits) return {};
      number.digits = number.digits * 10 + static_cast<unsigned>(text[0] - '0');
      number.exponent -= fraction ? 1 : 0;
      number.valid = true;
    } else if (text[0] != '_' || !number.valid) {
      break;
    }
  }
  if (text.starts_with('e')) {
    text.remove_prefix(text.starts_with("e+") ? 2 : 1);
    int16_t exponent = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), exponent);
    if (error != std::errc{}) return {};
    number.exponent += exponent;
    text = {end, text.end()};
  }
  number.rest = text;
  return number;
}

// Documents put a no-break space, wide or narrow, before a unit.
std::string_view skip_space(std::string_view text) {
  for (const std::string_view space : {"\u00a0", "\u202f"}) {
    if (text.starts_with(space)) text.remove_prefix(space.size());
  }
  return trim(text);
}

uint64_t scale_of(std::string_view name, const Quantity& quantity) {
  for (const auto& units : {quantity.units, quantity.aliases}) {
    for (const Unit& unit : units) {
      if (lower_case(unit.name) == name) return unit.scale;
    }
  }
  return 0;
}

uint64_t multiply_out(Decimal number, uint64_t scale, std::string_view text,
                      const Quantity& quantity) {
  __uint128_t value = 0;
  if (__builtin_mul_overflow(number.digits, __uint128_t{scale}, &value)) {
    refuse(text, "is too large", quantity);
  }
  for (; number.exponent < 0 && value != 0; ++number.exponent, value /= 10) {
    if (value % 10 != 0) {
      refuse(text, fmt::format("is not a whole multiple of {}", quantity.smallest), quantity);
    }
  }
  for (; number.exponent > 0 && value <= UINT64_MAX; --number.exponent) value *= 10;
  if (value > UINT64_MAX) refuse(text, "is too large", quantity);
  return static_cast<uint64_t>(value);
}

uint64_t parse(std::string_view text, const Quantity& quantity) {
  const std::string lower = lower_case(trim(text));
  if (lower.starts_with('-')) refuse(text, "is negative", quantity);
  if (lower.find(',') != std::string::npos) {
    refuse(text, "has a comma, which could mark decimals or thousands", quantity);
  }
  if (lower.starts_with("0x") && scale_of("", quantity) == 1) {
    uint64_t value = 0;
    const char* end = lower.data() + lower.size();
    const auto read = std::from_chars(lower.data() + 2, end, value, 16);
    if (read.ec == std::errc{} && read.ptr == end) return value;
  }
  const Decimal number = read_decimal(lower);
  const std::string_view unit = skip_space(number.rest);
  const uint64_t scale = scale_of(unit, quantity);
  if (number.valid && scale != 0) return multiply_out(number, scale, text, quantity);
  if (!number.valid || !unit.empty())
    refuse(text, fmt::format("is not {}", quantity.noun), quantity);
  if (number.digits != 0) refuse(text, "has no unit", quantity);
  return 0;
}

// In the largest unit that leaves at least 1 and at most `decimals` places.
std::string format(uint64_t value, const Quantity& quantity, int decimals) {
  const auto shift = static_cast<uint64_t>(std::pow(10, decimals));
  for (const Unit& unit : quantity.units) {
    const uint64_t rest = value % unit.scale * shift;
    if (value < unit.scale || rest % unit.scale != 0) continue;
    std::string fraction = fmt::format(".{:0{}}", rest / unit.scale, decimals);
    fraction.erase(fraction.find_last_not_of(".0") + 1);
    return fmt::format("{}{}{}", value / unit.scale, fraction, unit.name);
  }
  return "0";
}

}  // namespace

uint64_t parse_count(std::string_view text) { return parse(text, a_count); }
uint64_t parse_size(std::string_view text) { return parse(text, a_size); }
Time parse_time(std::string_view text) { return Time{parse(text, a_time)}; }
uint64_t parse_frequency(std::string_view text) { return parse(text, a_frequency); }

double parse_real(std::string_view text) {
  std::string_view digits = trim(text);
  if (digits.starts_with('+') && !digits.starts_with("+-")) digits.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
  const std::string_view rest = skip_space({end, digits.end()});
  if (error != std::errc{} || !std::isfinite(value) || !(rest.empty() || rest == "%")) {
    throw InputError(fmt::format("{} is not a number; write it like 0.02 or 2%", quote(text)));
  }
  return rest.empty() ? value : value / 100;
}

bool parse_flag(std::string_view text) {
  const std::string word = lower_case(trim(text));
  if (word == "true" || word == "on" || word == "yes" || word == "1") return true;
  if (word == "false" || word == "off" || word == "no" || word == "0") return false;
  throw InputError(fmt::format("{} is neither true nor false", quote(text)));
}

std::string format_size(uint64_t bytes) { return format(bytes, a_size, 0); }
std::string format_time(Time time) { return format(time.value, a_time, 3); }
std::string format_frequency(uint64_t hertz) { return format(hertz, a_frequency, 3); }

std::string with_separators(uint64_t count) {
  std::string digits = std::to_string(count);
  for (size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, 1, ',');
  return digits;
}

std::string readable_ns(double nanoseconds) {
  for (const Unit& unit : time_units) {
    const double value = nanoseconds * 1000 / static_cast<double>(unit.scale);
    if (std::abs(value) >= 9999.5) return fmt::format("{:.0f} {}", value, unit.name);
    if (std::abs(value) >= 1) return fmt::format("{:.4g} {}", value, unit.name);
  }
  return "0 ns";
}

}  // namespace faultline
