// The table of parameters. A block keeps its settings in a plain struct, whose initial values are
// the defaults, and declares each field here once. Parsing, range checks, `faultline list` and the
// manual's reference all derive from those declarations.
//
// A Parameters object refers to the fields that were declared to it, and must not outlive them.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

// Counts and flags keep their type in JSON and TOML; a value with a unit is text, such as "64MiB".
using ParameterValue = std::variant<bool, uint64_t, double, std::string, std::vector<uint64_t>>;

enum class ParameterKind { count, size, time, frequency, real, flag, choice, text, list };

struct Parameter {
  std::string key;
  ParameterKind kind;
  std::string unit;    // "cycles", "entries", "bytes"; may be empty.
  std::string values;  // What is allowed, for people: "0 to 65536" or "lru, plru, fifo, random".
  ParameterValue default_value;
  std::string help;
  std::function<ParameterValue()> get;
  std::function<void(std::string_view)> set;  // Throws InputError.
};

// The value as --set takes it.
std::string to_text(const ParameterValue& value);

template <class T>
struct Limits {
  T min;
  T max;
};

class Parameters {
 public:
  void count(std::string key, uint64_t& field, Limits<uint64_t> limits, std::string unit,
             std::string help);
  void cycles(std::string key, Cycles& field, Limits<uint64_t> limits, std::string help);
  void size(std::string key, uint64_t& bytes, Limits<uint64_t> limits, std::string help);
  void time(std::string key, Time& field, Limits<Time> limits, std::string help);
  // For a field that holds whole nanoseconds, as the guest's do.
  void time_ns(std::string key, uint64_t& nanoseconds, Limits<Time> limits, std::string help);
  void frequency(std::string key, uint64_t& hertz, Limits<uint64_t> limits, std::string help);
  void real(std::string key, double& field, Limits<double> limits, std::string help);
  void flag(std::string key, bool& field, std::string help);
  void text(std::string key, std::string& field, std::string help);
  void list(std::string key, std::vector<uint64_t>& field, Limits<uint64_t> each, std::string help);

  // `names[i]` stands for the value i of an enumeration or an integer.
  template <class Enum>
  void choice(std::string key, Enum& field, std::vector<std::string> names, std::string help) {
    add_choice(
        std::move(key), [&field] { return static_cast<size_t>(field); },
        [&field](size_t index) { field = static_cast<Enum>(index); }, std::move(names),
        std::move(help));
  }

  // Throws InputError, naming the key: for a bad value, and for an unknown key with the nearest.
  void set(std::string_view key, std::string_view text);
  const Parameter& at(std::string_view key) const;
  const Parameter* find(std::string_view key) const;
  const std::vector<Parameter>& all() const { return parameters_; }

 private:
  void add_choice(std::string key, std::function<size_t()> get, std::function<void(size_t)> set,
                  std::vector<std::string> names, std::string help);

  std::vector<Parameter> parameters_;
};

}  // namespace faultline
