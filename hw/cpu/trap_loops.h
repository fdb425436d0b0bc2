// Sees when the hart will trap for ever, so that the run can end with the cause and not spin.
#pragma once

#include "hw/core/hart_observer.h"
#include "hw/core/outcome.h"

namespace faultline {

// `retired` is the hart's count of instructions.
class TrapLoops {
 public:
  explicit TrapLoops(RunControl& run) : run_(run) {}

  void trapped(const TrapEvent& trap, uint64_t retired);
  void returned(uint64_t retired) { retired_at_return_ = retired; }

 private:
  void watch_handler(const TrapEvent& trap, uint64_t retired);
  void watch_refills(const TrapEvent& trap);

  RunControl& run_;

  uint64_t retired_at_exception_ = UINT64_MAX;
  unsigned exceptions_in_a_row_ = 0;
  TrapEvent first_in_a_row_;

  uint64_t retired_at_return_ = UINT64_MAX;
  unsigned refills_in_a_row_ = 0;
  TrapEvent last_exception_;
};

}  // namespace faultline
