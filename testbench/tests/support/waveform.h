// Reads a waveform back, so that tests can look at its value changes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace faultline::test {

// A time in picoseconds, and the value from then on. A real is its bit pattern.
using Edge = std::pair<uint64_t, uint64_t>;
using Edges = std::vector<Edge>;
// From a rise to the next fall, in picoseconds.
using Stretch = std::pair<uint64_t, uint64_t>;

struct Waveform {
  std::string timescale;
  uint64_t begin = 0;
  uint64_t end = 0;
  // By dotted name below `faultline`. The first of each is its value at the beginning.
  std::map<std::string, Edges> signals;

  // Both throw for a signal that is not in the file.
  const Edges& operator[](const std::string& name) const;
  uint64_t value_at(const std::string& name, uint64_t time) const;
  // Those in which the signal is not 0. One that is still open ends with the file.
  std::vector<Stretch> stretches(const std::string& name) const;

  friend bool operator==(const Waveform&, const Waveform&) = default;
};

// Throws unless time only grows, no signal changes twice at one time, and a time closes the text.
Waveform parse_vcd(std::string_view text);
// A .vcd or .fst as GTKWave's own converters see it. Throws if they refuse it.
Waveform read_waveform(const std::string& path);

}  // namespace faultline::test
