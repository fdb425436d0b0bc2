#include "testbench/tests/support/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <stdexcept>

namespace faultline::test {
namespace {

[[noreturn]] void become(Arguments command, ProcessOptions options, const TempFolder& streams) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // A shell starts background jobs, such as a test run, with these ignored.
  for (const int number : {SIGINT, SIGQUIT, SIGPIPE}) std::signal(number, SIG_DFL);
  dup2(open((streams / "in").c_str(), O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(open((streams / "out").c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), STDOUT_FILENO);
  dup2(open((streams / "err").c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), STDERR_FILENO);
  for (std::string& variable : options.environment) putenv(variable.data());
  std::vector<char*> words;
  for (std::string& word : command) words.push_back(word.data());
  words.push_back(nullptr);
  if (options.folder.empty() || chdir(options.folder.c_str()) == 0) execvp(words[0], words.data());
  std::perror(words[0]);
  _exit(127);
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const ProcessResult& result) {
  const auto tail = [](const std::string& text) {
    return text.substr(text.size() - std::min<size_t>(text.size(), 4000));
  };
  return stream << "status " << result.status << "\n--- stdout\n"
                << tail(result.out) << "\n--- stderr\n"
                << tail(result.err);
}

Process::Process(const Arguments& command, const ProcessOptions& options)
    : name_(command.at(0)), timeout_seconds_(options.timeout_seconds) {
  streams_.write("in", options.input);
  streams_.write("out", "");
  streams_.write("err", "");
  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("cannot start " + name_);
  if (pid_ == 0) become(command, options, streams_);
  setpgid(pid_, pid_);
}

Process::~Process() {
  if (ended_) return;
  kill(-pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) const {
  if (!ended_) kill(pid_, number);
}

bool Process::running() {
  int status = 0;
  rusage usage{};
  if (!ended_ && wait4(pid_, &status, WNOHANG, &usage) == pid_) {
    ended_ = true;
    result_ = {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), out(), err(),
               usage.ru_maxrss};
  }
  return !ended_;
}

std::string Process::out() const { return read_text(streams_ / "out"); }
std::string Process::err() const { return read_text(streams_ / "err"); }

ProcessResult Process::wait() {
  if (!eventually([this] { return !running(); }, timeout_seconds_)) {
    throw std::runtime_error(name_ + " timed out; its standard error:\n" + err());
  }
  return result_;
}

ProcessResult run_process(const Arguments& command, const ProcessOptions& options) {
  return Process(command, options).wait();
}

bool eventually(const std::function<bool()>& condition, int timeout_seconds) {
  const std::time_t deadline = std::time(nullptr) + timeout_seconds;
  for (useconds_t pause = 500; !condition(); pause = std::min(pause + pause / 4, 20'000U)) {
    if (std::time(nullptr) > deadline) return false;
    usleep(pause);
  }
  return true;
}

}  // namespace faultline::test
