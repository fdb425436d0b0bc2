#include "hw/monitor/monitor.h"

#include <array>
#include <iterator>
#include <utility>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "hw/monitor/fault_tracker.h"
#include "hw/monitor/load_meter.h"
#include "hw/monitor/process_table.h"

namespace faultline {
namespace {

struct KernelMetric {
  const char* name;
  const char* unit;
  const char* help;
};

#define FAULTLINE_KERNEL_METRIC(identifier, ...) {__VA_ARGS__},
constexpr KernelMetric kernel_counters[] = {FAULTLINE_KERNEL_COUNTERS(FAULTLINE_KERNEL_METRIC)};
constexpr KernelMetric kernel_gauges[] = {FAULTLINE_KERNEL_GAUGES(FAULTLINE_KERNEL_METRIC)};
#undef FAULTLINE_KERNEL_METRIC

// Bounds what a guest that sends text and never uses it can make the host keep.
constexpr size_t longest_text = 4096;

FaultType type_of(uint64_t kind) {
  switch (static_cast<probe::FaultKind>(kind)) {
    case probe::FaultKind::minor: return FaultType::minor;
    case probe::FaultKind::major: return FaultType::major;
    case probe::FaultKind::cow: return FaultType::cow;
    case probe::FaultKind::segv: return FaultType::segv;
    default: return FaultType::none;
  }
}

void send(const std::function<void(std::string_view)>& receiver, uint64_t payload) {
  const auto text = probe::Text::unpack(payload);
  if (receiver) receiver({text.bytes, text.length});
}

}  // namespace

void declare(Parameters& parameters, MonitorConfig& config) {
  parameters.time("thrashing.window", config.window, {microseconds(10), seconds(100)},
                  "The stretch over which fault rate, utilization and thrashing are judged");
  parameters.real("thrashing.utilization", config.thrashing_utilization, {0, 1},
                  "A window can thrash only if user code had less than this share of it");
  parameters.time("monitor.retry_timeout", config.retry_timeout, {microseconds(1), seconds(3600)},
                  "Under another kernel, how long a fault may wait before it counts as unretried");
  parameters.count("monitor.max_processes", config.max_processes, {0, 65536}, "processes",
                   "How many processes get metrics of their own");
}

struct Monitor::Parts {
  Parts(const MonitorConfig& config, Context& shared, Metrics& table)
      : context(shared),
        metrics(table),
        faults(config.retry_timeout, shared.tracer,
               [this](const FaultSpan& fault) {
                 if (ProcessAccount* account = processes.find(fault.pid)) account->count(fault);
               }),
        load(config.window, config.thrashing_utilization, shared.tracer),
        processes(config.max_processes, table, now) {}

  void declare_kernel_metrics();
  void pass_time(Time until);
  FaultTracker::Owner owner() const;
  void handle_process_event(probe::Event event, probe::Pair pair);
  void switch_to(probe::Pair next);
  void show_running_process() const;
  void add_to_counter(probe::Pair pair);
  void mark_region(bool begins);

  Context& context;
  Metrics& metrics;
  Time now;
  FaultTracker faults;
  LoadMeter load;
  ProcessTable processes;
  GuestText receivers;
  std::function<uint64_t()> read_space = [] { return uint64_t{0}; };

  HartState state = HartState::kernel;
  FaultTracker::Owner thread;
  ProcessAccount* running = nullptr;
  std::string text;
  uint64_t open_regions = 0;
  uint64_t open_writebacks = 0;

  Time fault_pending;
  uint64_t evictions = 0;
  uint64_t writebacks = 0;
  uint64_t context_switches = 0;
  uint64_t free_frames = 0;
  std::array<uint64_t, std::size(kernel_counters)> counters{};
  std::array<uint64_t, std::size(kernel_gauges)> gauges{};
};

void Monitor::Parts::declare_kernel_metrics() {
  faults.declare_kernel(metrics);
  load.declare(metrics);
  metrics.counter({"kernel.evictions", "pages", "Pages that lost their frame"}, evictions);
  metrics.counter({"kernel.writebacks", "pages", "Dirty pages sent to swap or a file"}, writebacks);
  metrics.counter({"kernel.context_switches", "", "Changes of thread, to and from idle included"},
                  context_switches);
  metrics.counter({"kernel.processes", "processes", "Processes started"},
                  [this] { return uint64_t{processes.all().size()}; });
  metrics.gauge({"kernel.free_frames", "frames", "Frames that user pages can still take"},
                [this] { return static_cast<double>(free_frames); });
  for (size_t i = 0; i < counters.size(); ++i) {
    const KernelMetric& counter = kernel_counters[i];
    metrics.counter({counter.name, counter.unit, counter.help}, counters[i]);
  }
  for (size_t i = 0; i < gauges.size(); ++i) {
    const KernelMetric& gauge = kernel_gauges[i];
    metrics.gauge({gauge.name, gauge.unit, gauge.help},
                  [this, i] { return static_cast<double>(gauges[i]); });
  }
}

void Monitor::Parts::pass_time(Time until) {
  if (until <= now) return;
  const Time elapsed = until - now;
  if (faults.any_pending()) fault_pending += elapsed;
  if (running != nullptr && state == HartState::user) running->user += elapsed;
  if (running != nullptr && state == HartState::kernel) running->kernel += elapsed;
  load.pass(now, until,
            {state == HartState::user, faults.any_pending(), faults.major_pending(), faults.begun(),
             evictions});
  now = until;
}

FaultTracker::Owner Monitor::Parts::owner() const {
  return faults.guided() ? thread : FaultTracker::Owner{0, read_space()};
}

void Monitor::Parts::handle_process_event(probe::Event event, probe::Pair pair) {
  const auto pid = static_cast<uint32_t>(pair.first);
  if (event == probe::Event::process_start) {
    context.tracer.process_named(pid, text);
    processes.start({pid, pair.second, std::exchange(text, {}), std::nullopt});
    return;
  }
  ProcessAccount* account = processes.find(pid);
  if (account == nullptr) return;
  if (event == probe::Event::process_exit) {
    faults.process_ended(now, pid);
    account->info.status = pair.second;
    account->ended = now;
    if (account == running) running = nullptr;
  } else if (event == probe::Event::resident_set) {
    account->resident_set = pair.second;
    account->peak_resident_set = std::max(account->peak_resident_set, pair.second);
  } else {
    account->working_set = pair.second;
    account->peak_working_set = std::max(account->peak_working_set, pair.second);
  }
  show_running_process();
}

void Monitor::Parts::switch_to(probe::Pair next) {
  const FaultTracker::Owner next_thread{static_cast<uint32_t>(next.first), next.second};
  if (next_thread != thread) ++context_switches;
  thread = next_thread;
  running = processes.find(next.first);
  context.tracer.set(Signal::cpu_pid, now, next.first);
  show_running_process();
}

void Monitor::Parts::show_running_process() const {
  if (running == nullptr) return;
  context.tracer.set(Signal::kernel_resident_set, now, running->resident_set);
  context.tracer.set(Signal::kernel_working_set, now, running->working_set);
}

void Monitor::Parts::add_to_counter(probe::Pair pair) {
  if (pair.first >= counters.size()) return;
  const uint64_t total = counters[pair.first] += pair.second;
  const auto counter = static_cast<probe::Counter>(pair.first);
  if (counter == probe::Counter::scanned) context.tracer.set(Signal::kernel_scanned, now, total);
  if (counter == probe::Counter::refaults) context.tracer.set(Signal::kernel_refaults, now, total);
}

void Monitor::Parts::mark_region(bool begins) {
  if (begins) {
    ++open_regions;
    metrics.begin_region();
  } else if (open_regions != 0) {
    --open_regions;
    metrics.end_region();
  }
  context.tracer.set(Signal::kernel_roi, now, open_regions != 0);
}

Monitor::Monitor(const MonitorConfig& config, Context& context, Metrics& metrics)
    : parts_(std::make_unique<Parts>(config, context, metrics)) {
  Parts* parts = parts_.get();
  parts->faults.declare_hardware(metrics);
  metrics.duration({"faults.pending_ns", "ns", "Time with at least one fault not yet retried"},
                   [parts] { return parts->fault_pending; });
  metrics.only_when([parts] { return parts->faults.guided(); },
                    [parts] { parts->declare_kernel_metrics(); });
  context.tracer.wait_for(*this);
}

Monitor::~Monitor() = default;

void Monitor::send_text_to(GuestText text) { parts_->receivers = std::move(text); }

void Monitor::tell_spaces_by(std::function<uint64_t()> read) {
  parts_->read_space = std::move(read);
}

std::vector<ProcessInfo> Monitor::processes() const {
  std::vector<ProcessInfo> processes;
  for (const ProcessAccount& account : parts_->processes.all()) processes.push_back(account.info);
  return processes;
}

void Monitor::catch_up(Time now) {
  while (parts_->faults.next_timeout() <= now) {
    parts_->pass_time(parts_->faults.next_timeout());
    parts_->faults.give_up_oldest();
  }
  parts_->pass_time(now);
}

void Monitor::state_changed(Time at, HartState state) {
  catch_up(at);
  parts_->state = state;
  parts_->context.tracer.set(Signal::cpu_state, at, state);
}

void Monitor::trapped(const TrapEvent& trap) {
  if (!trap.page_fault) return;
  catch_up(trap.at);
  parts_->faults.trapped(trap, parts_->owner());
}

void Monitor::returned(Time at, VirtAddr pc, Privilege to) {
  if (!parts_->faults.any_pending()) return;
  catch_up(at);
  parts_->faults.returned(at, pc, to, parts_->owner());
}

void Monitor::probed(Time at, probe::Event event, uint64_t payload) {
  using enum probe::Event;
  catch_up(at);
  Parts& parts = *parts_;
  const Tracer& tracer = parts.context.tracer;
  const auto pair = probe::Pair::unpack(payload);
  switch (event) {
    case hello: return parts.faults.follow_kernel();
    case stdout_text: return send(parts.receivers.standard_output, payload);
    case stderr_text: return send(parts.receivers.standard_error, payload);
    case log_text: return send(parts.receivers.log, payload);
    case text:
      if (parts.text.size() >= longest_text) return;
      return send([&parts](std::string_view more) { parts.text += more; }, payload);
    case stop: return parts.context.run.end(ExitStatus::stopped, std::exchange(parts.text, {}));

    case process_start:
    case process_exit:
    case resident_set:
    case working_set: return parts.handle_process_event(event, pair);
    case process_name:
      tracer.process_named(parts.thread.pid, parts.text);
      if (parts.running != nullptr) parts.running->info.name = parts.text;
      return parts.text.clear();
    case context_switch: return parts.switch_to(pair);

    case fault_begin: return parts.faults.claim(at, VirtAddr{payload}, parts.owner());
    case fault_major: return parts.faults.needs_disk(at, parts.owner());
    case fault_end: return parts.faults.handled(at, type_of(payload), parts.owner());
    case eviction: ++parts.evictions; return tracer.set(Signal::kernel_victim_frame, at, payload);
    case writeback_begin:
      ++parts.writebacks;
      ++parts.open_writebacks;
      return tracer.set(Signal::kernel_writeback, at, true);
    case writeback_end:
      if (parts.open_writebacks != 0) --parts.open_writebacks;
      return tracer.set(Signal::kernel_writeback, at, parts.open_writebacks != 0);
    case free_frames:
      parts.free_frames = payload;
      return tracer.set(Signal::kernel_free_frames, at, payload);

    case roi: return parts.mark_region(payload != 0);
    case count: return parts.add_to_counter(pair);
    case gauge:
      if (pair.first < parts.gauges.size()) parts.gauges[pair.first] = pair.second;
      return;
    default: return;
  }
}

}  // namespace faultline
