#include "waves/wave_config.h"

#include <fmt/core.h>
#include <fnmatch.h>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"
#include "hw/core/text.h"
#include "hw/core/units.h"
#include "waves/writer.h"

namespace faultline {
namespace {

// In the order of Trigger::Kind.
const std::vector<std::string> trigger_names = {"none",      "fault",    "major", "slower",
                                                "thrashing", "conflict", "roi",   "end"};
constexpr std::string_view trigger_forms =
    "none, fault[:N], major[:N], slower:TIME, thrashing[:N], conflict[:N], roi[:N] or end";

Trigger read_trigger(std::string_view text) {
  const size_t colon = text.find(':');
  const std::string name = lower_case(trim(text.substr(0, colon)));
  const auto found = std::ranges::find(trigger_names, name.empty() ? "none" : name);
  if (found == trigger_names.end()) {
    throw InputError(quote(name) + " is no trigger" + did_you_mean(name, trigger_names));
  }

  Trigger trigger;
  trigger.kind = static_cast<Trigger::Kind>(found - trigger_names.begin());
  if (colon == std::string_view::npos) {
    if (trigger.kind == Trigger::Kind::slower) throw InputError("'slower' needs a time");
    return trigger;
  }
  const std::string_view argument = trim(text.substr(colon + 1));
  if (trigger.kind == Trigger::Kind::none || trigger.kind == Trigger::Kind::end) {
    throw InputError(quote(name) + " takes nothing after it");
  }
  if (trigger.kind == Trigger::Kind::slower) {
    trigger.latency = parse_time(argument);
  } else if ((trigger.nth = parse_count(argument)) == 0) {
    throw InputError("events are counted from 1");
  }
  return trigger;
}

bool matches(const std::string& pattern, const std::string& path) {
  return fnmatch(pattern.c_str(), path.c_str(), 0) == 0 ||
         fnmatch((pattern + ".*").c_str(), path.c_str(), 0) == 0;
}

void check_pattern(const std::string& pattern, Detail detail) {
  const auto needs = [&](std::string_view more) {
    return InputError(fmt::format("wave.signals: {} needs wave.detail = {}", quote(pattern), more));
  };
  // The RTL's nets are not known yet.
  if (pattern == "rtl" || pattern.starts_with("rtl.") || pattern.starts_with("rtl*")) {
    if (detail < Detail::rtl) throw needs("rtl");
    return;
  }
  std::vector<std::string> paths;
  bool at_more_detail = false;
  for (const SignalInfo& signal : signal_table) {
    paths.push_back(path_of(signal));
    if (!matches(pattern, paths.back())) continue;
    if (signal.detail <= detail) return;
    at_more_detail = true;
  }
  if (at_more_detail) throw needs("mmu");
  if (detail == Detail::rtl && pattern.starts_with('*')) return;
  throw InputError(fmt::format("wave.signals: {} matches none of `faultline list signals`{}",
                               quote(pattern), did_you_mean(pattern, paths)));
}

}  // namespace

void declare(Parameters& parameters, WaveConfig& config) {
  const Limits<Time> any_time{Time{}, seconds(1'000'000)};
  parameters.choice("wave.detail", config.detail, {"os", "mmu", "rtl"},
                    "Faults and disk; also every translation and DRAM access; also the RTL's nets");
  parameters.text("wave.signals", config.signals,
                  "Signals to write: scopes, names or patterns with commas between them");
  parameters.time("wave.from", config.from, any_time, "Nothing before this time is captured");
  parameters.time("wave.to", config.to, any_time, "Nor anything after this; 0 is the run's end");
  parameters.text("wave.trigger", config.trigger,
                  fmt::format("Capture only round an event: {}", trigger_forms));
  parameters.time("wave.before", config.before, any_time, "History kept from before the trigger");
  parameters.time("wave.after", config.after, any_time, "Time captured after the trigger's event");
  parameters.size("wave.max_size", config.max_size, {8 * kib, 1024 * gib},
                  "A waveform file ends before it would grow beyond this");
  parameters.size(
      "wave.perfetto_size", config.perfetto_size, {8 * kib, 1024 * gib},
      "The Perfetto trace in the folder of --out ends before it would grow beyond this");
  parameters.choice("wave.format", config.format, {"vcd", "fst"},
                    "Format of the waveform in the folder of --out");
}

void validate(const WaveConfig& config) {
  if (config.to != Time{} && config.to <= config.from) {
    throw InputError(fmt::format("wave.to ({}) must be later than wave.from ({})",
                                 format_time(config.to), format_time(config.from)));
  }
  parse_trigger(config.trigger);
  const SignalChoice choice(config.signals);
  if (choice.patterns().empty()) throw InputError("wave.signals names no signal; '*' is all");
  for (const std::string& pattern : choice.patterns()) check_pattern(pattern, detail_of(config));
}

Trigger parse_trigger(std::string_view text) {
  try {
    return read_trigger(text);
  } catch (const InputError& error) {
    throw InputError(fmt::format("wave.trigger: {} (it takes {})", error.what(), trigger_forms));
  }
}

SignalChoice::SignalChoice(std::string_view text) {
  constexpr std::string_view top = "faultline.";
  // As a TOML list, too.
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  std::string words = lower_case(text);
  for (const char separator : {' ', '"', '\''}) std::ranges::replace(words, separator, ',');
  for (const std::string& word : split(words, ',')) {
    if (!word.empty()) patterns_.push_back(word.substr(word.starts_with(top) ? top.size() : 0));
  }
}

bool SignalChoice::has(const std::string& path) const {
  return std::ranges::any_of(
      patterns_, [&](const std::string& pattern) { return matches(pattern, lower_case(path)); });
}

}  // namespace faultline
