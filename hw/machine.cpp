#include "hw/machine.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/core/parameters.h"

namespace faultline {
namespace {

// How long the hart runs before the host looks for signals and passes waveform changes on.
constexpr Cycles longest_slice{1 << 18};
constexpr Cycles longest_detailed_slice{1 << 13};

constexpr uint64_t heartbeat_instructions = 1 << 20;

// Picoseconds overflow 64 bits after 213 days.
constexpr Time end_of_time = seconds(uint64_t{100} * 24 * 60 * 60);

}  // namespace

void declare(Parameters& parameters, MachineConfig& config) {
  declare(parameters, config.cpu);
  declare(parameters, config.mmu);
  declare(parameters, config.caches);
  declare(parameters, config.board);
  declare(parameters, config.monitor);

  RunConfig& run = config.run;
  parameters.count("run.seed", run.seed, {0, INT64_MAX}, "", "Seed of every random choice");
  parameters.time("run.max_time", run.max_time, {Time{}, end_of_time},
                  "Stop at this simulated time; 0 is no limit");
  parameters.count("run.max_instructions", run.max_instructions, {0, INT64_MAX}, "instructions",
                   "Stop after this many; 0 is no limit");
  parameters.flag("run.fast_paths", run.fast_paths,
                  "false sends every access through the TLM sockets, with the same results");
  parameters.count("run.compile_after", run.compile_after, {0, INT64_MAX}, "entries",
                   "Compile a block for the host after this many entries; 0 only interprets");
}

void validate(const MachineConfig& config) {
  validate(config.mmu);
  validate(config.caches, config.board.dram.size);
  validate(config.board);
  validate(config.mmu, config.board.dram.size);
}

Machine::Machine(const MachineConfig& config)
    : config_(config),
      context_(config.cpu.frequency, config.run.seed),
      board_(config_.board, context_),
      memory_system_(config_.caches, {dram_base, config.board.dram.size}, context_),
      mmu_(config_.mmu, context_),
      access_path_(mmu_),
      hart_(config_.cpu, {config.run.fast_paths, config.run.compile_after}, context_, mmu_,
            memory_system_),
      monitor_(config_.monitor, context_, declare_blocks()) {
  if (!config.run.fast_paths) mmu_.forgo_shortcuts();
  hart_.connect(access_path_);
  access_path_.connect(memory_system_);
  board_.snoop(memory_system_);
  board_.snoop(hart_);
  board_.listen(monitor_);
  hart_.observe(monitor_);
  monitor_.tell_spaces_by([this] { return mmu_.read_csr(Mmu::satp_csr).value(); });
  board_.disk().tell_time_by([this] { return hart_.now(); });
}

// The monitor's metrics are derived from the blocks', so those come first.
Metrics& Machine::declare_blocks() {
  hart_.declare(metrics_);
  mmu_.declare(metrics_);
  memory_system_.declare(metrics_);
  board_.declare(metrics_);
  return metrics_;
}

void Machine::every(Time period, std::function<void(Time due)> tick) {
  tickers_.push_back({period, period, std::move(tick)});
}

void Machine::advance(Time next_event) {
  const Time now = hart_.now();
  const Time next_tick = run_tickers(now);
  context_.tracer.advance(now);
  if (must_stop(now, next_event)) return;

  const RunConfig& run = config_.run;
  const Time max_time = run.max_time == Time{} ? end_of_time : run.max_time;
  Cycles until = context_.clock.cycle_at(std::min({next_event, next_tick, max_time}));
  if (!hart_.waiting()) {
    Cycles slice = context_.tracer.wants(Detail::mmu) ? longest_detailed_slice : longest_slice;
    // No instruction takes less than a cycle, so this cannot pass the limit.
    if (run.max_instructions != 0) {
      slice = std::min(slice, Cycles{run.max_instructions - hart_.instructions()});
    }
    until = std::min(until, hart_.cycle() + slice);
  }
  hart_.run(until);
  if (hart_.instructions() >= next_heartbeat_) heartbeat();
}

void Machine::heartbeat() {
  next_heartbeat_ = hart_.instructions() + heartbeat_instructions;
  board_.memory().gather_huge_pages();
  if (on_progress_) on_progress_();
}

void Machine::finish() {
  run_tickers(hart_.now());
  monitor_.catch_up(hart_.now());
}

// Gives the time of the next tick.
Time Machine::run_tickers(Time now) {
  Time next = Time::never();
  for (Ticker& ticker : tickers_) {
    for (; ticker.due <= now; ticker.due += ticker.period) {
      monitor_.catch_up(now);
      ticker.tick(ticker.due);
    }
    next = std::min(next, ticker.due);
  }
  return next;
}

bool Machine::must_stop(Time now, Time next_event) {
  const RunConfig& run = config_.run;
  const auto stop = [this](std::string reason) {
    context_.run.end(ExitStatus::stopped, std::move(reason));
  };
  if (run.max_instructions != 0 && hart_.instructions() >= run.max_instructions) {
    stop(fmt::format("reached the limit run.max_instructions = {}", run.max_instructions));
  } else if (run.max_time != Time{} && now >= run.max_time) {
    stop("reached the limit run.max_time");
  } else if (now >= end_of_time) {
    stop("reached the limit of simulated time, 100 days");
  } else if (hart_.waiting() && next_event == Time::never() && hart_.alarm() == Cycles::never()) {
    stop(
        fmt::format("deadlock: the hart waits for an interrupt at pc {:#x}, and no timer or "
                    "device has anything pending",
                    hart_.registers().pc.value));
  }
  return context_.run.ended();
}

}  // namespace faultline
