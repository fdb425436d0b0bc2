// The process's dealings with its terminal and its signals.
#pragma once

#include <csignal>
#include <string>
#include <string_view>

#include "hw/core/outcome.h"

namespace faultline {

// From now on SIGINT, SIGTERM and SIGHUP only set the result, which starts at 0, to SIGINT or
// SIGTERM. They interrupt a blocking call. A closed pipe is an error, not a signal.
const volatile std::sig_atomic_t& catch_signals();
ExitStatus status_of_signal(int number);

// Writes all of `text` to standard output, or throws InputError.
void print_output(std::string_view text);
// To standard error, where a failure has nowhere to be reported.
void print_message(std::string_view text);

bool output_is_terminal();

// One line at the foot of a terminal's standard error; nothing is shown elsewhere.
class StatusLine {
 public:
  StatusLine();
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { clear(); }

  // Whether there is a terminal, and it has been long enough since the last `show`.
  bool due() const;
  void show(std::string_view text);
  void clear();

 private:
  bool terminal_;
  bool shown_ = false;
  double last_;
};

// Host time, from an arbitrary start.
double wall_seconds();

}  // namespace faultline
