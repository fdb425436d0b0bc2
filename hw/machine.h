// One whole machine as plain C++ blocks, with the limits of its run. tlm/platform.h wires the
// blocks together and gives them time.
#pragma once

#include <functional>
#include <vector>

#include "hw/board.h"
#include "hw/core/context.h"
#include "hw/core/metrics.h"
#include "hw/cpu/hart.h"
#include "hw/memory/access_path.h"
#include "hw/memory/memory_system.h"
#include "hw/mmu/mmu.h"
#include "hw/monitor/monitor.h"

namespace faultline {

struct RunConfig {
  uint64_t seed = 1;
  Time max_time;                  // 0 is no limit.
  uint64_t max_instructions = 0;  // 0 is no limit.
  bool fast_paths = true;
  uint64_t compile_after = FastPaths{}.compile_after;
};

struct MachineConfig {
  CpuConfig cpu;
  MmuConfig mmu;
  CachesConfig caches;
  BoardConfig board;
  MonitorConfig monitor;
  RunConfig run;
};

void declare(Parameters& parameters, MachineConfig& config);
void validate(const MachineConfig& config);

class Machine {
 public:
  // `config` must have passed validate(). The hart starts in M-mode at the base of DRAM, unless a
  // loader sets its registers otherwise.
  explicit Machine(const MachineConfig& config);

  const MachineConfig& config() const { return config_; }
  Context& context() { return context_; }
  Metrics& metrics() { return metrics_; }
  Board& board() { return board_; }
  MemorySystem& memory_system() { return memory_system_; }
  Mmu& mmu() { return mmu_; }
  Hart& hart() { return hart_; }
  Monitor& monitor() { return monitor_; }

  // Calls `tick` for each multiple of `period`, at the first instruction boundary from then on.
  // Unlike a SystemC event, this does not keep a deadlocked guest waiting.
  void every(Time period, std::function<void(Time due)> tick);

  // Calls `report` about once in a million instructions, for a progress line.
  void on_progress(std::function<void()> report) { on_progress_ = std::move(report); }

  // Runs the hart for a while, and no further than the platform's next event, which must lie after
  // the hart's time. Ends the run at a limit and on a deadlock.
  void advance(Time next_event);
  // Brings the metrics up to the hart's time, once the run has ended.
  void finish();

 private:
  struct Ticker {
    Time period;
    Time due;
    std::function<void(Time)> tick;
  };

  Metrics& declare_blocks();
  Time run_tickers(Time now);
  void heartbeat();
  bool must_stop(Time now, Time next_event);

  MachineConfig config_;
  Context context_;
  Metrics metrics_;
  Board board_;
  MemorySystem memory_system_;
  Mmu mmu_;
  AccessPath access_path_;
  Hart hart_;
  Monitor monitor_;
  std::vector<Ticker> tickers_;
  std::function<void()> on_progress_;
  uint64_t next_heartbeat_ = 0;
};

}  // namespace faultline
