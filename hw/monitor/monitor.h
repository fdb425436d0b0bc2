// Measures paging from outside: it turns the hart's traps and the kernel's probe events into the
// fault, swap, kernel and process metrics and signals, and passes the guest's text on.
//
// Under a kernel that does not greet the probe port, it has only the traps to go by, and the
// metrics that need more are absent. It takes no simulated time, and nothing that it does reaches
// the guest. Calls come in the hart's order of time.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/context.h"
#include "hw/core/hart_observer.h"
#include "hw/devices/probe_port.h"

namespace faultline {

class Metrics;
class Parameters;

struct MonitorConfig {
  Time window = milliseconds(50);
  double thrashing_utilization = 0.2;
  Time retry_timeout = seconds(10);
  uint64_t max_processes = 64;
};

void declare(Parameters& parameters, MonitorConfig& config);

struct ProcessInfo {
  uint64_t pid = 0;
  uint64_t parent = 0;  // 0 when the kernel launched it.
  std::string name;
  std::optional<uint64_t> status;  // Once it has ended: the exit code, or 128 + the signal.
};

// Each gets a few bytes at a time, and may be empty.
struct GuestText {
  std::function<void(std::string_view)> standard_output;
  std::function<void(std::string_view)> standard_error;
  std::function<void(std::string_view)> log;
};

class Monitor : public HartObserver, public ProbeListener, public LateSource {
 public:
  Monitor(const MonitorConfig& config, Context& context, Metrics& metrics);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor() override;

  void send_text_to(GuestText text);
  // Tells processes apart when the kernel does not: `read` gives satp.
  void tell_spaces_by(std::function<uint64_t()> read);

  // In the order in which they started.
  std::vector<ProcessInfo> processes() const;

  void state_changed(Time at, HartState state) override;
  void trapped(const TrapEvent& trap) override;
  void returned(Time at, VirtAddr pc, Privilege to) override;
  void probed(Time at, probe::Event event, uint64_t payload) override;
  // Call it before reading the metrics, so that those of time reach up to `now`.
  void catch_up(Time now) override;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace faultline
