// What stands at the end of the waveform pipeline: something that is given changes in order of
// time.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "hw/core/signals.h"

namespace faultline {

// The signals of the table are the first variables, by their number, and the RTL's nets follow.
struct Variable {
  std::string path;    // Dotted, below the top scope.
  unsigned bits = 1;   // 0 for a real.
  bool chosen = true;  // By wave.detail and wave.signals.
};

struct Change {
  Time at;
  uint64_t value = 0;
  uint32_t variable = 0;

  bool is(Signal signal) const { return variable == static_cast<uint32_t>(signal); }
  double real() const { return __builtin_bit_cast(double, value); }
};

class Writer {
 public:
  virtual ~Writer() = default;

  // Called once. `variables` stays as it is until the end.
  virtual void begin(std::span<const Variable> variables, Time at,
                     std::span<const uint64_t> values) = 0;
  // After the beginning and in order of time. Each is a real change, and the only one of its
  // variable at its time.
  virtual void change(const Change& change) = 0;
  // Called once, with a time after every change. Returns what the user should be told, if anything.
  // Throws InputError if the file could not be written.
  virtual std::string end(Time at) = 0;

  // In the order in which they ended, and not in step with the changes.
  virtual void fault(const FaultSpan& /*fault*/) {}
  // Also before the beginning.
  virtual void process_named(uint32_t /*pid*/, std::string_view /*name*/) {}
};

// Each creates its file at once, or throws InputError. No file grows beyond `max_size`, unless its
// header alone does.
std::unique_ptr<Writer> vcd_writer(const std::string& path, uint64_t max_size);
std::unique_ptr<Writer> fst_writer(const std::string& path, uint64_t max_size);
std::unique_ptr<Writer> perfetto_writer(const std::string& path, uint64_t max_size);
// A save file for the waveform at `wave_path`, with its names of states in `states_folder`, which
// must exist. All three paths are absolute.
std::unique_ptr<Writer> gtkwave_writer(const std::string& path, const std::string& wave_path,
                                       const std::string& states_folder);

using WriterMaker = std::unique_ptr<Writer> (*)(const std::string& path, uint64_t max_size);
// By the ending of `path`. Throws InputError.
WriterMaker writer_for(const std::string& path);

// What writers share.

constexpr std::string_view top_scope = "faultline";

std::string path_of(const SignalInfo& signal);
// By value; empty if its values are plain numbers.
std::map<uint64_t, std::string> states_of(Signal signal);
// The name with its range of bits, as in "pid [31:0]".
std::string declared_name(const Variable& variable);
std::string readable(Time time);
std::string cut_short_note(const std::string& path, Time at);

struct ScopeVisitor {
  std::function<void(const std::string& scope)> enter;
  std::function<void(uint32_t variable)> visit;
  std::function<void()> leave;
};
// Goes through the chosen variables scope by scope, from the top one down.
void walk_scopes(std::span<const Variable> variables, const ScopeVisitor& visitor);

}  // namespace faultline
