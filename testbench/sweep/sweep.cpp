// `faultline sweep`: checks every point, runs those that have no stored result, and tabulates.
#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>

#include "hw/core/text.h"
#include "testbench/cli/commands.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"
#include "testbench/report/report.h"
#include "testbench/run/experiment.h"
#include "testbench/sweep/executor.h"
#include "testbench/sweep/fingerprint.h"
#include "testbench/sweep/grid.h"
#include "testbench/sweep/results.h"

namespace faultline {
namespace {

// The report holds every metric of every point, and is made in memory.
constexpr size_t most_reported_points = 5000;

// One simulation, which several points share if their effective configurations are the same.
struct Work {
  Job job;
  std::vector<size_t> points;
};

std::vector<std::string> keys_of(const Grid& grid) {
  std::vector<std::string> keys;
  for (const Axis& axis : grid.axes()) keys.push_back(axis.key);
  return keys;
}

std::string progress(size_t done, size_t total, double elapsed, const std::string& tally) {
  constexpr size_t width = 24;
  const size_t filled = width * done / total;
  std::string left;
  if (done != 0) {
    const auto seconds = static_cast<uint64_t>(elapsed * static_cast<double>(total - done) /
                                               static_cast<double>(done));
    left = fmt::format(", {}:{:02}:{:02} left", seconds / 3600, seconds / 60 % 60, seconds % 60);
  }
  return fmt::format("[{}{}] {}/{}{} ({})", std::string(filled, '#'),
                     std::string(width - filled, '-'), done, total, left, tally);
}

void remove_unfinished_files(const std::string& folder) {
  for (const std::string& name : list_folder(folder)) {
    if (name.starts_with('.') && name.ends_with(".part")) remove_path(join_path(folder, name));
  }
}

class Sweep {
 public:
  // Checks every point, and writes nothing.
  Sweep(const Grid& grid, std::string folder)
      : grid_(grid),
        folder_(std::move(folder)),
        points_folder_(absolute_path(join_path(folder_, "points"))),
        results_(keys_of(grid), own_command_line()) {
    std::map<std::string, size_t> by_fingerprint;
    for (size_t point = 0; point < grid.size(); ++point) {
      if (status_.due()) status_.show(fmt::format("Checking point {} of {}", point, grid.size()));
      const std::string fingerprint = check(point);
      if (fingerprint.empty()) continue;
      const auto [place, is_new] = by_fingerprint.try_emplace(fingerprint, work_.size());
      if (is_new) work_.push_back({{join_path(points_folder_, fingerprint)}, {}});
      work_[place->second].points.push_back(point);
    }
    status_.clear();
    if (work_.empty()) throw InputError("no point of the sweep can run: " + first_refusal_);
  }

  const Results& results() const { return results_; }
  size_t reused() const { return reused_; }

  // Takes the folder, and what earlier sweeps left in it. Returns the jobs that are still to run.
  std::vector<Job> open() {
    if (path_exists(join_path(folder_, "stats.json"))) {
      throw InputError(folder_ +
                       " holds the output of a single run; give the sweep its own folder");
    }
    make_folder(folder_);
    make_folder(points_folder_);
    lock_.emplace(join_path(points_folder_, "lock"), O_RDWR | O_CREAT);
    if (flock(lock_->number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      throw InputError("another sweep is running in " + folder_ + "; wait, or use another --out");
    }
    remove_unfinished_files(folder_);
    remove_unfinished_files(points_folder_);
    std::erase_if(work_, [this](const Work& work) { return take_result(work); });
    reused_ =
        grid_.size() - results_.count(PointStatus::pending) - results_.count(PointStatus::skipped);
    std::vector<Job> jobs;
    for (const Work& work : work_) {
      Experiment experiment;
      experiment.configure(scenario_of(work.points[0]));
      write_file(work.job.scenario(), to_toml(experiment.effective()));
      remove_path(work.job.statistics());
      jobs.push_back(work.job);
    }
    results_.write(folder_);
    remove_path(join_path(folder_, "report.html"));
    return jobs;
  }

  // Until every job has ended or a signal has come.
  void run(std::unique_ptr<Executor> executor, const volatile std::sig_atomic_t& signal_number) {
    const double start = wall_seconds();
    std::vector<bool> ended(work_.size());
    for (size_t done = 0; done < work_.size() && signal_number == 0;) {
      const std::vector<JobEnd> ends = executor->advance();
      if (const std::string path = inputs_.changed_file(); !path.empty()) {
        executor.reset();
        discard_unless(ended);
        throw InputError(path + " changed while the sweep ran; run the sweep again");
      }
      for (const JobEnd& end : ends) {
        const Work& work = work_[end.job];
        ended[end.job] = unsaved_ = true;
        ++done;
        if (take_result(work) || signal_number != 0) continue;
        for (const size_t point : work.points) {
          results_.record(point, PointStatus::failed, work.job.trouble(end.how));
        }
      }
      if (unsaved_ && wall_seconds() >= next_save_) save();
      if (status_.due()) {
        status_.show(progress(done, work_.size(), wall_seconds() - start, results_.tally()));
      }
    }
    executor.reset();
    status_.clear();
    remove_unfinished_files(points_folder_);
    save();
  }

 private:
  // With `--file .`, each point would otherwise get the results of those before it as input.
  Scenario scenario_of(size_t point) const {
    Scenario scenario = grid_.scenario(point);
    scenario.files = without_folder(scenario.files, folder_);
    return scenario;
  }

  // Adds the point's row. Returns its fingerprint, or nothing if it is skipped.
  std::string check(size_t point) {
    Experiment experiment;
    experiment.configure(scenario_of(point));
    std::vector<ParameterValue> values;
    for (const std::string& text : grid_.values(point)) {
      const Parameter* parameter = experiment.parameters().find(grid_.axes()[values.size()].key);
      values.push_back(parameter != nullptr ? parameter->get() : text);
    }
    Scenario effective = experiment.effective();
    try {
      experiment.prepare();
    } catch (const InputError& error) {
      if (first_refusal_.empty()) first_refusal_ = error.what();
      results_.add_point(std::move(values), {});
      results_.record(point, PointStatus::skipped, error.what());
      return {};
    }
    const std::string fingerprint = inputs_.of(std::move(effective), experiment.other_inputs());
    results_.add_point(std::move(values), Job{"points/" + fingerprint}.scenario());
    return fingerprint;
  }

  bool take_result(const Work& work) {
    const std::optional<Statistics> result = work.job.result();
    if (!result) return false;
    for (const size_t point : work.points) results_.record(point, *result);
    return true;
  }

  // What ran on other inputs must not stay under the fingerprint of the old ones.
  void discard_unless(const std::vector<bool>& trusted) {
    for (size_t index = 0; index < work_.size(); ++index) {
      if (!trusted[index]) remove_path(work_[index].job.statistics());
    }
    save();
  }

  // Each point is safe in its own file, so the tables may lag, and take a twentieth of the time.
  void save() {
    const double start = wall_seconds();
    results_.write(folder_);
    unsaved_ = false;
    next_save_ = wall_seconds() + std::max(0.5, 20 * (wall_seconds() - start));
  }

  const Grid& grid_;
  std::string folder_;
  std::string points_folder_;
  Results results_;
  Fingerprints inputs_;
  std::vector<Work> work_;
  std::string first_refusal_;
  std::optional<Descriptor> lock_;
  StatusLine status_;
  size_t reused_ = 0;
  bool unsaved_ = false;
  double next_save_ = 0;
};

class SweepCommand : public Command {
 public:
  CommandHelp help() const override {
    return {
        "sweep",
        "Run every combination of some parameters, presets and scenarios",
        {"faultline sweep strided --vary 'dtlb.entries=16..512*2' --out tlb",
         "faultline sweep --vary preset=rocket,boom --vary arg.n=1..4 --out n -- ./a.out {arg.n}",
         "faultline sweep thrash --vary kernel.frames=10..120+10 --executor slurm --out knee"}};
  }

  void declare(Options& options) override {
    workload_.declare(options);
    overrides_.declare(options);
    options.insert(
        options.end(),
        {{"--vary", "KEY=VALUES",
          "A parameter, preset or scenario: 16,32 or 16..512*2 or 10..90+10", &varied_},
         {"--out", "DIR", "Where results go; those already there are reused", &out_, true},
         {"--jobs", "N", "Points at once; by default one for each core", &jobs_},
         {"--executor", "local|slurm", "Where the points run", &executor_},
         {"--partition", "NAME", "Slurm's partition", &slurm_.partition},
         {"--time", "LIMIT", "Slurm's time limit for one point, as sbatch takes it", &slurm_.time},
         {"--mem", "SIZE", "Slurm's memory for one point, as sbatch takes it", &slurm_.memory},
         {"--dry-run", "", "Check and list the points, and run none", &dry_run_}});
  }

  ExitStatus run() override {
    check_executor();
    const size_t at_once = parse_jobs(jobs_);
    const Grid grid(workload_, overrides_, varied_);
    Sweep sweep(grid, out_);
    const Results& results = sweep.results();
    if (dry_run_) {
      print_output(results.table() + results.tally() + '\n');
      return ExitStatus::ok;
    }
    std::vector<Job> jobs = sweep.open();
    const volatile std::sig_atomic_t& signal_number = catch_signals();
    try {
      if (!jobs.empty()) sweep.run(make_executor(std::move(jobs), at_once), signal_number);
    } catch (const InputError&) {
      if (signal_number == 0) throw;  // Ctrl-C also fails whichever Slurm tool was running.
    }
    if (signal_number != 0) {
      print_message(fmt::format("faultline: interrupted at {}; the same command runs the rest\n",
                                results.tally()));
      return status_of_signal(signal_number);
    }
    const std::string report = grid.size() <= most_reported_points
                                   ? write_report(out_)
                                   : "`faultline report`, which needs much memory at this size";
    print_output(results.table());
    print_message(fmt::format("{}; {} reused. See {} and {}\n", results.tally(), sweep.reused(),
                              join_path(out_, "results.csv"), report));
    const size_t bad = results.count(PointStatus::failed) + results.count(PointStatus::stopped);
    return bad == 0 ? ExitStatus::ok : ExitStatus::failed;
  }

 private:
  void check_executor() {
    executor_ = lower_case(executor_);
    if (executor_ != "local" && executor_ != "slurm") {
      throw InputError(fmt::format("--executor {} is not one of local, slurm", quote(executor_)));
    }
    if (executor_ == "local" && !(slurm_.partition + slurm_.time + slurm_.memory).empty()) {
      throw InputError("--partition, --time and --mem need --executor slurm");
    }
  }

  std::unique_ptr<Executor> make_executor(std::vector<Job> jobs, size_t at_once) const {
    return executor_ == "local" ? local_executor(std::move(jobs), at_once)
                                : slurm_executor(std::move(jobs), at_once, slurm_);
  }

  Workload workload_;
  Overrides overrides_;
  std::vector<std::string> varied_;
  std::string out_;
  std::string jobs_;
  std::string executor_ = "local";
  SlurmOptions slurm_;
  bool dry_run_ = false;
};

}  // namespace

std::unique_ptr<Command> sweep_command() { return std::make_unique<SweepCommand>(); }

}  // namespace faultline
