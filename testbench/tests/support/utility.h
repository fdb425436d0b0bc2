// The guest program tests/guest/linux/utility.c.
#pragma once

#include "testbench/tests/support/faultline.h"

namespace faultline::test {

// The end of a command line that runs one of its errands.
inline Arguments utility(const Arguments& errand) {
  return Arguments{"--", guest_path("utility")} + errand;
}

// Runs faultline under the shell's `limits`, such as "ulimit -f 8".
inline ProcessResult run_limited(const std::string& limits, const Arguments& arguments) {
  return run_process(Arguments{"bash", "-c", limits + R"(; exec "$0" "$@")", faultline_path()} +
                     arguments);
}

// Runs faultline on a terminal of its own; all that the terminal got is in `out`.
inline Arguments on_terminal(const std::string& arguments) {
  return {"env",      "TERM=xterm", "SHELL=/bin/sh",
          "script",   "-qfec",      "exec '" + faultline_path() + "' " + arguments,
          "/dev/null"};
}

}  // namespace faultline::test
