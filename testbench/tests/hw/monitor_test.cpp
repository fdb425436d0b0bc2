#include "hw/monitor/monitor.h"

#include <gtest/gtest.h>

#include <map>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"

namespace faultline {
namespace {

using probe::Event;
using probe::FaultKind;

constexpr uint64_t fetch_fault = 12;
constexpr uint64_t load_fault = 13;
constexpr uint64_t store_fault = 15;

using Edges = std::vector<std::pair<uint64_t, uint64_t>>;  // Nanoseconds and the new value.

struct EdgeLog : SignalSink {
  void change(Signal signal, Time at, uint64_t value) override {
    EXPECT_GE(at, horizon);
    Edges& seen = edges[signal];
    if (value != (seen.empty() ? 0 : seen.back().second)) seen.emplace_back(at.value / 1000, value);
  }
  void pulse(Signal, Time) override {}
  void advance(Time now) override { horizon = now; }

  std::map<Signal, Edges> edges;
  Time horizon;
};

MonitorConfig config_with(const std::map<std::string, std::string>& settings) {
  MonitorConfig config;
  Parameters parameters;
  declare(parameters, config);
  for (const auto& [key, value] : settings) parameters.set(key, value);
  return config;
}

// Plays the hart and the kernel. Times are in nanoseconds.
struct Guest {
  explicit Guest(const std::map<std::string, std::string>& settings = {})
      : monitor(config_with(settings), context, metrics) {
    context.tracer.attach(log, Detail::os);
    monitor.tell_spaces_by([this] { return satp; });
  }

  void tell(uint64_t ns, Event event, uint64_t payload = 0) {
    monitor.probed(nanoseconds(ns), event, payload);
  }
  void tell(uint64_t ns, Event event, uint64_t first, uint64_t second) {
    tell(ns, event, probe::Pair{first, second}.pack());
  }
  void say(Event event, std::string_view words) {
    for (; !words.empty(); words.remove_prefix(std::min(words.size(), probe::Text::capacity))) {
      probe::Text text;
      text.length = static_cast<uint8_t>(words.copy(text.bytes, probe::Text::capacity));
      tell(0, event, text.pack());
    }
  }
  void boot(uint64_t processes = 1) {
    tell(0, Event::hello, 4096);
    for (uint64_t pid = 1; pid <= processes; ++pid) tell(0, Event::process_start, pid, 0);
    run(0, 1);
  }
  void run(uint64_t ns, uint64_t pid) { tell(ns, Event::context_switch, pid, pid); }
  void trap(uint64_t ns, uint64_t cause = store_fault, Privilege from = Privilege::user) {
    monitor.trapped({nanoseconds(ns), cause, pc, 0x5000, from, true});
    monitor.state_changed(nanoseconds(ns), HartState::kernel);
  }
  void sret(uint64_t ns) {
    monitor.state_changed(nanoseconds(ns), HartState::user);
    monitor.returned(nanoseconds(ns), pc, Privilege::user);
  }
  void begin_fault(uint64_t ns, FaultKind kind) {
    trap(ns);
    tell(ns + 10, Event::fault_begin, 0x5000);
    if (kind == FaultKind::major) tell(ns + 20, Event::fault_major);
  }
  void end_fault(uint64_t ns, FaultKind kind) {
    tell(ns - 10, Event::fault_end, static_cast<uint64_t>(kind));
    sret(ns);
  }
  void fault(uint64_t from, uint64_t to, FaultKind kind, bool evicts = false) {
    begin_fault(from, kind);
    if (evicts) tell(from + 30, Event::eviction, 7);
    end_fault(to, kind);
  }
  double operator[](const std::string& name) const { return as_double(metrics.read().at(name)); }

  Context context;
  Metrics metrics;
  EdgeLog log;
  Monitor monitor;
  VirtAddr pc{0x10000};
  uint64_t satp = 1;
};

TEST(Monitor, TimesAFaultFromItsTrapUntilItsRetry) {
  Guest guest;
  guest.boot();
  guest.fault(100, 600, FaultKind::minor);
  guest.fault(1000, 5000, FaultKind::major);
  guest.fault(6000, 6700, FaultKind::cow);
  guest.fault(7000, 7100, FaultKind::spurious);

  EXPECT_EQ(guest["faults.minor"], 2);
  EXPECT_EQ(guest["faults.cow"], 1);
  EXPECT_EQ(guest["faults.major"], 1);
  EXPECT_EQ(guest["faults.spurious"], 1);
  EXPECT_EQ(guest["faults.store"], 4);
  EXPECT_EQ(guest["faults.minor_latency_ns.mean"], 600);
  EXPECT_EQ(guest["faults.major_latency_ns.max"], 4000);
  EXPECT_EQ(guest["faults.pending_ns"], 500 + 4000 + 700 + 100);
  EXPECT_EQ(guest.log.edges[Signal::kernel_faults_pending].size(), 8U);
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active][2], (Edges::value_type{1000, 1}));
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active][3], (Edges::value_type{5000, 0}));
}

TEST(Monitor, KeepsOverlappingFaultsOfTwoProcessesApart) {
  Guest guest;
  guest.boot(2);
  guest.begin_fault(100, FaultKind::major);
  guest.run(200, 2);
  guest.sret(300);  // To the same pc, but in the other process.
  guest.fault(400, 900, FaultKind::minor);
  guest.monitor.state_changed(nanoseconds(2900), HartState::kernel);
  guest.run(3000, 1);
  guest.end_fault(3100, FaultKind::major);

  EXPECT_EQ(guest["faults.major_latency_ns.max"], 3000);
  EXPECT_EQ(guest["process.1.faults.major"], 1);
  EXPECT_EQ(guest["process.1.faults.minor"], 0);
  EXPECT_EQ(guest["process.2.time.fault_ns"], 500);
  EXPECT_EQ(guest["process.2.time.user_ns"], 100 + 2000);
  EXPECT_EQ(guest["process.2.time.kernel_ns"], 100 + 500 + 100);
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active], (Edges{{100, 1}, {3100, 0}}));
  EXPECT_EQ(guest.log.edges[Signal::kernel_faults_pending],
            (Edges{{100, 1}, {400, 2}, {900, 1}, {3100, 0}}));
}

TEST(Monitor, EndsFaultsThatAreNeverRetried) {
  Guest guest;
  guest.boot(2);
  guest.tell(100, Event::fault_begin, 0x5000);  // A system call meets an absent page.
  guest.tell(400, Event::fault_end, static_cast<uint64_t>(FaultKind::minor));
  guest.begin_fault(500, FaultKind::segv);
  guest.tell(600, Event::fault_end, static_cast<uint64_t>(FaultKind::segv));
  guest.run(700, 2);
  guest.begin_fault(800, FaultKind::major);
  guest.tell(900, Event::process_exit, 2, 137);

  EXPECT_EQ(guest["faults.minor_latency_ns.max"], 300);
  EXPECT_EQ(guest["faults.segv"], 1);
  EXPECT_EQ(guest["faults.major"], 0);
  EXPECT_EQ(guest["faults.traps"], 2);
  EXPECT_EQ(guest["faults.unretried"], 2);
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active],
            (Edges{{100, 1}, {400, 0}, {500, 1}, {600, 0}, {800, 1}, {900, 0}}));
}

TEST(Monitor, TimesAnotherKernelsFaultsByAddressSpaceAndPc) {
  Guest guest;
  guest.trap(10, fetch_fault, Privilege::supervisor);
  guest.trap(100, load_fault);
  guest.satp = 2;
  guest.sret(200);
  guest.satp = 1;
  guest.monitor.returned(nanoseconds(300), guest.pc + 4, Privilege::user);
  guest.sret(900);

  EXPECT_EQ(guest["faults.load"], 1);
  EXPECT_EQ(guest["faults.fetch"], 1);
  EXPECT_EQ(guest["faults.unretried"], 1);
  EXPECT_EQ(guest["faults.load_latency_ns.max"], 800);
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active], (Edges{{100, 1}, {900, 0}}));
  for (const auto& [name, value] : guest.metrics.read()) {
    for (const char* absent : {"faults.m", "faults.cow", "kernel.", "swap.", "process."}) {
      EXPECT_FALSE(name.starts_with(absent)) << name;
    }
  }
}

TEST(Monitor, GivesUpOnAnotherKernelsFaultAtTheTimeout) {
  Guest guest({{"monitor.retry_timeout", "5us"}, {"thrashing.window", "1s"}});
  guest.trap(100);
  guest.sret(9000);

  EXPECT_EQ(guest["faults.unretried"], 1);
  EXPECT_EQ(guest["faults.latency_ns.max"], 0);
  EXPECT_EQ(guest.log.edges[Signal::kernel_fault_active], (Edges{{100, 1}, {5100, 0}}));
}

// Five windows of 100 us, each with one fault of 90 us: a cold start, then three that evict, then
// one more. Nothing but user code runs afterwards.
void page_heavily(Guest& guest, FaultKind kind = FaultKind::major) {
  guest.boot();
  guest.sret(0);
  for (uint64_t i = 0; i < 5; ++i) {
    guest.fault(i * 100'000, i * 100'000 + 90'000, kind, i >= 1 && i <= 3);
  }
  guest.context.tracer.advance(microseconds(700));
}

TEST(Monitor, CallsItThrashingOnlyOnceMemoryIsShort) {
  Guest guest({{"thrashing.window", "100us"}, {"thrashing.utilization", "0.2"}});
  page_heavily(guest);

  EXPECT_EQ(guest.log.edges[Signal::kernel_thrashing], (Edges{{200'000, 1}, {600'000, 0}}));
  EXPECT_EQ(guest["kernel.thrashing_ns"], 400'000);
  EXPECT_EQ(guest["kernel.thrashing_onsets"], 1);
  const auto first = [&](Signal signal) {
    return __builtin_bit_cast(double, guest.log.edges[signal].at(0).second);
  };
  EXPECT_DOUBLE_EQ(first(Signal::kernel_cpu_utilization), 0.1);
  EXPECT_DOUBLE_EQ(first(Signal::kernel_fault_rate), 10'000);
}

TEST(Monitor, DoesNotCallItThrashingAboveTheUtilizationThreshold) {
  Guest guest({{"thrashing.window", "100us"}, {"thrashing.utilization", "0.05"}});
  page_heavily(guest);
  EXPECT_EQ(guest["kernel.thrashing_ns"], 0);
}

TEST(Monitor, DoesNotCallItThrashingWhenNoPageIsReadBack) {
  Guest guest({{"thrashing.window", "100us"}, {"thrashing.utilization", "0.2"}});
  page_heavily(guest, FaultKind::minor);
  EXPECT_EQ(guest["kernel.thrashing_ns"], 0);
}

TEST(Monitor, KeepsNamesAndStatusesBeyondTheProcessesThatGetMetrics) {
  Guest guest({{"monitor.max_processes", "1"}, {"thrashing.window", "1s"}});
  guest.boot();
  guest.say(Event::text, "a long name");
  guest.tell(100, Event::process_start, 2, 1);
  guest.tell(150, Event::resident_set, 1, 9);
  guest.tell(160, Event::resident_set, 1, 4);
  guest.tell(200, Event::process_exit, 2, 3);

  const std::vector<ProcessInfo> processes = guest.monitor.processes();
  ASSERT_EQ(processes.size(), 2U);
  EXPECT_FALSE(processes[0].status.has_value());
  EXPECT_EQ(processes[1].name, "a long name");
  EXPECT_EQ(processes[1].status, 3U);
  EXPECT_EQ(guest["process.1.resident_set"], 4);
  EXPECT_EQ(guest["process.1.peak_resident_set"], 9);
  EXPECT_FALSE(guest.metrics.read().contains("process.2.faults.minor"));
}

TEST(Monitor, ShowsTheSetsOfTheRunningProcessAndTheCostOfReplacement) {
  Guest guest;
  guest.boot(2);
  guest.tell(10, Event::working_set, 1, 5);
  guest.tell(20, Event::working_set, 2, 8);
  guest.tell(20, Event::resident_set, 2, 9);
  guest.run(30, 2);
  guest.run(40, 0);
  for (const uint64_t ns : {50, 60}) {
    guest.tell(ns, Event::count, static_cast<uint64_t>(probe::Counter::scanned), 3);
  }
  guest.tell(70, Event::count, static_cast<uint64_t>(probe::Counter::refaults), 1);

  EXPECT_EQ(guest.log.edges[Signal::kernel_working_set], (Edges{{10, 5}, {30, 8}}));
  EXPECT_EQ(guest.log.edges[Signal::kernel_resident_set], (Edges{{30, 9}}));
  EXPECT_EQ(guest.log.edges[Signal::kernel_scanned], (Edges{{50, 3}, {60, 6}}));
  EXPECT_EQ(guest.log.edges[Signal::kernel_refaults], (Edges{{70, 1}}));
}

TEST(Monitor, PassesTextOnAndStopsWithTheKernelsReason) {
  Guest guest;
  std::string out;
  guest.monitor.send_text_to({[&](std::string_view text) { out += text; }, {}, {}});
  guest.say(Event::stdout_text, "hello, world\n");
  guest.say(Event::log_text, "for nobody");
  guest.say(Event::text, "kernel panic: no frame");
  guest.tell(0, Event::stop);

  EXPECT_EQ(out, "hello, world\n");
  EXPECT_EQ(guest.context.run.outcome().status, ExitStatus::stopped);
  EXPECT_EQ(guest.context.run.outcome().reason, "kernel panic: no frame");
}

TEST(Monitor, CountsWithinRegionsAndIgnoresWhatItDoesNotKnow) {
  Guest guest;
  guest.boot();
  const auto swap_ins = static_cast<uint64_t>(probe::Counter::swap_ins);
  guest.tell(10, Event::roi, 0);
  guest.tell(20, Event::count, swap_ins, 5);
  guest.tell(30, Event::roi, 1);
  guest.tell(40, Event::count, swap_ins, 2);
  guest.tell(50, Event::roi, 0);
  guest.tell(60, Event::count, 9999, 1);
  guest.tell(60, Event::gauge, 9999, 1);
  guest.tell(60, Event::process_exit, 9999, 1);
  guest.tell(60, Event::fault_end, 9999);
  guest.tell(60, static_cast<Event>(250));

  EXPECT_EQ(guest["swap.ins"], 7);
  EXPECT_EQ(guest["roi.swap.ins"], 2);
  EXPECT_EQ(guest.log.edges[Signal::kernel_roi], (Edges{{30, 1}, {50, 0}}));
}

}  // namespace
}  // namespace faultline
