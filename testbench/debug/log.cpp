// --log: a line for each instruction, translation, page-table access and trap.
#include <fmt/core.h>

#include "hw/core/parameters.h"
#include "hw/core/units.h"
#include "hw/machine.h"
#include "hw/mmu/translation_observer.h"
#include "testbench/debug/page_tables.h"
#include "testbench/io/files.h"
#include "testbench/run/attachment.h"

namespace faultline {
namespace {

struct LogConfig {
  Time from;
  Time to = Time::never();
  uint64_t max_size = 256 * mib;
};

char letter_of(Privilege privilege) { return "US?M"[static_cast<unsigned>(privilege)]; }

class Log final : public StepObserver, public TranslationObserver, public HartObserver {
 public:
  Log(const LogConfig& config, const std::string& path, Machine& machine)
      : config_(config), file_(path), machine_(machine) {
    machine.hart().observe(static_cast<StepObserver&>(*this));
    machine.hart().observe(static_cast<HartObserver&>(*this));
    machine.mmu().observe(*this);
  }

  void executing(Time at, VirtAddr pc, uint32_t bits) override {
    line(at, "exec   {} {:016x} {:0{}x}", letter_of(machine_.hart().privilege()), pc.value, bits,
         (bits & 3) == 3 ? 8 : 4);
  }

  void trapped(const TrapEvent& trap) override {
    constexpr uint64_t interrupt = uint64_t{1} << 63;
    line(trap.at, "trap   {} {:016x} {} {} value {:x}", letter_of(trap.from), trap.pc.value,
         (trap.cause & interrupt) != 0 ? "interrupt" : "exception", trap.cause & ~interrupt,
         trap.value);
  }

  void table_accessed(Cycles at, PhysAddr address, unsigned level, uint64_t data,
                      bool write) override {
    if (!wants(time_of(at))) return;
    line(time_of(at), "table  {} {:016x} level {} {:016x}{}", write ? 'w' : 'r', address.value,
         level, data, tables_hold_only_entries(machine_) ? " " + flag_letters(Pte{data}) : "");
  }

  void translated(Cycles at, const TranslationRequest& request, const Translation& translation,
                  FoundIn where) override {
    if (!wants(time_of(at))) return;
    constexpr const char* kinds[] = {"fetch", "load", "store"};
    constexpr const char* places[] = {"untranslated", "l1", "l2", "walk"};
    line(time_of(at), "{:6} {} {:016x} -> {} {}", kinds[static_cast<unsigned>(request.kind)],
         letter_of(request.requester.privilege), request.address.value,
         translation.fault == Fault::none ? fmt::format("{:016x}", translation.address.value)
                                          : std::string(fault_name(translation.fault)),
         places[static_cast<unsigned>(where)]);
  }

  void finish(Run& run) {
    flush();
    if (!error_.empty()) throw InputError(error_);
    file_.commit();
    if (!full_at_) return;
    run.notes.push_back(fmt::format("The log reached log.max_size at {}; log.from starts it later",
                                    format_time(*full_at_)));
  }

 private:
  Time time_of(Cycles cycle) const { return machine_.context().clock.time_of(cycle); }
  bool wants(Time at) const { return at >= config_.from && at < config_.to && !full_at_; }

  template <class... Values>
  void line(Time at, fmt::format_string<const Values&...> format, const Values&... values) {
    if (!wants(at)) return;
    const std::string text = fmt::format("{}.{:03} {}\n", at.value / 1000, at.value % 1000,
                                         fmt::format(format, values...));
    if (written_ + pending_.size() + text.size() > config_.max_size) {
      full_at_ = at;
      return;
    }
    pending_ += text;
    if (pending_.size() >= 64 * kib) flush();
  }

  // An exception must not cross the simulation, so a failure ends the run and is thrown after it.
  void flush() {
    try {
      if (error_.empty()) file_.write(pending_);
    } catch (const InputError& error) {
      error_ = error.what();
      machine_.context().run.end(ExitStatus::stopped, error_);
    }
    written_ += pending_.size();
    pending_.clear();
  }

  LogConfig config_;
  AtomicFile file_;
  Machine& machine_;
  std::string pending_ = "# faultline log, format 1\n";
  uint64_t written_ = 0;
  std::optional<Time> full_at_;
  std::string error_;
};

class LogAttachment final : public Attachment {
 public:
  void declare(Options& options) override {
    options.push_back({"--log", "FILE",
                       "Write a line for each instruction, translation and page-table access",
                       &path_});
  }

  void declare(Parameters& parameters) override {
    parameters.time("log.from", config_.from, {Time{}, Time::never()}, "When --log starts");
    parameters.time("log.to", config_.to, {Time{}, Time::never()}, "When --log ends");
    parameters.size("log.max_size", config_.max_size, {kib, 1024 * gib},
                    "The size at which --log ends early");
  }

  void prepare(Setup& /*setup*/) override {
    if (config_.to > config_.from) return;
    throw InputError(fmt::format("log.to ({}) must be later than log.from ({})",
                                 format_time(config_.to), format_time(config_.from)));
  }

  void attach(Run& run) override {
    if (!path_.empty()) log_.emplace(config_, path_, run.machine);
  }

  void finish(Run& run) override {
    if (log_) log_->finish(run);
  }

 private:
  std::string path_;
  LogConfig config_;
  std::optional<Log> log_;
};

}  // namespace

std::unique_ptr<Attachment> log_attachment() { return std::make_unique<LogAttachment>(); }

}  // namespace faultline
