#include "waves/writer.h"

#include <fmt/core.h>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/units.h"

namespace faultline {

WriterMaker writer_for(const std::string& path) {
  const std::string name = lower_case(path);
  if (name.ends_with(".vcd")) return vcd_writer;
  if (name.ends_with(".fst")) return fst_writer;
  if (name.ends_with(".json")) return perfetto_writer;
  throw InputError(fmt::format(
      "{} names no waveform format; end it in .vcd, .fst, or .json for Perfetto", quote(path)));
}

std::string path_of(const SignalInfo& signal) {
  return fmt::format("{}.{}", signal.scope, signal.name);
}

std::map<uint64_t, std::string> states_of(Signal signal) {
  const std::string_view text = signal_table[static_cast<size_t>(signal)].states;
  std::map<uint64_t, std::string> states;
  if (text.empty()) return states;
  uint64_t value = 0;
  for (const std::string& word : split(text, ' ')) {
    const std::vector<std::string> parts = split(word, '=');
    if (parts.size() == 2) value = parse_count(parts.front());
    states[value++] = parts.back();
  }
  return states;
}

std::string declared_name(const Variable& variable) {
  const std::string name = variable.path.substr(variable.path.rfind('.') + 1);
  return variable.bits > 1 ? fmt::format("{} [{}:0]", name, variable.bits - 1) : name;
}

std::string readable(Time time) { return readable_ns(static_cast<double>(time.value) / 1000); }

std::string cut_short_note(const std::string& path, Time at) {
  return fmt::format("{} ends at {}", path, readable(at));
}

void walk_scopes(std::span<const Variable> variables, const ScopeVisitor& visitor) {
  std::map<std::vector<std::string>, std::vector<uint32_t>> by_scope;
  for (uint32_t i = 0; i < variables.size(); ++i) {
    if (!variables[i].chosen) continue;
    std::vector<std::string> scope = split(variables[i].path, '.');
    scope.pop_back();
    by_scope[scope].push_back(i);
  }

  visitor.enter(std::string(top_scope));
  std::vector<std::string> open;
  for (const auto& [scope, members] : by_scope) {
    const auto shared = static_cast<size_t>(std::ranges::mismatch(open, scope).in1 - open.begin());
    for (; open.size() > shared; open.pop_back()) visitor.leave();
    while (open.size() < scope.size()) visitor.enter(open.emplace_back(scope[open.size()]));
    for (const uint32_t member : members) visitor.visit(member);
  }
  for (size_t depth = 0; depth <= open.size(); ++depth) visitor.leave();
}

}  // namespace faultline
