// Trace-event JSON, which Perfetto reads. Each guest process has a track of when it ran and tracks
// of its faults; the machine has tracks for the disk, DMA, write-backs and thrashing, and counters.
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <vector>

#include "waves/capped_file.h"
#include "waves/writer.h"

namespace faultline {
namespace {

struct Track {
  uint32_t pid;
  uint32_t number;
};

// Above every pid that the probe port can name.
constexpr uint32_t machine_pid = 1U << 24;

// A track of the machine: one slice for each stretch in which a signal is not 0.
struct Activity {
  Signal signal;
  const char* name;
};
constexpr Activity activities[] = {{Signal::disk_state, "disk"},
                                   {Signal::disk_dma_active, "DMA"},
                                   {Signal::kernel_writeback, "write-back"},
                                   {Signal::disk_conflict, "interlock conflict"},
                                   {Signal::kernel_thrashing, "thrashing"},
                                   {Signal::kernel_roi, "region of interest"}};
constexpr Signal counters[] = {Signal::kernel_free_frames, Signal::kernel_fault_rate,
                               Signal::kernel_cpu_utilization};

// The format's unit is the microsecond. Slices are cut to whole nanoseconds so that they abut.
uint64_t whole_ns(Time time) { return time.value / nanoseconds(1).value; }
std::string as_microseconds(uint64_t ns) { return fmt::format("{}.{:03}", ns / 1000, ns % 1000); }

class PerfettoWriter final : public Writer {
 public:
  PerfettoWriter(const std::string& path, uint64_t max_size) : file_(path, max_size) {
    file_.append(R"({"displayTimeUnit":"ns","otherData":{"format":1},"traceEvents":[)");
    file_.append(metadata("process_name", {machine_pid, 0}, "machine"));
    for (uint32_t i = 0; i < std::size(activities); ++i) {
      file_.append("," +
                   metadata("thread_name", {machine_pid, machine_pid + 1 + i}, activities[i].name));
    }
    file_.commit_anyway();
  }

  void begin(std::span<const Variable> variables, Time at,
             std::span<const uint64_t> values) override {
    variables_ = variables;
    values_.assign(values.begin(), values.end());
    began_ = now_ = running_since_ = at;
    active_since_.fill(at);
    for (const Signal counter : counters) put_counter(counter);
  }

  void change(const Change& change) override {
    if (file_.full()) return;
    if (change.at != now_) finish_step();
    now_ = change.at;
    step_.push_back(change);
  }

  void fault(const FaultSpan& fault) override {
    if (file_.full()) return;
    // Threads of one process fault at once, and slices of one track must not cross.
    std::vector<Time>& lanes = process(fault.pid).lanes_free_from;
    const auto lane = static_cast<size_t>(
        std::ranges::find_if(lanes, [&](Time free) { return free <= fault.trap; }) - lanes.begin());
    if (lane == lanes.size()) {
      lanes.emplace_back();
      process(fault.pid).lanes.push_back(new_track(fault.pid, "faults"));
    }
    lanes[lane] = fault.retry;
    put_slice(process(fault.pid).lanes[lane],
              fault_kinds_.at(static_cast<uint64_t>(fault.type)) + " fault",
              std::max(fault.trap, began_), fault.retry,
              fmt::format(R"(,"args":{{"address":"{:#x}","pc":"{:#x}"}})", fault.address.value,
                          fault.pc.value));
  }

  void process_named(uint32_t pid, std::string_view name) override {
    put(metadata("process_name", {pid, 0}, name));
  }

  std::string end(Time at) override {
    finish_step();
    if (!file_.full()) now_ = at;
    end_running();
    for (size_t i = 0; i < std::size(activities); ++i) end_activity(i);
    file_.close("\n]}\n");
    return file_.full() ? cut_short_note(file_.path(), now_) : "";
  }

 private:
  struct Process {
    Track running;
    std::vector<Track> lanes;
    std::vector<Time> lanes_free_from;
  };

  static std::string metadata(std::string_view kind, Track track, std::string_view name) {
    const std::string quoted =
        nlohmann::json(name).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    return fmt::format(
        "\n"
        R"({{"ph":"M","pid":{},"tid":{},"name":"{}","args":{{"name":{}}}}})",
        track.pid, track.number, kind, quoted);
  }

  uint64_t value(Signal signal) const { return values_[static_cast<size_t>(signal)]; }

  // Slices that end now are described by the values from before this step.
  void finish_step() {
    for (const Change& change : step_) {
      if (change.is(Signal::cpu_state) || change.is(Signal::cpu_pid)) end_running();
      const bool new_request = change.is(Signal::disk_write) || change.is(Signal::disk_sector);
      for (size_t i = 0; i < std::size(activities); ++i) {
        const Signal signal = activities[i].signal;
        if (change.is(signal) || (new_request && signal == Signal::disk_state)) end_activity(i);
      }
    }
    for (const Change& change : step_) {
      values_[change.variable] = change.value;
      for (const Signal counter : counters) {
        if (change.is(counter)) put_counter(counter);
      }
    }
    step_.clear();
  }

  void end_running() {
    const std::string& state = cpu_states_.at(value(Signal::cpu_state));
    if (state != "idle" && running_since_ != now_) {
      const auto pid = static_cast<uint32_t>(value(Signal::cpu_pid));
      put_slice(process(pid).running, state, running_since_, now_);
    }
    running_since_ = now_;
  }

  void end_activity(size_t index) {
    const Activity& activity = activities[index];
    const Time since = std::exchange(active_since_[index], now_);
    if (value(activity.signal) == 0 || since == now_) return;
    const Track track{machine_pid, machine_pid + 1 + static_cast<uint32_t>(index)};
    if (activity.signal != Signal::disk_state) return put_slice(track, activity.name, since, now_);
    put_slice(track,
              (value(Signal::disk_write) != 0 ? "write: " : "read: ") +
                  disk_states_.at(value(Signal::disk_state)),
              since, now_, fmt::format(R"(,"args":{{"sector":{}}})", value(Signal::disk_sector)));
  }

  Process& process(uint32_t pid) {
    if (!processes_.contains(pid)) {
      if (pid == 0) process_named(0, "hart");
      processes_[pid].running = new_track(pid, "running");
    }
    return processes_[pid];
  }

  // Perfetto takes a thread's number to be unique over all processes.
  Track new_track(uint32_t pid, std::string_view name) {
    const Track track{pid, next_track_++};
    put(metadata("thread_name", track, name));
    return track;
  }

  void put_slice(Track track, std::string_view name, Time from, Time to,
                 std::string_view more = {}) {
    put(
        fmt::format("\n"
                    R"({{"ph":"X","pid":{},"tid":{},"ts":{},"dur":{},"name":"{}"{}}})",
                    track.pid, track.number, as_microseconds(whole_ns(from)),
                    as_microseconds(whole_ns(to) - whole_ns(from)), name, more));
  }

  void put_counter(Signal signal) {
    const Variable& variable = variables_[static_cast<size_t>(signal)];
    const double level = variable.bits == 0 ? __builtin_bit_cast(double, value(signal))
                                            : static_cast<double>(value(signal));
    put(
        fmt::format("\n"
                    R"({{"ph":"C","pid":{},"ts":{},"name":"{}","args":{{"value":{}}}}})",
                    machine_pid, as_microseconds(whole_ns(now_)), variable.path, level));
  }

  void put(std::string_view event) {
    file_.append(",");
    file_.append(event);
    file_.commit();
  }

  CappedFile file_;
  const std::map<uint64_t, std::string> cpu_states_ = states_of(Signal::cpu_state);
  const std::map<uint64_t, std::string> disk_states_ = states_of(Signal::disk_state);
  const std::map<uint64_t, std::string> fault_kinds_ = states_of(Signal::kernel_fault_kind);

  std::span<const Variable> variables_;
  std::vector<uint64_t> values_;
  std::vector<Change> step_;
  Time began_;
  Time now_;
  Time running_since_;
  std::array<Time, std::size(activities)> active_since_;
  std::map<uint32_t, Process> processes_;
  uint32_t next_track_ = machine_pid + 1 + std::size(activities);
};

}  // namespace

std::unique_ptr<Writer> perfetto_writer(const std::string& path, uint64_t max_size) {
  return std::make_unique<PerfettoWriter>(path, max_size);
}

}  // namespace faultline
