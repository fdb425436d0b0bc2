#include "testbench/run/run.h"

#include <fmt/core.h>

#include "hw/core/units.h"
#include "hw/machine.h"
#include "testbench/cli/commands.h"
#include "testbench/io/format.h"
#include "testbench/run/experiment.h"
#include "testbench/run/guest_console.h"
#include "testbench/run/statistics.h"
#include "tlm/platform.h"

namespace faultline {
namespace {

std::string path_in(const std::string& folder, const std::string& name) {
  return folder.empty() ? "" : join_path(folder, name);
}

void connect(Machine& machine, GuestConsole& console, bool booted) {
  using Stream = GuestConsole::Stream;
  const auto to = [&console](Stream stream) {
    return [&console, stream](std::string_view text) { console.write(stream, text); };
  };
  machine.monitor().send_text_to({to(Stream::output), to(Stream::error), to(Stream::error)});
  // A prompt has no end of line, so the serial line's bytes cannot wait for one.
  machine.board().console().output = [&console, booted](char byte) {
    console.write(booted ? Stream::output : Stream::error, {&byte, 1});
    console.flush();
  };
  machine.on_progress([&console, &hart = machine.hart(), start = wall_seconds()] {
    if (!console.wants_progress()) return;
    console.flush();
    if (!console.wants_progress()) return;
    const double millions = static_cast<double>(hart.instructions()) / 1e6;
    console.show_progress(fmt::format("{} simulated, {:.1f} M instructions, {:.1f} MIPS",
                                      readable_ns(static_cast<double>(hart.now().value) / 1000),
                                      millions, millions / (wall_seconds() - start)));
  });
}

Statistics gather(const Experiment& experiment, const Run& run, double elapsed) {
  Statistics statistics{
      run.setup.scenario.name, run.outcome, {}, {}, run.host, run.command, run.intervals};
  for (const Parameter& parameter : experiment.parameters().all()) {
    statistics.config.emplace_back(parameter.key, parameter.get());
  }
  for (const auto& [name, value] : run.machine.metrics().read()) {
    statistics.metrics[name] = as_double(value);
  }
  statistics.host["wall_seconds"] = elapsed;
  statistics.host["mips"] = static_cast<double>(run.machine.hart().instructions()) / elapsed / 1e6;
  return statistics;
}

// After the simulation, one output that cannot be written must not cost the others.
class Attempts {
 public:
  void operator()(const std::function<void()>& step) {
    try {
      step();
    } catch (const std::runtime_error& error) {
      failures_ += fmt::format("faultline: {}\n", error.what());
    }
  }
  const std::string& failures() const { return failures_; }

 private:
  std::string failures_;
};

// An output that is also an input would destroy it.
void check_outputs(const Options& options, const std::string& out, const Scenario& scenario) {
  for (const Option& option : options) {
    const auto* path = std::get_if<std::string*>(&option.target);
    if (path != nullptr && option.value_name == "FILE") {
      refuse_overwriting(option.name, **path, scenario);
    }
  }
  // One that has statistics beside it is an earlier run's, and may be repeated in place.
  if (is_same_file(path_in(out, "config.toml"), scenario.source) &&
      !path_exists(path_in(out, "stats.json"))) {
    throw InputError(fmt::format("--out {} would overwrite the scenario {}; name another folder",
                                 out, scenario.source));
  }
}

// What standard error gets after the guest's own text.
std::string last_words(const Statistics& statistics, const Run& run, bool quiet) {
  std::string text;
  if (!quiet) {
    text = summarize(statistics);
    for (const std::string& note : run.notes) text += note + '\n';
  }
  if (run.outcome.status != ExitStatus::ok) {
    text += fmt::format("faultline: {}\n", run.outcome.reason);
  }
  return text;
}

class RunCommand : public Command {
 public:
  CommandHelp help() const override {
    return {"run",
            "Run a scenario or your own program under Faultline's kernel",
            {"faultline run thrash --set kernel.frames=32 --wave thrash.vcd",
             "faultline run --preset rocket --file words.txt --out results -- ./sort words.txt"}};
  }
  void declare(Options& options) override {
    workload_.declare(options);
    runner_.declare(options);
  }
  ExitStatus run() override { return runner_.run(workload_.load()); }

 private:
  Workload workload_;
  Runner runner_;
};

}  // namespace

std::unique_ptr<Command> run_command() { return std::make_unique<RunCommand>(); }

Runner::Runner() : experiment_(std::make_unique<Experiment>()) {}
Runner::~Runner() = default;

void Runner::declare(Options& options) {
  overrides_.declare(options);
  outputs_ = {
      {"--stats", "FILE", "Write the statistics as JSON", &stats_},
      {"--out", "DIR", "Write statistics, configuration, console log, waveform and report", &out_},
      {"--quiet", "", "Leave out the summary", &quiet_}};
  for (const auto& attachment : experiment_->attachments()) attachment->declare(outputs_);
  options.insert(options.end(), outputs_.begin(), outputs_.end());
}

ExitStatus Runner::run(Scenario scenario) {
  // Attachments refer to the machine and the run, so the experiment goes first.
  std::unique_ptr<Machine> machine;
  std::optional<Run> run;
  const std::unique_ptr<Experiment> experiment = std::move(experiment_);

  overrides_.apply(scenario);
  experiment->configure(std::move(scenario));
  experiment->prepare();
  const Setup& setup = experiment->setup();
  check_outputs(outputs_, out_, setup.scenario);

  const volatile std::sig_atomic_t& signal_number = catch_signals();
  const std::string configuration = out_.empty() ? "" : to_toml(experiment->effective());
  if (!out_.empty()) make_folder(out_);
  std::optional<AtomicFile> stats_file;
  if (!stats_.empty()) stats_file.emplace(stats_);

  const double start = wall_seconds();
  machine = std::make_unique<Machine>(setup.machine);
  GuestConsole console(path_in(out_, "console.log"), machine->context().run);
  connect(*machine, console, setup.scenario.boot.has_value());
  run.emplace(Run{setup, *machine, out_, own_command_line()});
  for (const auto& attachment : experiment->attachments()) attachment->attach(*run);
  run->outcome = simulate(*machine, signal_number);
  machine->context().run.end(run->outcome.status, run->outcome.reason);

  Attempts attempt;
  attempt([&] { console.close(); });
  for (const auto& attachment : experiment->attachments()) {
    attempt([&] { attachment->finish(*run); });
  }
  const Statistics statistics = gather(*experiment, *run, wall_seconds() - start);
  const std::string json = stats_file || !out_.empty() ? to_json(statistics) : "";
  if (stats_file) {
    attempt([&] {
      stats_file->write(json);
      stats_file->commit();
    });
  }
  if (!out_.empty()) {
    attempt([&] { write_file(path_in(out_, "config.toml"), configuration); });
    attempt([&] {
      write_file(path_in(out_, "stats.json"), json);
      for (const auto& attachment : experiment->attachments()) attachment->publish(*run);
    });
  }

  console.say(last_words(statistics, *run, quiet_) + attempt.failures());
  const bool lost_output = !attempt.failures().empty() && signal_number == 0;
  return lost_output ? ExitStatus::bad_input : run->outcome.status;
}

}  // namespace faultline
