// Decides which part of the run reaches the files: a window of time, and within it the stretch
// round a trigger. While it waits for the trigger it keeps a bounded history, as a logic analyser
// does.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "waves/wave_config.h"
#include "waves/writer.h"

namespace faultline {

struct WaveSummary {
  std::vector<std::string> notes;
  std::vector<std::string> errors;  // One for each file that could not be written.
};

class Capture {
 public:
  static constexpr size_t history_changes = size_t{1} << 20;
  static constexpr size_t history_faults = size_t{1} << 16;

  // kernel.thrashing rises `thrashing_window` after the onset that it reports.
  Capture(const WaveConfig& config, Time thrashing_window);

  void add(std::unique_ptr<Writer> writer) { writers_.push_back(std::move(writer)); }

  // As a Writer's, but `start` stands at time 0 with every value 0.
  void start(std::span<const Variable> variables);
  void change(const Change& change);
  void fault(const FaultSpan& fault);
  void process_named(uint32_t pid, std::string_view name);
  WaveSummary finish(Time end);

  // Nothing more will reach the files.
  bool over() const { return state_ == State::closed; }

 private:
  enum class State : uint8_t { armed, due, open, closed };

  void watch(const Change& change);
  bool is_trigger(const FaultSpan& fault) const;
  void fire_if_nth(Time event_begin, Time event_end);
  void remember(const Change& change);
  void pass(const Change& change);
  void pass_faults(Time until);
  void open();
  void close(Time at);

  WaveConfig config_;
  Trigger trigger_;
  Time thrashing_window_;
  std::vector<std::unique_ptr<Writer>> writers_;
  std::span<const Variable> variables_;

  State state_;
  Time from_;
  Time to_;
  uint64_t events_ = 0;
  bool in_region_ = false;  // The capture goes on until the region of interest ends.

  std::vector<uint64_t> values_;  // Before the history, or before the opening.
  std::deque<Change> history_;
  Time forgotten_until_;
  std::deque<FaultSpan> faults_;  // Those that the changes have not caught up with, or history.
  WaveSummary summary_;
};

}  // namespace faultline
