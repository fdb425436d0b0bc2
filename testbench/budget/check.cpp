// `faultline check`: runs each budget file's scenario and holds its metrics to their limits.
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "testbench/budget/verdict.h"
#include "testbench/cli/commands.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/io/located.h"
#include "testbench/io/terminal.h"
#include "testbench/run/experiment.h"
#include "testbench/scenario/options.h"
#include "testbench/sweep/executor.h"

namespace faultline {
namespace {

class ScratchFolder {
 public:
  ScratchFolder() {
    const char* root = std::getenv("TMPDIR");
    path_ = absolute_path(join_path(root != nullptr ? root : "/tmp", "faultline-XXXXXX"));
    if (mkdtemp(path_.data()) == nullptr) throw InputError("cannot make " + path_ + "; set TMPDIR");
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    try {
      remove_path(path_);
    } catch (const InputError& error) {
      print_message(fmt::format("faultline: {}\n", error.what()));
    }
  }
  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// Bad input comes first: until it is mended, the rest of the verdict is not whole.
ExitStatus conclude(const std::vector<Verdict>& verdicts) {
  std::map<ExitStatus, size_t> counts;
  size_t lines = 0;
  for (const Verdict& verdict : verdicts) {
    for (const VerdictLine& line : verdict.lines) {
      ++lines;
      ++counts[line.status];
      if (line.status == ExitStatus::bad_input) print_message("faultline: " + line.message + '\n');
    }
  }
  const ExitStatus status =
      counts.contains(ExitStatus::bad_input) ? ExitStatus::bad_input : counts.rbegin()->first;
  print_output(fmt::format("{} of {} budgets held\n", counts[ExitStatus::ok], lines));
  return status;
}

class CheckCommand : public Command {
 public:
  CommandHelp help() const override {
    return {"check",
            "Hold a run's metrics to the limits of a budget file",
            {"faultline check budgets/*.toml --junit budgets.xml",
             "faultline check budgets/sort.toml --update"}};
  }

  void declare(Options& options) override {
    options.insert(options.end(),
                   {{"BUDGET", "", "A TOML file with a [budget] table", &paths_, true},
                    {"--junit", "FILE", "Write the verdicts as JUnit XML", &junit_},
                    {"--update", "", "Make what is measured the new baselines", &update_},
                    {"--jobs", "N", "Runs at once; by default one for each core", &jobs_}});
    overrides_.declare(options);
  }

  ExitStatus run() override {
    if (update_ && !(overrides_.presets.empty() && overrides_.assignments.empty())) {
      throw InputError("--update takes no --set or --preset: a baseline is that of its own file");
    }
    const size_t at_once = parse_jobs(jobs_);
    const volatile std::sig_atomic_t& signal_number = catch_signals();
    const ScratchFolder scratch;
    std::vector<Job> jobs;
    for (const std::string& path : paths_) {
      jobs.push_back({join_path(scratch.path(), std::to_string(jobs.size()))});
      load(path, jobs.back());
    }
    std::optional<AtomicFile> junit_file;
    if (!junit_.empty()) junit_file.emplace(junit_);

    const std::vector<Statistics> runs = simulate_all(jobs, at_once, signal_number);
    if (signal_number != 0) return status_of_signal(signal_number);
    std::vector<Verdict> verdicts;
    for (Budget& budget : budgets_) verdicts.push_back(hold(budget, runs[verdicts.size()]));
    if (junit_file) {
      junit_file->write(to_junit(verdicts));
      junit_file->commit();
    }
    for (const Verdict& verdict : verdicts) print_output(describe(verdict) + '\n');
    return conclude(verdicts);
  }

 private:
  void load(const std::string& path, const Job& job) {
    Scenario scenario = load_scenario(as_file(path));
    refuse_overwriting("--junit", junit_, scenario);
    overrides_.apply(scenario);
    Experiment experiment;
    experiment.configure(std::move(scenario));
    located(path, [&] { experiment.prepare(); });
    budgets_.emplace_back(path, experiment.declared_metrics());
    write_file(job.scenario(), to_toml(experiment.effective()));
  }

  // A path that cannot be taken for the name of a built-in scenario.
  static std::string as_file(const std::string& path) {
    return path.ends_with(".toml") && path_exists(path) ? path : join_path(".", path);
  }

  static std::vector<Statistics> simulate_all(const std::vector<Job>& jobs, size_t at_once,
                                              const volatile std::sig_atomic_t& signal_number) {
    std::vector<Statistics> runs(jobs.size());
    StatusLine status;
    const std::unique_ptr<Executor> executor = local_executor(jobs, at_once);
    for (size_t done = 0; done < jobs.size() && signal_number == 0;) {
      for (const JobEnd& end : executor->advance()) {
        ++done;
        if (std::optional<Statistics> result = jobs[end.job].result()) {
          runs[end.job] = std::move(*result);
        } else {
          runs[end.job].outcome = {ExitStatus::stopped, jobs[end.job].trouble(end.how)};
        }
      }
      if (status.due()) status.show(fmt::format("{} of {} runs done", done, jobs.size()));
    }
    return runs;
  }

  Verdict hold(Budget& budget, const Statistics& run) const {
    Verdict verdict{budget.path()};
    const auto judge_all = [&] {
      verdict.lines.clear();
      for (const Limit& limit : budget.limits()) verdict.lines.push_back(judge(limit, run));
    };
    judge_all();
    const bool measured = std::ranges::none_of(verdict.lines, &VerdictLine::is_error);
    if (update_ && measured) {
      budget.update(run);
      judge_all();
      verdict.explanation = "  Baselines updated.\n";
      if (!budget.baselines().empty())
        verdict.explanation += what_moved(budget.baselines(), run.metrics);
    }
    const bool breached = std::ranges::any_of(verdict.lines, &VerdictLine::breached);
    if (breached && !update_) verdict.explanation = what_moved(budget.baselines(), run.metrics);
    if (breached || !measured) {
      verdict.explanation += fmt::format("  To see it: {}\n", reproduction(budget.path()));
    }
    return verdict;
  }

  std::string reproduction(const std::string& path) const {
    std::vector<std::string> words{program_invocation_name, "run", as_file(path)};
    for (const std::string& name : overrides_.presets)
      words.insert(words.end(), {"--preset", name});
    for (const std::string& text : overrides_.assignments)
      words.insert(words.end(), {"--set", text});
    const std::string name = file_name(path);
    words.insert(words.end(), {"--wave", name.substr(0, name.rfind('.')) + ".vcd"});
    return shell_quote(words);
  }

  std::vector<std::string> paths_;
  std::string junit_;
  std::string jobs_;
  bool update_ = false;
  Overrides overrides_;
  std::vector<Budget> budgets_;
};

}  // namespace

std::unique_ptr<Command> check_command() { return std::make_unique<CheckCommand>(); }

}  // namespace faultline
