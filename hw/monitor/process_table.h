// The guest's processes as the kernel reports them, and the process.PID.* metrics of each.
#pragma once

#include <algorithm>
#include <deque>
#include <string>
#include <unordered_map>

#include "hw/core/metrics.h"
#include "hw/monitor/monitor.h"

namespace faultline {

struct ProcessAccount {
  ProcessInfo info;
  Time started;
  Time ended = Time::never();
  Time user;
  Time kernel;
  Time in_faults;
  uint64_t minor_faults = 0;
  uint64_t major_faults = 0;
  uint64_t cow_faults = 0;
  uint64_t resident_set = 0;
  uint64_t peak_resident_set = 0;
  uint64_t working_set = 0;
  uint64_t peak_working_set = 0;

  void count(const FaultSpan& fault) {
    in_faults += fault.retry - fault.trap;
    minor_faults += fault.type == FaultType::minor || fault.type == FaultType::cow;
    major_faults += fault.type == FaultType::major;
    cow_faults += fault.type == FaultType::cow;
  }
};

class ProcessTable {
 public:
  // Only the first `max_processes` get metrics. `now` is the monitor's time.
  ProcessTable(uint64_t max_processes, Metrics& metrics, const Time& now)
      : max_processes_(max_processes), metrics_(metrics), now_(now) {
    metrics.only_when([] { return false; }, [this] { declare("process.PID.", pattern_); });
  }

  void start(ProcessInfo info) {
    ProcessAccount& account = accounts_.emplace_back();
    account.info = std::move(info);
    account.started = now_;
    const bool new_pid = by_pid_.insert_or_assign(account.info.pid, &account).second;
    if (new_pid && by_pid_.size() <= max_processes_) {
      declare("process." + std::to_string(account.info.pid) + ".", account);
    }
  }

  // The latest process with this pid, or null. Accounts never move.
  ProcessAccount* find(uint64_t pid) {
    const auto found = by_pid_.find(pid);
    return found == by_pid_.end() ? nullptr : found->second;
  }
  const std::deque<ProcessAccount>& all() const { return accounts_; }

 private:
  void declare(const std::string& prefix, const ProcessAccount& account) {
    const auto time = [&](const char* name, const Time& field, const char* help) {
      metrics_.duration({prefix + name, "ns", help}, [&field] { return field; });
    };
    const auto level = [&](const char* name, const uint64_t& field, const char* help) {
      metrics_.gauge({prefix + name, "pages", help},
                     [&field] { return static_cast<double>(field); });
    };
    metrics_.counter({prefix + "faults.minor", "", "One process's minor faults"},
                     account.minor_faults);
    metrics_.counter({prefix + "faults.major", "", "Its major faults"}, account.major_faults);
    metrics_.counter({prefix + "faults.cow", "", "Its copy-on-write faults"}, account.cow_faults);
    time("time.user_ns", account.user, "Its time in user mode");
    time("time.kernel_ns", account.kernel, "The kernel's time while it was the running process");
    time("time.fault_ns", account.in_faults, "The sum of its faults' latencies");
    metrics_.duration({prefix + "time.elapsed_ns", "ns", "Time from its start to its end"},
                      [this, &account] { return std::min(now_, account.ended) - account.started; });
    level("resident_set", account.resident_set, "Its pages in memory, as last reported");
    level("peak_resident_set", account.peak_resident_set, "The most that were reported");
    level("working_set", account.working_set, "Its working set, as last reported");
    level("peak_working_set", account.peak_working_set, "The largest that was reported");
  }

  uint64_t max_processes_;
  Metrics& metrics_;
  const Time& now_;
  ProcessAccount pattern_;  // Puts the names in the list of metrics before any process exists.
  std::deque<ProcessAccount> accounts_;
  std::unordered_map<uint64_t, ProcessAccount*> by_pid_;
};

}  // namespace faultline
