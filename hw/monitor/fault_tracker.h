// Follows each page fault from its trap until its instruction is retried, and counts it then.
//
// Faultline's kernel says which thread runs and what became of each fault, so the match is exact.
// Under any other kernel the retry is the next return to the same pc, privilege and address space.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "hw/core/distribution.h"
#include "hw/core/hart_observer.h"
#include "hw/core/signals.h"

namespace faultline {

class Metrics;

class FaultTracker {
 public:
  // Whose fault it is: a thread if the kernel has named one, or else an address space.
  struct Owner {
    uint32_t pid = 0;
    uint64_t id = 0;
    friend bool operator==(Owner, Owner) = default;
  };

  FaultTracker(Time retry_timeout, const Tracer& tracer,
               std::function<void(const FaultSpan&)> on_end)
      : retry_timeout_(retry_timeout), tracer_(tracer), on_end_(std::move(on_end)) {}

  void declare_hardware(Metrics& metrics) const;
  void declare_kernel(Metrics& metrics) const;

  // What the hart tells.
  void trapped(const TrapEvent& trap, Owner owner);
  void returned(Time at, VirtAddr pc, Privilege to, Owner owner);

  // What the kernel tells.
  void follow_kernel() { guided_ = true; }
  void claim(Time at, VirtAddr address, Owner owner);
  void needs_disk(Time at, Owner owner);
  void handled(Time at, FaultType type, Owner owner);
  void process_ended(Time at, uint32_t pid);

  // When the oldest fault will be given up, which happens only under other kernels.
  Time next_timeout() const;
  void give_up_oldest();

  bool guided() const { return guided_; }
  bool any_pending() const { return !open_.empty(); }
  bool major_pending() const { return majors_pending_ != 0; }
  uint64_t begun() const { return begun_; }

 private:
  enum class Stage : uint8_t { trapped, claimed, handled };

  struct Open {
    FaultSpan span;
    Owner owner;
    Stage stage = Stage::trapped;
    bool has_trap = true;
    Privilege from = Privilege::user;
    Access access = Access::load;
  };

  struct Tally {
    uint64_t count = 0;
    Distribution latency_ns;
  };

  Open* find(Owner owner);
  void open(const Open& fault);
  void set_type(Open& fault, FaultType type);
  void end(Open& fault, Time at, bool retried);
  void count(const Open& fault, bool retried);
  void show(Time at) const;

  Time retry_timeout_;
  const Tracer& tracer_;
  std::function<void(const FaultSpan&)> on_end_;
  bool guided_ = false;

  std::vector<Open> open_;  // Oldest first.
  uint64_t majors_pending_ = 0;
  uint64_t begun_ = 0;

  Tally traps_;
  std::array<Tally, 3> by_access_;
  uint64_t unretried_ = 0;
  Tally minor_;
  Tally major_;
  uint64_t cow_ = 0;
  uint64_t segv_ = 0;
  uint64_t spurious_ = 0;
};

}  // namespace faultline
