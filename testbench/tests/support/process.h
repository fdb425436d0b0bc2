// Runs other programs from a test, always with a time-out.
#pragma once

#include <functional>
#include <ostream>
#include <string>
#include <vector>

#include "testbench/tests/support/paths.h"

namespace faultline::test {

using Arguments = std::vector<std::string>;

inline Arguments operator+(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

struct ProcessOptions {
  std::string input{};      // All of its standard input.
  std::string folder{};     // Its working directory; the test's own if empty.
  Arguments environment{};  // NAME=VALUE, added to the test's own.
  int timeout_seconds = 240;
};

struct ProcessResult {
  int status = 0;  // The exit code, or minus the signal that killed it.
  std::string out;
  std::string err;
  long peak_kib = 0;  // Its largest resident set.
};

// For `EXPECT_EQ(result.status, 0) << result`.
std::ostream& operator<<(std::ostream& stream, const ProcessResult& result);

// A program in the background, in a process group of its own, which is killed when this goes.
class Process {
 public:
  // The first word is looked up in PATH.
  explicit Process(const Arguments& command, const ProcessOptions& options = {});
  ~Process();

  int pid() const { return pid_; }
  void signal(int number) const;
  bool running();
  std::string out() const;  // So far.
  std::string err() const;
  // Throws at the time-out.
  ProcessResult wait();

 private:
  TempFolder streams_;
  std::string name_;
  int timeout_seconds_;
  int pid_ = 0;
  bool ended_ = false;
  ProcessResult result_;
};

ProcessResult run_process(const Arguments& command, const ProcessOptions& options = {});

// Polls until `condition` holds; false if it still does not at the time-out.
bool eventually(const std::function<bool()>& condition, int timeout_seconds = 120);

}  // namespace faultline::test
