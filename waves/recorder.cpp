#include "waves/recorder.h"

#include <fmt/core.h>

#include <stdexcept>

namespace faultline {
namespace {

constexpr Time pulse_width = picoseconds(500);

}  // namespace

Recorder::Recorder(const WaveConfig& config, Time thrashing_window)
    : detail_(detail_of(config)), choice_(config.signals), capture_(config, thrashing_window) {
  for (const SignalInfo& signal : signal_table) {
    add_variable(path_of(signal), signal.bits, signal.detail);
  }
}

Recorder::~Recorder() {
  if (started_ && !finished_) finish(horizon_);
}

WaveSummary Recorder::finish(Time end) {
  finished_ = true;
  start();
  const Time last = sequencer_.finish(end);
  if (watcher_ != nullptr) watcher_->end(last);
  WaveSummary summary = capture_.finish(last);
  if (detail_ == Detail::rtl && variables_.size() == std::size(signal_table)) {
    summary.notes.emplace_back(
        "wave.detail = rtl found no RTL nets to record; set rtl.mode to on or lockstep");
  }
  if (sequencer_.late() != 0) {
    summary.notes.push_back(fmt::format(
        "{} changes were reported late, and stand later in the waveform than they happened",
        sequencer_.late()));
  }
  return summary;
}

void Recorder::change(Signal signal, Time at, uint64_t value) {
  add(static_cast<uint32_t>(signal), at, value);
}

void Recorder::pulse(Signal signal, Time at) {
  Time& end = inlets_[static_cast<size_t>(signal)].pulse_end;
  const Time begin = std::max(at, end);
  end = begin + pulse_width;
  change(signal, begin, 1);
  change(signal, end, 0);
}

void Recorder::advance(Time now) {
  if (now <= horizon_) return;
  horizon_ = now;
  start();
  sequencer_.release(now);
}

Net Recorder::add_net(std::string_view path, unsigned bits) {
  if (started_) throw std::logic_error(fmt::format("the net {} was added in mid-run", path));
  if (bits == 0 || bits > 64) throw std::logic_error(fmt::format("{} has {} bits", path, bits));
  add_variable(std::string(path), bits, Detail::rtl);
  return static_cast<Net>(variables_.size() - 1);
}

void Recorder::drive(Net net, Time at, uint64_t value) {
  add(static_cast<uint32_t>(net), at, value);
}

void Recorder::fault_ended(const FaultSpan& fault) {
  start();
  if (watcher_ != nullptr) watcher_->fault(fault);
  capture_.fault(fault);
}

void Recorder::process_named(uint32_t pid, std::string_view name) {
  if (watcher_ != nullptr) watcher_->process_named(pid, name);
  capture_.process_named(pid, name);
}

void Recorder::add_variable(std::string path, unsigned bits, Detail detail) {
  const bool chosen = detail <= detail_ && choice_.has(path);
  variables_.push_back({std::move(path), bits, chosen});
  inlets_.push_back({bits == 0 ? UINT64_MAX : UINT64_MAX >> (64 - bits), detail == Detail::os, {}});
  // A net's changes within one instant are the RTL settling, not events.
  sequencer_.add_variable(bits == 1 && detail != Detail::rtl);
}

void Recorder::add(uint32_t variable, Time at, uint64_t value) {
  const Inlet& inlet = inlets_[variable];
  if (inlet.always || (variables_[variable].chosen && !capture_.over())) {
    sequencer_.add({at, value & inlet.mask, variable});
  }
}

void Recorder::start() {
  if (started_) return;
  started_ = true;
  capture_.start(variables_);
  if (watcher_ != nullptr) {
    watcher_->begin(variables_, Time{}, std::vector<uint64_t>(variables_.size()));
  }
}

void Recorder::distribute(const Change& change) {
  if (watcher_ != nullptr && inlets_[change.variable].always) watcher_->change(change);
  capture_.change(change);
}

}  // namespace faultline
