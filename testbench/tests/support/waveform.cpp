#include "testbench/tests/support/waveform.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

#include "testbench/tests/support/process.h"

namespace faultline::test {
namespace {

std::string words_until_end(std::istream& text) {
  std::string words;
  for (std::string word; text >> word && word != "$end";) words += word;
  return words;
}

// Returns the signals by their identifier codes.
std::map<std::string, Edges*> read_definitions(std::istream& text, Waveform& waveform) {
  std::map<std::string, Edges*> by_code;
  std::vector<std::string> scopes;
  for (std::string word; text >> word && word != "$enddefinitions";) {
    std::string type, bits, code, name;
    if (word == "$scope") {
      text >> type >> name;
      scopes.push_back(name);
    } else if (word == "$upscope") {
      scopes.pop_back();
    } else if (word == "$var") {
      text >> type >> bits >> code >> name;
      if (scopes.at(0) != "faultline") throw std::runtime_error("the top scope is " + scopes[0]);
      for (size_t depth = scopes.size() - 1; depth > 0; --depth) name = scopes[depth] + "." + name;
      by_code[code] = &waveform.signals[name];
    }
    const std::string rest = words_until_end(text);
    if (word == "$timescale") waveform.timescale = rest;
  }
  return by_code;
}

uint64_t value_of(const std::string& word) {
  if (word[0] == 'r') return __builtin_bit_cast(uint64_t, std::stod(word.substr(1)));
  return std::stoull(word.substr(1), nullptr, 2);
}

std::string convert(const Arguments& command) {
  ProcessResult result = run_process(command);
  if (result.status != 0) throw std::runtime_error(command[0] + " failed: " + result.err);
  return std::move(result.out);
}

}  // namespace

const Edges& Waveform::operator[](const std::string& name) const {
  if (!signals.contains(name)) throw std::runtime_error("the waveform has no " + name);
  return signals.at(name);
}

uint64_t Waveform::value_at(const std::string& name, uint64_t time) const {
  const Edges& edges = (*this)[name];
  const auto after = std::ranges::upper_bound(edges, Edge{time, UINT64_MAX});
  if (after == edges.begin()) throw std::runtime_error("the waveform begins later");
  return (after - 1)->second;
}

std::vector<Stretch> Waveform::stretches(const std::string& name) const {
  std::vector<Stretch> found;
  bool high = false;
  for (const auto& [time, value] : (*this)[name]) {
    if (value != 0 && !high) found.emplace_back(time, end);
    if (value == 0 && high) found.back().second = time;
    high = value != 0;
  }
  return found;
}

Waveform parse_vcd(std::string_view vcd) {
  std::istringstream text{std::string(vcd)};
  Waveform waveform;
  const std::map<std::string, Edges*> by_code = read_definitions(text, waveform);
  bool begun = false;
  bool closed = false;
  for (std::string word; text >> word;) {
    if (word == "$comment") words_until_end(text);
    if (word[0] == '$') continue;
    closed = word[0] == '#';
    if (closed) {
      const uint64_t time = std::stoull(word.substr(1));
      if (begun && time <= waveform.end) throw std::runtime_error("time does not grow at " + word);
      if (!std::exchange(begun, true)) waveform.begin = time;
      waveform.end = time;
      continue;
    }
    std::string code = word.substr(1);
    if (word[0] == 'b' || word[0] == 'r') {
      text >> code;
    } else {
      word = std::string("b") + word[0];
    }
    Edges& edges = *by_code.at(code);
    if (!edges.empty() && edges.back().first == waveform.end) {
      throw std::runtime_error("two changes of one signal at " + std::to_string(waveform.end));
    }
    edges.emplace_back(waveform.end, value_of(word));
  }
  if (!closed) throw std::runtime_error("no time closes the waveform");
  return waveform;
}

Waveform read_waveform(const std::string& path) {
  if (path.ends_with(".fst")) return parse_vcd(convert({"fst2vcd", path}));
  const TempFolder folder;
  convert({"vcd2fst", path, folder / "wave.fst"});
  return read_waveform(folder / "wave.fst");
}

}  // namespace faultline::test
