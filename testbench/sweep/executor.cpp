#include "testbench/sweep/executor.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <map>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/io/descriptor.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"
#include "testbench/io/terminal.h"

namespace faultline {
namespace {

constexpr size_t most_jobs = 4096;

// The child does not outlive this process, even if this one is killed.
pid_t spawn(std::vector<std::string> command, const Descriptor& out, const Descriptor& err) {
  std::vector<char*> words;
  for (std::string& word : command) words.push_back(word.data());
  words.push_back(nullptr);
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) throw InputError(fmt::format("cannot start {}: {}", words[0], strerror(errno)));
  if (child > 0) return child;

  prctl(PR_SET_PDEATHSIG, SIGKILL);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(out.number(), STDOUT_FILENO);
  dup2(err.number(), STDERR_FILENO);
  if (getppid() == parent) execvp(words[0], words.data());
  print_message(fmt::format("cannot start {}: {}\n", words[0], strerror(errno)));
  _exit(127);
}

int wait_for(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  return status;
}

size_t usable_cores() {
  cpu_set_t cores;
  const bool known = sched_getaffinity(0, sizeof cores, &cores) == 0;
  return static_cast<size_t>(known ? CPU_COUNT(&cores) : sysconf(_SC_NPROCESSORS_ONLN));
}

class LocalExecutor : public Executor {
 public:
  LocalExecutor(std::vector<Job> jobs, size_t at_once) : jobs_(std::move(jobs)), at_once_(at_once) {
    std::signal(SIGCHLD, SIG_DFL);
    sigemptyset(&child_ended_);
    sigaddset(&child_ended_, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_ended_, &old_mask_);
  }

  ~LocalExecutor() override {
    for (const auto& [child, job] : running_) kill(child, SIGKILL);
    for (const auto& [child, job] : running_) wait_for(child);
    sigprocmask(SIG_SETMASK, &old_mask_, nullptr);
  }

  std::vector<JobEnd> advance() override {
    while (next_ < jobs_.size() && running_.size() < at_once_) start(next_++);
    const timespec moment{0, 200'000'000};
    sigtimedwait(&child_ended_, nullptr, &moment);
    std::vector<JobEnd> ended;
    std::erase_if(running_, [&](const auto& entry) {
      int status = 0;
      if (waitpid(entry.first, &status, WNOHANG) != entry.first) return false;
      ended.push_back(
          {entry.second, WIFEXITED(status)
                             ? fmt::format("ended with status {}", WEXITSTATUS(status))
                             : fmt::format("was killed by signal {}", WTERMSIG(status))});
      return true;
    });
    return ended;
  }

 private:
  void start(size_t index) {
    const Job& job = jobs_[index];
    const Descriptor log(job.log(), O_WRONLY | O_CREAT | O_TRUNC);
    running_[spawn({program_, "run", job.scenario(), "--stats", job.statistics(), "--quiet"}, log,
                   log)] = index;
  }

  std::vector<Job> jobs_;
  size_t at_once_;
  size_t next_ = 0;
  std::string program_ = executable_path();
  std::map<pid_t, size_t> running_;
  sigset_t child_ended_{};
  sigset_t old_mask_{};
};

}  // namespace

std::optional<Statistics> Job::result() const {
  if (!path_exists(statistics())) return std::nullopt;
  try {
    Statistics found = load_statistics(statistics());
    const Outcome& outcome = found.outcome;
    // A run that lost its log to a full disk stopped for a reason of the host's.
    const bool host_failed = outcome.reason.starts_with("cannot write");
    if (outcome.status <= ExitStatus::stopped && !host_failed) return found;
  } catch (const InputError&) {
    // A damaged result is a missing one.
  }
  return std::nullopt;
}

std::string Job::trouble(const std::string& how) const {
  constexpr off_t tail_size = 4096;
  constexpr std::string_view prefix = "faultline: ";
  std::string tail;
  if (path_exists(log())) {
    const Descriptor file(log(), O_RDONLY);
    tail = file.read_from(std::max<off_t>(lseek(file.number(), 0, SEEK_END) - tail_size, 0));
  }
  const size_t message = tail.rfind(prefix);
  if (message == std::string::npos) return "the simulator " + how;
  return fmt::format("the simulator {}: {}", how,
                     split(tail.substr(message + prefix.size()), '\n')[0]);
}

size_t parse_jobs(const std::string& text) {
  if (text.empty()) return 0;
  const uint64_t jobs = located("--jobs", [&] { return parse_count(text); });
  if (jobs < 1 || jobs > most_jobs)
    throw InputError(fmt::format("--jobs takes 1 to {}", most_jobs));
  return jobs;
}

std::unique_ptr<Executor> local_executor(std::vector<Job> jobs, size_t at_once) {
  return std::make_unique<LocalExecutor>(std::move(jobs), at_once != 0 ? at_once : usable_cores());
}

Captured capture(const std::vector<std::string>& command) {
  const Descriptor out(memfd_create("out", MFD_CLOEXEC));
  const Descriptor err(memfd_create("err", MFD_CLOEXEC));
  std::signal(SIGCHLD, SIG_DFL);
  const int status = wait_for(spawn(command, out, err));
  return {status == 0, out.read_from(0), err.read_from(0)};
}

}  // namespace faultline
