// The wave.* parameters: which signals are captured, over which part of the run.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "hw/core/signals.h"

namespace faultline {

class Parameters;

enum class WaveDetail : uint8_t { os, mmu, rtl };
enum class WaveFormat : uint8_t { vcd, fst };

struct WaveConfig {
  WaveDetail detail = WaveDetail::os;
  std::string signals = "*";
  Time from;
  Time to;  // 0 is the end of the run.
  std::string trigger = "none";
  Time before = milliseconds(20);
  Time after = milliseconds(20);
  uint64_t max_size = gib;
  uint64_t perfetto_size = 16 * mib;
  WaveFormat format = WaveFormat::vcd;
};

void declare(Parameters& parameters, WaveConfig& config);
void validate(const WaveConfig& config);

constexpr Detail detail_of(const WaveConfig& config) {
  return static_cast<Detail>(static_cast<int>(Detail::os) + static_cast<int>(config.detail));
}

struct Trigger {
  enum class Kind : uint8_t { none, fault, major, slower, thrashing, conflict, roi, end };

  Kind kind = Kind::none;
  uint64_t nth = 1;
  Time latency;  // For `slower`.
};

// Reads wave.trigger. Throws InputError.
Trigger parse_trigger(std::string_view text);

// Reads wave.signals: shell patterns with commas between them. A scope's name stands for all of it.
class SignalChoice {
 public:
  explicit SignalChoice(std::string_view text);

  // `path` is "scope.name".
  bool has(const std::string& path) const;
  const std::vector<std::string>& patterns() const { return patterns_; }

 private:
  std::vector<std::string> patterns_;
};

}  // namespace faultline
