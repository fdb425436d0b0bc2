// Runs jobs as Slurm job arrays, through sbatch, squeue, scontrol and scancel.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <map>

#include "hw/core/text.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"
#include "testbench/sweep/executor.h"
#include "testbench/sweep/fingerprint.h"

namespace faultline {
namespace {

constexpr size_t longest_array = 2000;  // Two of these stay within the default MaxJobCount.
constexpr double longest_outage = 900;  // Seconds for which the controller may not answer.
constexpr double file_delay = 60;       // How late a network file system may show a new file.

constexpr std::string_view final_states[] = {"BOOT_FAIL", "CANCELLED",     "COMPLETED",
                                             "DEADLINE",  "FAILED",        "NODE_FAIL",
                                             "PREEMPTED", "OUT_OF_MEMORY", "TIMEOUT"};

[[noreturn]] void give_up(const std::string& tool, const Captured& result) {
  throw InputError(fmt::format("--executor slurm: {} failed: {}", tool, trim(result.err)));
}

size_t number_after(const std::string& text, std::string_view key, size_t otherwise) {
  const size_t found = text.find(key);
  if (found == std::string::npos) return otherwise;
  return std::strtoul(text.c_str() + text.find('=', found) + 1, nullptr, 10);
}

size_t largest_array() {
  const Captured config = capture({"scontrol", "show", "config"});
  if (!config.succeeded) give_up("scontrol", config);
  const size_t size = std::min({longest_array, number_after(config.out, "MaxArraySize", 1001),
                                number_after(config.out, "max_array_tasks", SIZE_MAX)});
  if (size == 0) throw InputError("--executor slurm: this cluster has job arrays turned off");
  return size;
}

class SlurmExecutor : public Executor {
 public:
  SlurmExecutor(std::vector<Job> jobs, size_t at_once, SlurmOptions options)
      : jobs_(std::move(jobs)),
        at_once_(at_once),
        options_(std::move(options)),
        folder_(parent_path(jobs_.at(0).stem)),
        name_("faultline-" + hash_text(folder_).substr(0, 16)),
        array_size_(largest_array()) {
    cancel();  // What a killed sweep in this folder left queued.
  }

  ~SlurmExecutor() override {
    try {
      if (submitting_ || !tasks_.empty()) cancel();
    } catch (const InputError& error) {
      print_message(fmt::format("faultline: {}; run scancel --name={}\n", error.what(), name_));
    }
  }

  std::vector<JobEnd> advance() override {
    // A limit on running tasks holds for one array, so then there is one array at a time.
    if (next_ < jobs_.size() && tasks_.size() <= (at_once_ != 0 ? 0 : array_size_ / 2)) submit();
    usleep(200'000);
    // The controller serves everybody, so it is asked less often as the sweep goes on.
    const double now = wall_seconds();
    if (now - last_asked_ < std::min((now - start_) / 20, 15.0)) return {};
    last_asked_ = now;
    const Captured queue = capture({"squeue", "--noheader", "--array", "--all", "--states=all",
                                    "--name=" + name_, user_, "--format=%F_%K %T"});
    if (queue.succeeded) last_answer_ = now;
    if (now - last_answer_ > longest_outage) give_up("squeue", queue);
    return queue.succeeded ? collect(queue.out) : std::vector<JobEnd>{};
  }

 private:
  struct Task {
    size_t job;
    double ended_at = 0;
  };

  // Every value reaches the shell quoted, and the scenario's own never reach it at all.
  std::string script(size_t count) const {
    std::vector<std::string> stems;
    for (size_t job = next_; job < next_ + count; ++job)
      stems.push_back(file_name(jobs_[job].stem));
    return fmt::format(
        "#!/bin/sh\nset -- {}\nshift \"$SLURM_ARRAY_TASK_ID\"\ncd {} || exit 2\n"
        "exec {} run \"./$1.toml\" --stats \"$1.json\" --quiet >\"$1.log\" 2>&1\n",
        shell_quote(stems), shell_quote({folder_}), shell_quote({executable_path()}));
  }

  void submit() {
    const size_t count = std::min(array_size_, jobs_.size() - next_);
    const std::string path = join_path(folder_, "array.sh");
    write_file(path, script(count));
    const std::string throttle = at_once_ != 0 ? fmt::format("%{}", at_once_) : "";
    std::vector<std::string> command{"sbatch",
                                     "--parsable",
                                     "--job-name=" + name_,
                                     fmt::format("--array=0-{}{}", count - 1, throttle),
                                     "--output=/dev/null",
                                     "--chdir=/"};
    if (!options_.partition.empty()) command.push_back("--partition=" + options_.partition);
    if (!options_.time.empty()) command.push_back("--time=" + options_.time);
    if (!options_.memory.empty()) command.push_back("--mem=" + options_.memory);
    command.push_back(path);
    submitting_ = true;
    const Captured submitted = capture(command);
    if (!submitted.succeeded) give_up("sbatch", submitted);
    const unsigned long array = std::strtoul(submitted.out.c_str(), nullptr, 10);
    for (size_t task = 0; task < count; ++task) {
      tasks_.emplace(fmt::format("{}_{}", array, task), Task{next_++});
    }
    submitting_ = false;
  }

  std::vector<JobEnd> collect(const std::string& queue) {
    std::map<std::string, std::string> states;
    for (const std::string& line : split(queue, '\n')) {
      if (const auto words = split(trim(line), ' '); words.size() >= 2) states[words[0]] = words[1];
    }
    std::vector<JobEnd> ended;
    for (auto task = tasks_.begin(); task != tasks_.end();) {
      const std::string& state = states[task->first];
      if (!is_over(task->second, state)) {
        ++task;
        continue;
      }
      ended.push_back({task->second.job, fmt::format("ended in Slurm task {} ({})", task->first,
                                                     state.empty() ? "gone" : state)});
      task = tasks_.erase(task);
    }
    return ended;
  }

  // `state` is empty for a task that Slurm has forgotten.
  bool is_over(Task& task, const std::string& state) const {
    if (!state.empty() && std::ranges::count(final_states, state) == 0) return false;
    const bool may_have_written = state.empty() || state == "COMPLETED";
    if (!may_have_written || path_exists(jobs_[task.job].statistics())) return true;
    if (task.ended_at == 0) task.ended_at = wall_seconds();
    return wall_seconds() - task.ended_at > file_delay;
  }

  // By name, which also catches an array whose sbatch was interrupted before it answered.
  void cancel() const {
    const Captured result = capture({"scancel", "--name=" + name_, user_});
    if (!result.succeeded) give_up("scancel", result);
  }

  std::vector<Job> jobs_;
  size_t at_once_;
  SlurmOptions options_;
  std::string folder_;
  std::string name_;
  size_t array_size_;
  std::string user_ = fmt::format("--user={}", getuid());
  size_t next_ = 0;
  bool submitting_ = false;
  std::map<std::string, Task> tasks_;  // By "ARRAY_TASK".
  double start_ = wall_seconds();
  double last_asked_ = 0;
  double last_answer_ = start_;
};

}  // namespace

std::unique_ptr<Executor> slurm_executor(std::vector<Job> jobs, size_t at_once,
                                         SlurmOptions options) {
  return std::make_unique<SlurmExecutor>(std::move(jobs), at_once, std::move(options));
}

}  // namespace faultline
