#include "testbench/io/terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <ctime>

namespace faultline {
namespace {

volatile std::sig_atomic_t caught_signal = 0;

bool write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = write(descriptor, text.data(), text.size());
    if (count < 0 && (errno != EINTR || caught_signal != 0)) return false;
    if (count > 0) text.remove_prefix(static_cast<size_t>(count));
  }
  return true;
}

bool is_capable_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

const volatile std::sig_atomic_t& catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int number) { caught_signal = number == SIGINT ? SIGINT : SIGTERM; };
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  struct sigaction hangup {};
  sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);  // Respect nohup.
  return caught_signal;
}

ExitStatus status_of_signal(int number) {
  return number == SIGINT ? ExitStatus::interrupted : ExitStatus::terminated;
}

void print_output(std::string_view text) {
  if (write_all(STDOUT_FILENO, text)) return;
  throw InputError(std::string("cannot write to standard output: ") + std::strerror(errno));
}

void print_message(std::string_view text) { write_all(STDERR_FILENO, text); }

bool output_is_terminal() { return isatty(STDOUT_FILENO) != 0; }

StatusLine::StatusLine() : terminal_(is_capable_terminal()), last_(wall_seconds()) {}

bool StatusLine::due() const { return terminal_ && wall_seconds() - last_ >= 0.2; }

void StatusLine::show(std::string_view text) {
  if (!terminal_) return;
  winsize size{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  // A line that wrapped could not be taken back.
  const size_t width = size.ws_col > 1 ? size.ws_col - 1U : 79;
  print_message("\r" + std::string(text.substr(0, width)) + "\033[K");
  shown_ = true;
  last_ = wall_seconds();
}

void StatusLine::clear() {
  if (shown_) print_message("\r\033[K");
  shown_ = false;
}

double wall_seconds() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / 1e9;
}

}  // namespace faultline
