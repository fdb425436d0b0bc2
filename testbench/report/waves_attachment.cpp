// --wave, and what --out holds for the eye: waveform, viewer layout, Perfetto trace and report.
#include <fmt/core.h>

#include <optional>

#include "hw/core/text.h"
#include "hw/machine.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"
#include "testbench/report/profiler.h"
#include "testbench/report/report.h"
#include "testbench/report/staged_writer.h"
#include "testbench/run/attachments.h"
#include "waves/background_writer.h"
#include "waves/recorder.h"

namespace faultline {
namespace {

SymbolSources symbol_sources(const Scenario& scenario) {
  SymbolSources sources;
  if (scenario.boot) {
    for (const std::string& path :
         {scenario.boot->image, scenario.boot->bios, scenario.boot->kernel}) {
      if (!path.empty()) sources.system.push_back(path);
    }
    return sources;
  }
  sources.system = {kernel_path()};
  for (const Program& program : scenario.programs) sources.programs.push_back(program.path);
  for (const InputFile& file : scenario.files) sources.programs.push_back(file.host);
  return sources;
}

class WavesAttachment : public Attachment {
 public:
  void declare(Options& options) override {
    options.push_back(
        {"--wave", "FILE", "Write a waveform: .vcd, .fst, or .json for Perfetto", &wave_});
  }
  void declare(Parameters& parameters) override { faultline::declare(parameters, config_); }

  void prepare(Setup& /*setup*/) override {
    validate(config_);
    if (!wave_.empty()) writer_for(wave_);
  }

  void attach(Run& run) override {
    if (wave_.empty() && run.out.empty()) return;
    recorder_.emplace(config_, run.setup.machine.monitor.window);
    if (!wave_.empty()) add_file(wave_, general_cap());
    if (!run.out.empty()) {
      add_folder_writers(run.out);
      add_profiler(run);
    }
    run.machine.context().tracer.attach(*recorder_, detail_of(config_));
    // The hart's first state was set before anybody was looking.
    run.machine.context().tracer.set(Signal::cpu_state, Time{}, HartState::kernel);
  }

  void finish(Run& run) override {
    if (!recorder_) return;
    const WaveSummary summary = recorder_->finish(run.machine.hart().now());
    for (const std::string& note : summary.notes) print_message("faultline: " + note + '\n');
    if (!run.out.empty()) {
      run.notes.push_back("Waveform: " + shell_quote({"gtkwave", layout_path(run.out)}));
      write_file(join_path(run.out, "profile.json"),
                 to_json(profiler_->profile(), symbol_sources(run.setup.scenario)));
    } else {
      run.notes.push_back("Waveform: " + wave_);
    }
    if (!summary.errors.empty()) throw InputError(join(summary.errors, "; "));
  }

  void publish(Run& run) override { run.notes.push_back("Report:   " + write_report(run.out)); }

 private:
  static std::string layout_path(const std::string& out) { return join_path(out, "wave.gtkw"); }

  SizeCap general_cap() const { return {"wave.max_size", config_.max_size}; }
  // --out writes this trace unasked, and it is twice the size of the VCD.
  SizeCap perfetto_cap() const {
    if (config_.max_size < config_.perfetto_size) return general_cap();
    return {"wave.perfetto_size", config_.perfetto_size};
  }

  void add_file(const std::string& path, SizeCap cap) {
    recorder_->write_to(
        std::make_unique<BackgroundWriter>(std::make_unique<StagedWriter>(path, cap)));
  }

  void add_folder_writers(const std::string& out) {
    const std::string wave =
        join_path(out, config_.format == WaveFormat::vcd ? "wave.vcd" : "wave.fst");
    add_file(wave, general_cap());
    add_file(join_path(out, "perfetto.json"), perfetto_cap());
    const std::string states = join_path(out, "wave.states");
    make_folder(states);
    recorder_->write_to(gtkwave_writer(absolute_path(layout_path(out)), absolute_path(wave),
                                       absolute_path(states)));
  }

  void add_profiler(Run& run) {
    const MachineConfig& machine = run.setup.machine;
    profiler_.emplace(machine.mmu.page_size, machine.monitor.window);
    recorder_->show_all_to(*profiler_);
    run.machine.hart().observe_tlb_misses(*profiler_);
    run.machine.board().listen(*profiler_);
  }

  std::string wave_;
  WaveConfig config_;
  std::optional<Profiler> profiler_;
  std::optional<Recorder> recorder_;
};

}  // namespace

std::unique_ptr<Attachment> waves_attachment() { return std::make_unique<WavesAttachment>(); }

}  // namespace faultline
