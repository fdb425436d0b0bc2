// The ways in which a command ends.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

namespace faultline {

enum class ExitStatus {
  ok = 0,
  failed = 1,     // A guest program or a sweep point failed, or a budget was exceeded.
  bad_input = 2,  // Nothing was simulated.
  stopped = 3,    // Limit, deadlock, kernel panic, interlock or lockstep mismatch.
  interrupted = 130,
  terminated = 143,
};

// Something that the user gave is wrong. The message names the file and line or the key, the cause,
// and what would be right.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Outcome {
  ExitStatus status = ExitStatus::ok;
  std::string reason;  // Empty when all is well.
};

// Any block may end the run. The hart notices after its current instruction; the first word stands.
class RunControl {
 public:
  void end(ExitStatus status, std::string reason = {}) {
    if (!outcome_) outcome_ = Outcome{status, std::move(reason)};
  }
  bool ended() const { return outcome_.has_value(); }
  const Outcome& outcome() const { return outcome_.value(); }

 private:
  std::optional<Outcome> outcome_;
};

}  // namespace faultline
