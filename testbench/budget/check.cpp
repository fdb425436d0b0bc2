// `faultline check`: runs each budget file's scenario and holds its metrics to their limits.
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstdlib>

#include "hw/core/text.h"
#include "testbench/budget/budget.h"
#include "testbench/cli/commands.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"
#include "testbench/io/terminal.h"
#include "testbench/run/experiment.h"
#include "testbench/run/run.h"
#include "testbench/sweep/executor.h"

namespace faultline {
namespace {

struct Line {
  std::string metric;
  std::string limit;
  std::string measured = "-";
  std::string margin = "-";
  ExitStatus status = ExitStatus::ok;
  std::string message{};  // Why, unless all is well.

  bool is_breach() const { return status == ExitStatus::failed && margin != "-"; }
  bool is_error() const { return status != ExitStatus::ok && !is_breach(); }
};

// What one run says about one budget file.
struct Verdict {
  std::string path;
  std::vector<Line> lines{};
  std::string explanation{};  // What moved, and how to see it again.
};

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

// The statistics give 0 for a latency that never occurred, and for the miss rate of a TLB or cache
// that is absent or unused. That would meet any `max`.
bool has_no_samples(const std::string& metric, const Numbers& metrics) {
  const std::string stem = metric.substr(0, metric.rfind('.') + 1);
  const auto is_zero = [&](const char* name) {
    const auto found = metrics.find(stem + name);
    return found != metrics.end() && found->second == 0;
  };
  if (stem.ends_with("latency_ns.")) return is_zero("max");
  return metric.ends_with("_rate") && is_zero("accesses");
}

Line judge(const Limit& limit, const Statistics& run) {
  Line line{limit.metric, limit.text()};
  if (run.outcome.status != ExitStatus::ok) {
    line.status = run.outcome.status;
    line.message = "the run did not end well: " + run.outcome.reason;
    return line;
  }
  if (!run.metrics.contains(limit.metric) || has_no_samples(limit.metric, run.metrics)) {
    line.status = ExitStatus::bad_input;
    line.message = fmt::format("{}: this run does not produce {}", limit.origin, limit.metric);
    return line;
  }
  const double measured = run.metrics.at(limit.metric);
  const auto [margin, reference] = limit.margin(measured);
  line.measured = readable_metric(limit.metric, measured);
  line.margin = (margin > 0 ? "+" : "") + readable_metric(limit.metric, margin);
  if (reference != 0 && margin != 0)
    line.margin += fmt::format(" ({:.1f}%)", 100 * margin / std::abs(reference));
  if (margin < 0) {
    line.status = ExitStatus::failed;
    line.message = fmt::format("{} is {}, against {}", line.metric, line.measured, line.limit);
  }
  return line;
}

std::string what_moved(const Numbers& baselines, const Numbers& metrics) {
  constexpr size_t most = 8;
  std::multimap<double, std::string, std::greater<>> ranked;
  for (const auto& [name, before] : baselines) {
    if (!metrics.contains(name) || metrics.at(name) == before) continue;
    const double now = metrics.at(name);
    // Adding 1 keeps a count that went from 0 to 1 below one that doubled from thousands.
    const double floor = now == std::floor(now) && before == std::floor(before) ? 1 : 0;
    ranked.emplace(std::abs(now - before) / (std::max(std::abs(now), std::abs(before)) + floor),
                   name);
  }
  std::vector<std::vector<std::string>> rows;
  for (const auto& [share, name] : ranked) {
    if (rows.size() == most) break;
    const double before = baselines.at(name);
    const double now = metrics.at(name);
    rows.push_back({"", "", name, readable_metric(name, before), "->", readable_metric(name, now),
                    before == 0 ? "" : fmt::format("{:+.1f}%", 100 * (now - before) / before)});
  }
  if (!rows.empty()) return "  Moved most against the baselines:\n" + format_table(rows, "lllrlrr");
  return baselines.empty() ? "  No baseline is stored to compare with; --update stores one.\n"
                           : "  No metric differs from its stored baseline.\n";
}

std::string describe(const Verdict& verdict) {
  std::vector<std::vector<std::string>> rows{{"", "", "Metric", "Limit", "Measured", "Margin"}};
  std::vector<std::string> errors;
  for (const Line& line : verdict.lines) {
    const char* word = line.is_error() ? "ERROR" : (line.is_breach() ? "BREACH" : "ok");
    rows.push_back({"", word, line.metric, line.limit, line.measured, line.margin});
    if (line.is_error() && std::ranges::count(errors, line.message) == 0) {
      errors.push_back(line.message);
    }
  }
  std::string text = verdict.path + '\n' + format_table(rows, "llllrr");
  for (const std::string& error : errors) text += fmt::format("  {}\n", error);
  return text + verdict.explanation;
}

// XML 1.0 has no way to write most control characters, and a guest's bytes need not be UTF-8.
std::string xml(std::string_view text) {
  std::string escaped;
  for (const char letter : valid_utf8(text)) {
    if (std::string_view("<>&\"").find(letter) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      escaped += static_cast<unsigned char>(letter) < ' ' && letter != '\n' ? ' ' : letter;
    }
  }
  return escaped;
}

std::string junit(const std::vector<Verdict>& verdicts) {
  std::string text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"faultline\">\n";
  for (const Verdict& verdict : verdicts) {
    text += fmt::format("  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\">\n",
                        xml(verdict.path), verdict.lines.size(),
                        std::ranges::count_if(verdict.lines, &Line::is_breach),
                        std::ranges::count_if(verdict.lines, &Line::is_error));
    for (const Line& line : verdict.lines) {
      text += fmt::format("    <testcase classname=\"{}\" name=\"{}\">\n", xml(verdict.path),
                          xml(line.metric));
      if (line.status != ExitStatus::ok) {
        text += fmt::format("      <{0} message=\"{1}\">{2}</{0}>\n",
                            line.is_breach() ? "failure" : "error", xml(line.message),
                            xml(verdict.explanation));
      }
      text += fmt::format("      <system-out>limit {}; measured {}; margin {}</system-out>\n",
                          xml(line.limit), xml(line.measured), xml(line.margin));
      text += "    </testcase>\n";
    }
    text += "  </testsuite>\n";
  }
  return text + "</testsuites>\n";
}

// Bad input comes first: until it is mended, the rest of the verdict is not whole.
ExitStatus conclude(const std::vector<Verdict>& verdicts) {
  std::map<ExitStatus, size_t> counts;
  size_t lines = 0;
  for (const Verdict& verdict : verdicts) {
    for (const Line& line : verdict.lines) {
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
      junit_file->write(junit(verdicts));
      junit_file->commit();
    }
    for (const Verdict& verdict : verdicts) print_output(describe(verdict) + '\n');
    return conclude(verdicts);
  }

 private:
  void load(const std::string& path, const Job& job) {
    if (is_same_file(path, junit_)) throw InputError("--junit would overwrite the budget " + path);
    Scenario scenario = load_scenario(as_file(path));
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
    const bool measured = std::ranges::none_of(verdict.lines, &Line::is_error);
    if (update_ && measured) {
      budget.update(run);
      judge_all();
      verdict.explanation = "  Baselines updated.\n";
      if (!budget.baselines().empty())
        verdict.explanation += what_moved(budget.baselines(), run.metrics);
    }
    const bool breached = std::ranges::any_of(verdict.lines, &Line::is_breach);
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
