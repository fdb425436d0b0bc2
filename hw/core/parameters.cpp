#include "hw/core/parameters.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/units.h"

namespace faultline {
namespace {

using Formatter = std::string (*)(uint64_t);
using Parser = std::function<uint64_t(std::string_view)>;

std::string format_count(uint64_t count) { return std::to_string(count); }

std::string format_picoseconds(uint64_t time) {
  return Time{time} == Time::never() ? "never" : format_time(Time{time});
}

uint64_t parse_picoseconds(std::string_view text) {
  return lower_case(trim(text)) == "never" ? Time::never().value : parse_time(text).value;
}

std::string describe(Limits<uint64_t> limits, Formatter format) {
  if (limits.max == UINT64_MAX) return format(limits.min) + " or more";
  return format(limits.min) + " to " + format(limits.max);
}

[[noreturn]] void out_of_range(std::string_view text, const std::string& allowed) {
  throw InputError(fmt::format("{} is out of range; it takes {}", quote(trim(text)), allowed));
}

Parser within(Limits<uint64_t> limits, Parser parse, Formatter format) {
  return [=](std::string_view text) {
    const uint64_t value = parse(text);
    if (value < limits.min || value > limits.max) out_of_range(text, describe(limits, format));
    return value;
  };
}

// A count may be followed by its own unit, as in "4 cycles".
Parser count_of(const std::string& unit) {
  return [unit](std::string_view text) {
    text = trim(text);
    if (lower_case(text).ends_with(unit)) text.remove_suffix(unit.size());
    return parse_count(text);
  };
}

// Completes `parameter` for a whole number that is written with a unit.
Parameter with_unit(Parameter parameter, uint64_t& field, Limits<uint64_t> limits,
                    const Parser& parse, Formatter format) {
  parameter.values = describe(limits, format);
  parameter.get = [&field, format] { return format(field); };
  parameter.set = [&field, read = within(limits, parse, format)](std::string_view text) {
    field = read(text);
  };
  return parameter;
}

Parameter named(std::string key, ParameterKind kind, std::string unit, std::string help) {
  return {std::move(key), kind, std::move(unit), {}, {}, std::move(help), {}, {}};
}

void add(std::vector<Parameter>& parameters, Parameter parameter) {
  if (std::ranges::count(parameters, parameter.key, &Parameter::key) != 0) {
    throw std::logic_error("the parameter " + parameter.key + " is declared twice");
  }
  parameter.default_value = parameter.get();
  parameters.push_back(std::move(parameter));
}

std::vector<uint64_t> parse_list(std::string_view text, const Parser& parse) {
  text = trim(text);
  if (text.starts_with('[') && text.ends_with(']')) text = trim(text.substr(1, text.size() - 2));
  std::vector<uint64_t> values;
  if (text.empty()) return values;
  for (const std::string& item : split(text, ',')) values.push_back(parse(item));
  return values;
}

}  // namespace

std::string to_text(const ParameterValue& value) {
  if (const auto* text = std::get_if<std::string>(&value)) return *text;
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* count = std::get_if<uint64_t>(&value)) return format_count(*count);
  if (const auto* real = std::get_if<double>(&value)) return fmt::format("{}", *real);
  std::vector<std::string> items;
  for (const uint64_t item : std::get<std::vector<uint64_t>>(value)) {
    items.push_back(format_count(item));
  }
  return "[" + join(items, ", ") + "]";
}

void Parameters::count(std::string key, uint64_t& field, Limits<uint64_t> limits, std::string unit,
                       std::string help) {
  const Parser parse = count_of(unit);
  Parameter parameter =
      with_unit(named(std::move(key), ParameterKind::count, std::move(unit), std::move(help)),
                field, limits, parse, format_count);
  parameter.get = [&field] { return field; };
  add(parameters_, std::move(parameter));
}

void Parameters::cycles(std::string key, Cycles& field, Limits<uint64_t> limits, std::string help) {
  count(std::move(key), field.value, limits, "cycles", std::move(help));
}

void Parameters::size(std::string key, uint64_t& bytes, Limits<uint64_t> limits, std::string help) {
  add(parameters_, with_unit(named(std::move(key), ParameterKind::size, "bytes", std::move(help)),
                             bytes, limits, parse_size, format_size));
}

void Parameters::time(std::string key, Time& field, Limits<Time> limits, std::string help) {
  add(parameters_,
      with_unit(named(std::move(key), ParameterKind::time, "", std::move(help)), field.value,
                {limits.min.value, limits.max.value}, parse_picoseconds, format_picoseconds));
}

void Parameters::time_ns(std::string key, uint64_t& nanoseconds, Limits<Time> limits,
                         std::string help) {
  const Parser parse = [](std::string_view text) {
    const uint64_t time = parse_time(text).value;
    if (time % 1000 != 0) throw InputError(quote(text) + " is not a whole multiple of 1ns");
    return time / 1000;
  };
  add(parameters_, with_unit(named(std::move(key), ParameterKind::time, "", std::move(help)),
                             nanoseconds, {limits.min.value / 1000, limits.max.value / 1000}, parse,
                             [](uint64_t time) { return format_time(Time{time} * 1000); }));
}

void Parameters::frequency(std::string key, uint64_t& hertz, Limits<uint64_t> limits,
                           std::string help) {
  add(parameters_, with_unit(named(std::move(key), ParameterKind::frequency, "", std::move(help)),
                             hertz, limits, parse_frequency, format_frequency));
}

void Parameters::real(std::string key, double& field, Limits<double> limits, std::string help) {
  Parameter parameter = named(std::move(key), ParameterKind::real, "", std::move(help));
  parameter.values = fmt::format("{} to {}", limits.min, limits.max);
  parameter.get = [&field] { return field; };
  parameter.set = [&field, limits, allowed = parameter.values](std::string_view text) {
    const double value = parse_real(text);
    if (value < limits.min || value > limits.max) out_of_range(text, allowed);
    field = value;
  };
  add(parameters_, std::move(parameter));
}

void Parameters::flag(std::string key, bool& field, std::string help) {
  Parameter parameter = named(std::move(key), ParameterKind::flag, "", std::move(help));
  parameter.values = "true, false";
  parameter.get = [&field] { return field; };
  parameter.set = [&field](std::string_view text) { field = parse_flag(text); };
  add(parameters_, std::move(parameter));
}

void Parameters::text(std::string key, std::string& field, std::string help) {
  Parameter parameter = named(std::move(key), ParameterKind::text, "", std::move(help));
  parameter.values = "text";
  parameter.get = [&field] { return field; };
  parameter.set = [&field](std::string_view text) { field = text; };
  add(parameters_, std::move(parameter));
}

void Parameters::list(std::string key, std::vector<uint64_t>& field, Limits<uint64_t> each,
                      std::string help) {
  Parameter parameter = named(std::move(key), ParameterKind::list, "", std::move(help));
  parameter.values = "a list, each " + describe(each, format_count);
  parameter.get = [&field] { return field; };
  parameter.set = [&field, read = within(each, parse_count, format_count)](std::string_view text) {
    field = parse_list(text, read);
  };
  add(parameters_, std::move(parameter));
}

void Parameters::add_choice(std::string key, std::function<size_t()> get,
                            std::function<void(size_t)> set, std::vector<std::string> names,
                            std::string help) {
  Parameter parameter = named(std::move(key), ParameterKind::choice, "", std::move(help));
  parameter.values = join(names, ", ");
  parameter.get = [get = std::move(get), names] { return names.at(get()); };
  parameter.set = [set = std::move(set), names = std::move(names)](std::string_view text) {
    std::string word = lower_case(trim(text));
    std::ranges::replace(word, '_', '-');
    for (size_t index = 0; index < names.size(); ++index) {
      std::string name = lower_case(names[index]);
      std::ranges::replace(name, '_', '-');
      if (name == word) return set(index);
    }
    throw InputError(fmt::format("{} is not one of {}", quote(text), join(names, ", ")));
  };
  add(parameters_, std::move(parameter));
}

void Parameters::set(std::string_view key, std::string_view text) {
  const Parameter& parameter = at(key);
  try {
    parameter.set(text);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", parameter.key, error.what()));
  }
}

const Parameter& Parameters::at(std::string_view key) const {
  if (const Parameter* parameter = find(key)) return *parameter;
  std::vector<std::string> keys;
  for (const Parameter& parameter : parameters_) keys.push_back(parameter.key);
  const std::string hint = did_you_mean(key, keys);
  throw InputError(fmt::format("unknown parameter {}{}", quote(key),
                               hint.empty() ? "; `faultline list parameters` shows all" : hint));
}

const Parameter* Parameters::find(std::string_view key) const {
  const auto found = std::ranges::find(parameters_, key, &Parameter::key);
  return found != parameters_.end() ? &*found : nullptr;
}

}  // namespace faultline
