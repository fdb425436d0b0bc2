#include "waves/capture.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "hw/core/outcome.h"
#include "hw/core/units.h"

namespace faultline {
namespace {

using Kind = Trigger::Kind;

Time earlier_by(Time at, Time amount) { return at - std::min(at, amount); }

}  // namespace

Capture::Capture(const WaveConfig& config, Time thrashing_window)
    : config_(config),
      trigger_(parse_trigger(config.trigger)),
      thrashing_window_(thrashing_window),
      state_(trigger_.kind == Kind::none ? State::due : State::armed),
      from_(config.from),
      to_(config.to == Time{} ? Time::never() : config.to) {}

void Capture::start(std::span<const Variable> variables) {
  variables_ = variables;
  values_.resize(variables.size());
}

void Capture::change(const Change& change) {
  watch(change);
  if (state_ == State::armed) {
    remember(change);
  } else {
    pass(change);
  }
}

void Capture::fault(const FaultSpan& fault) {
  if (state_ == State::closed || fault.retry <= from_) return;
  if (state_ == State::armed && faults_.size() == history_faults) faults_.pop_front();
  faults_.push_back(fault);
  if (state_ == State::armed && is_trigger(fault)) fire_if_nth(fault.trap, fault.retry);
}

void Capture::process_named(uint32_t pid, std::string_view name) {
  if (state_ == State::closed) return;
  for (const auto& writer : writers_) writer->process_named(pid, name);
}

WaveSummary Capture::finish(Time end) {
  if (state_ == State::armed && trigger_.kind == Kind::end) {
    fire_if_nth(std::min(end, to_), std::min(end, to_));
  }
  const Time last = std::min(end, to_);
  const Time last_instant = earlier_by(last, picoseconds(1));
  if (state_ == State::armed) {
    summary_.notes.push_back(fmt::format(
        "wave.trigger = {} never fired, so the waveform holds only last values", config_.trigger));
    for (const Change& change : history_) values_[change.variable] = change.value;
    from_ = last_instant;
  } else if (from_ >= last) {
    summary_.notes.push_back(
        fmt::format("the run ended at {}, before wave.from, so the waveform holds only last values",
                    readable(end)));
    from_ = last_instant;
  }
  if (state_ != State::closed) close(last);
  return summary_;
}

// Triggers that are rises of a signal.
void Capture::watch(const Change& change) {
  if (in_region_ && change.is(Signal::kernel_roi)) {
    in_region_ = false;
    to_ = std::min(to_, change.at + config_.after + picoseconds(1));
  }
  if (state_ != State::armed || change.value == 0) return;
  if (trigger_.kind == Kind::thrashing && change.is(Signal::kernel_thrashing)) {
    fire_if_nth(std::max(earlier_by(change.at, thrashing_window_), std::min(from_, change.at)),
                change.at);
  } else if (trigger_.kind == Kind::conflict && change.is(Signal::disk_conflict)) {
    fire_if_nth(change.at, change.at);
  } else if (trigger_.kind == Kind::roi && change.is(Signal::kernel_roi)) {
    fire_if_nth(change.at, Time::never());
    in_region_ = state_ != State::armed;
  }
}

bool Capture::is_trigger(const FaultSpan& fault) const {
  return trigger_.kind == Kind::fault ||
         (trigger_.kind == Kind::major && fault.type == FaultType::major) ||
         (trigger_.kind == Kind::slower && fault.retry - fault.trap > trigger_.latency);
}

void Capture::fire_if_nth(Time event_begin, Time event_end) {
  if (event_begin < from_ || event_begin > to_ || ++events_ < trigger_.nth) return;
  summary_.notes.push_back(
      fmt::format("wave.trigger = {} fired at {}", config_.trigger, readable(event_begin)));
  // The extra picosecond at each end keeps the event's own edges in the file.
  from_ = std::max(from_, earlier_by(event_begin, config_.before + picoseconds(1)));
  if (event_end != Time::never()) to_ = std::min(to_, event_end + config_.after + picoseconds(1));
  if (forgotten_until_ > from_) {
    from_ = std::min(forgotten_until_, earlier_by(to_, picoseconds(1)));
    summary_.notes.push_back(fmt::format("the history holds {} changes, so it begins only at {}",
                                         with_separators(history_changes), readable(from_)));
  }
  state_ = State::due;
  for (const Change& change : std::exchange(history_, {})) pass(change);
}

void Capture::remember(const Change& change) {
  if (change.at >= to_) return;
  if (change.at <= from_) {
    values_[change.variable] = change.value;
    return;
  }
  history_.push_back(change);
  if (history_.size() <= history_changes) return;
  values_[history_.front().variable] = history_.front().value;
  forgotten_until_ = history_.front().at;
  history_.pop_front();
}

void Capture::pass(const Change& change) {
  if (state_ == State::closed) return;
  if (change.at >= to_) return close(to_);
  if (state_ == State::due) {
    if (change.at <= from_) {
      values_[change.variable] = change.value;
      return;
    }
    open();
  }
  pass_faults(change.at);
  for (const auto& writer : writers_) writer->change(change);
}

void Capture::pass_faults(Time until) {
  for (; !faults_.empty() && faults_.front().retry <= until; faults_.pop_front()) {
    if (faults_.front().retry <= from_) continue;
    for (const auto& writer : writers_) writer->fault(faults_.front());
  }
}

void Capture::open() {
  state_ = State::open;
  for (const auto& writer : writers_) writer->begin(variables_, from_, values_);
}

void Capture::close(Time at) {
  if (state_ != State::open) open();
  pass_faults(at);
  state_ = State::closed;
  for (const auto& writer : writers_) {
    try {
      std::string note = writer->end(at);
      if (!note.empty()) summary_.notes.push_back(std::move(note));
    } catch (const InputError& error) {
      summary_.errors.emplace_back(error.what());
    }
  }
}

}  // namespace faultline
