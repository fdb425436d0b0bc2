// The drive behind the controller: it carries accepted reads and writes through their phases, moves
// their data in bursts, and makes some of them fail or lag.
//
// Time: bursts are spread evenly over the transfer phase, and bytes move when their burst starts. A
// request ends when the medium and its last burst both have. A failing one takes its usual time and
// moves nothing.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "hw/core/context.h"
#include "hw/core/distribution.h"
#include "hw/core/random.h"
#include "hw/disk/disk_store.h"
#include "hw/disk/dma_port.h"
#include "hw/disk/medium.h"

namespace faultline {

class Metrics;

struct DriveRequest {
  uint64_t tag = 0;  // The controller's own.
  bool write = false;
  uint64_t sector = 0;
  uint64_t bytes = 0;              // Whole sectors, at least one, within the disk.
  std::vector<PhysRange> buffers;  // They add up to `bytes`.
};

struct DriveResult {
  uint64_t tag = 0;
  bool failed = false;
};

class Drive {
 public:
  Drive(const DiskConfig& config, DiskStore& store, Context& context);

  void declare(Metrics& metrics);
  void tell_time_by(std::function<Time()> now) { time_of_reading_ = std::move(now); }

  void submit(DriveRequest request, Time now);
  // Does what is due at `now`, as far as the end of one request. Nothing when no more is due.
  std::optional<DriveResult> advance(DmaPort& port, Time now);
  Time next_event() const { return jobs_.empty() ? Time::never() : jobs_.front()->due; }
  // Forgets every request. The medium stays busy for as long as was planned.
  void abandon(Time now);

 private:
  // A job goes through these in order, and passes an empty one in no time.
  enum class Phase : uint8_t { queued, seek, rotate, transfer, program, done };

  struct Job {
    DriveRequest request;
    ServicePlan plan;
    Time arrival;
    uint64_t order = 0;
    Time due;
    Phase phase = Phase::queued;
    bool failed = false;
    uint64_t moved = 0;
    size_t buffer = 0;  // The first that has bytes left.
  };

  static bool later(const std::unique_ptr<Job>& a, const std::unique_ptr<Job>& b);
  bool fails(const DriveRequest& request);
  void step(Job& job, DmaPort& port, Time now);
  void burst(Job& job, DmaPort& port, Time now);
  void enter(Job& job, Phase phase, Time until, Time now);
  void show_request(const DriveRequest& request, Time now) const;
  unsigned in(Phase phase) const { return jobs_in_[static_cast<size_t>(phase)]; }
  bool serving() const;
  Time busy_so_far() const;
  void account_busy(Time now);
  void show_state(Time now) const;

  DiskConfig config_;
  DiskStore& store_;
  Context& context_;
  std::unique_ptr<Medium> medium_;
  Random errors_;
  Random spikes_;
  uint64_t defect_seed_;

  std::vector<std::unique_ptr<Job>> jobs_;  // A heap, with the first that is due in front.
  std::array<unsigned, 6> jobs_in_{};       // By phase; 0 for queued and done.
  std::vector<uint8_t> burst_bytes_;
  uint64_t submitted_ = 0;

  std::array<uint64_t, 2> requests_{};  // Reads, then writes.
  std::array<uint64_t, 2> bytes_{};
  uint64_t bursts_ = 0;
  uint64_t spike_count_ = 0;
  Time busy_;
  Time accounted_until_;
  std::function<Time()> time_of_reading_;
  Distribution latency_ns_;
};

}  // namespace faultline
