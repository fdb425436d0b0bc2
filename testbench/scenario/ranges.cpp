#include "testbench/scenario/ranges.h"

#include <fmt/core.h>

#include <cmath>
#include <optional>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/units.h"

namespace faultline {
namespace {

// A long double holds every 64-bit count exactly.
using Number = long double;

struct Notation {
  Number (*parse)(std::string_view);
  std::string (*format)(Number);
};

uint64_t whole(Number value) {
  return static_cast<uint64_t>(std::min<Number>(std::round(value), UINT64_MAX));
}

// A range is in the first of these that reads its ends and its step.
constexpr Notation notations[] = {
    {[](std::string_view text) -> Number { return parse_count(text); },
     [](Number value) { return std::to_string(whole(value)); }},
    {[](std::string_view text) -> Number { return parse_size(text); },
     [](Number value) { return format_size(whole(value)); }},
    {[](std::string_view text) -> Number { return parse_time(text).value; },
     [](Number value) { return format_time(Time{whole(value)}); }},
    {[](std::string_view text) -> Number { return parse_frequency(text); },
     [](Number value) { return format_frequency(whole(value)); }},
    {[](std::string_view text) -> Number { return parse_real(text); },
     [](Number value) { return fmt::format("{:.12g}", static_cast<double>(value)); }},
};

struct RangeText {
  std::string_view first;
  std::string_view last;
  std::string_view step = "1";
  bool multiplies = false;
};

struct Range {
  const Notation* notation;
  Number first;
  Number last;
  Number step;
};

[[noreturn]] void refuse(std::string_view item, std::string_view cause) {
  throw InputError(
      fmt::format("the range {} {}; write it like 16..512*2 or 1ms..10ms+1ms", quote(item), cause));
}

[[noreturn]] void refuse_length(std::string_view text) {
  throw InputError(fmt::format("{} has more values than the limit of {} points", quote(text),
                               with_separators(most_sweep_points)));
}

RangeText take_apart(std::string_view item) {
  const size_t dots = item.find("..");
  RangeText range{item.substr(0, dots), item.substr(dots + 2)};
  for (size_t at = 1; at < range.last.size(); ++at) {
    const bool in_exponent = range.last[at - 1] == 'e' || range.last[at - 1] == 'E';
    range.multiplies = range.last[at] == '*';
    if (range.multiplies || (range.last[at] == '+' && !in_exponent)) {
      range.step = range.last.substr(at + 1);
      range.last = range.last.substr(0, at);
      return range;
    }
  }
  range.step = {};
  return range;
}

std::optional<Range> read(const RangeText& text) {
  for (const Notation& notation : notations) {
    try {
      const Number step = text.multiplies ? parse_real(text.step) : notation.parse(text.step);
      return Range{&notation, notation.parse(text.first), notation.parse(text.last), step};
    } catch (const InputError&) {
      continue;
    }
  }
  return std::nullopt;
}

std::vector<std::string> expand_range(std::string_view item) {
  RangeText text = take_apart(item);
  const bool has_step = text.step.data() != nullptr;
  if (!has_step) text.step = "1";
  const std::optional<Range> range = read(text);
  if (!has_step && (!range || range->notation != notations)) refuse(item, "needs a step");
  if (!range) refuse(item, "does not have numbers of one kind for its ends and its step");
  if (range->last < range->first) refuse(item, "ends before it starts");
  if (text.multiplies ? range->step <= 1 || range->first <= 0 : range->step <= 0) {
    refuse(item, "never grows");
  }
  const Number steps = text.multiplies
                           ? std::log(range->last / range->first) / std::log(range->step)
                           : (range->last - range->first) / range->step;
  if (steps >= most_sweep_points) refuse_length(item);
  // Rounding must not cost the last value of 0..0.3+0.1.
  const bool exact = !text.multiplies && range->notation != std::end(notations) - 1;
  const auto count = static_cast<size_t>(exact ? steps : steps + 1e-12L * (steps + 1)) + 1;
  std::vector<std::string> values;
  for (size_t index = 0; index < count; ++index) {
    std::string value =
        range->notation->format(text.multiplies ? range->first * std::pow(range->step, index)
                                                : range->first + range->step * index);
    if (values.empty() || values.back() != value) values.push_back(std::move(value));
  }
  return values;
}

}  // namespace

std::vector<std::string> expand_item(std::string_view item) {
  item = trim(item);
  if (item.empty()) throw InputError("a value is empty; write them like 16,32,64");
  const bool is_range = item[0] >= '0' && item[0] <= '9' && item.find("..") != item.npos &&
                        item.find('/') == item.npos;
  return is_range ? expand_range(item) : std::vector{std::string(item)};
}

std::vector<std::string> expand_values(std::string_view text) {
  std::vector<std::string> values;
  int open_brackets = 0;
  for (size_t start = 0, at = 0; at <= text.size(); ++at) {
    if (at < text.size()) {
      open_brackets += static_cast<int>(text[at] == '[') - static_cast<int>(text[at] == ']');
      if (text[at] != ',' || open_brackets > 0) continue;
    }
    for (std::string& value : expand_item(text.substr(start, at - start))) {
      values.push_back(std::move(value));
    }
    if (values.size() > most_sweep_points) refuse_length(text);
    start = at + 1;
  }
  return values;
}

}  // namespace faultline
