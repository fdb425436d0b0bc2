// The sink that a machine's Tracer reports to. Changes go through the Sequencer, which orders them,
// and the Capture, which picks the part of the run, to the writers of the files.
//
// Its memory does not grow with the run, as long as `advance` is called now and then.
#pragma once

#include <memory>
#include <vector>

#include "waves/capture.h"
#include "waves/sequencer.h"

namespace faultline {

class Recorder final : public SignalSink {
 public:
  // `config` must have passed validate().
  explicit Recorder(const WaveConfig& config, Time thrashing_window = {});
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  // Closes the files if `finish` has not, so that an exception leaves them readable. If no time has
  // passed it ends no writer: bad input that is found late must not cost an earlier run's files.
  ~Recorder() override;

  // Writers come before the first change.
  void write_to(std::unique_ptr<Writer> writer) { capture_.add(std::move(writer)); }
  // `watcher` gets the `os` signals of the whole run, whatever is captured. It must outlive this.
  void show_all_to(Writer& watcher) { watcher_ = &watcher; }

  // Closes the files. What was planned for after `end` is left out.
  WaveSummary finish(Time end);

  void change(Signal signal, Time at, uint64_t value) override;
  void pulse(Signal signal, Time at) override;
  void advance(Time now) override;
  Net add_net(std::string_view path, unsigned bits) override;
  void drive(Net net, Time at, uint64_t value) override;
  void fault_ended(const FaultSpan& fault) override;
  void process_named(uint32_t pid, std::string_view name) override;

 private:
  struct Output {
    Recorder* recorder;
    void operator()(const Change& change) const { recorder->distribute(change); }
  };

  // How the changes of one variable are taken in.
  struct Inlet {
    uint64_t mask = 0;
    bool always = false;  // Triggers and the watcher need it, chosen or not.
    Time pulse_end;
  };

  void add_variable(std::string path, unsigned bits, Detail detail);
  void add(uint32_t variable, Time at, uint64_t value);
  void start();
  void distribute(const Change& change);

  Detail detail_;
  SignalChoice choice_;
  std::vector<Variable> variables_;
  std::vector<Inlet> inlets_;
  Sequencer<Output> sequencer_{{this}};
  Capture capture_;
  Writer* watcher_ = nullptr;
  Time horizon_;
  bool started_ = false;
  bool finished_ = false;
};

}  // namespace faultline
