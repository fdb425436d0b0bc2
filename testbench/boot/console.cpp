#include "testbench/boot/console.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>

#include "testbench/io/terminal.h"

namespace faultline {

ScriptInput::ScriptInput(const std::vector<ScriptStep>& steps)
    : waiting_(steps.begin(), steps.end()) {
  release_unconditional_steps();
}

void ScriptInput::release_step() {
  ready_.push_back(std::move(waiting_.front()));
  waiting_.pop_front();
}

void ScriptInput::release_unconditional_steps() {
  while (!waiting_.empty() && waiting_.front().expect.empty()) release_step();
  watch_ = TextWatch(awaited());
}

void ScriptInput::printed(char byte) {
  if (!watch_.saw(byte)) return;
  release_step();
  release_unconditional_steps();
}

std::string ScriptInput::take(size_t limit, Time now) {
  if (ready_.empty()) return {};
  const ScriptStep& step = ready_.front();
  if (!due_) due_ = now + step.wait;
  if (now < *due_) return {};
  std::string bytes = step.send.substr(typed_, limit);
  typed_ += bytes.size();
  if (typed_ == step.send.size()) {
    ready_.pop_front();
    due_.reset();
    typed_ = 0;
  }
  return bytes;
}

StandardInput::StandardInput(std::function<bool()> idle) : idle_(std::move(idle)) {
  termios found{};
  if (tcgetattr(STDIN_FILENO, &found) != 0) return;
  // A background job that touched its terminal would be stopped.
  const pid_t foreground = tcgetpgrp(STDIN_FILENO);
  open_ = foreground < 0 || foreground == getpgrp();
  if (!open_) return;
  terminal_ = found;
  termios raw = found;
  raw.c_lflag &= ~(ICANON | ECHO);
  raw.c_iflag &= ~ICRNL;
  raw.c_cc[VMIN] = 1;
  raw.c_cc[VTIME] = 0;
  tcsetattr(STDIN_FILENO, TCSANOW, &raw);
}

StandardInput::~StandardInput() {
  if (terminal_) tcsetattr(STDIN_FILENO, TCSANOW, &*terminal_);
}

// The UART asks once in each simulated millisecond.
std::string StandardInput::take(size_t limit, Time /*now*/) {
  constexpr double racing = 100e-6;  // The host's seconds for one such millisecond.
  const int patience_ms = wall_seconds() - last_take_ < racing && idle_() ? 1 : 0;
  pollfd input{STDIN_FILENO, POLLIN, 0};
  const bool readable = poll(&input, 1, patience_ms) > 0;
  last_take_ = wall_seconds();
  if (!readable) return {};
  std::string bytes(limit, '\0');
  const ssize_t count = read(STDIN_FILENO, bytes.data(), limit);
  open_ = count > 0 || (count < 0 && (errno == EINTR || errno == EAGAIN));
  bytes.resize(count > 0 ? count : 0);
  return bytes;
}

}  // namespace faultline
