// An RV64GC hart with M, S and U modes, Zicntr and Sstc.
//
// Time: it runs in order, one instruction at a time. An instruction takes the latency of its class,
// plus all that its fetch and its data access take. Instructions are fetched a line at a time, on
// entering a line and after every taken branch, trap and system instruction.
// Left out: overlap of instructions, branch prediction, debug triggers, performance counters.
#pragma once

#include <array>
#include <memory>
#include <optional>

#include "hw/core/context.h"
#include "hw/core/hart_observer.h"
#include "hw/cpu/cpu_config.h"
#include "hw/cpu/observers.h"
#include "hw/memory/ports.h"

namespace faultline {

class MemorySystem;
class Metrics;
class Mmu;
class VirtualPort;
struct Core;

struct InterruptLines {
  bool msip = false;
  bool mtip = false;
  bool meip = false;
  bool seip = false;
};

// How the host gets through instructions. Neither changes a simulated result.
struct FastPaths {
  bool enabled = true;
  uint64_t compile_after = 400;  // Entries of a block; 0 is never.
};

struct Registers {
  std::array<uint64_t, 33> x{};  // Writes to x0 land in x[32].
  std::array<uint64_t, 32> f{};
  VirtAddr pc{dram_base.value};
};

class Hart final : public DmaSnooper {
 public:
  // Accesses go through the port that connect() gives. `mmu` and `memory` are what lies behind it,
  // and are used directly only for CSRs, fences and the counting of shortcuts.
  Hart(const CpuConfig& config, FastPaths fast_paths, Context& context, Mmu& mmu,
       MemorySystem& memory);
  Hart(const Hart&) = delete;
  Hart& operator=(const Hart&) = delete;
  ~Hart() override;

  void connect(VirtualPort& port);
  void declare(Metrics& metrics);

  // Starts every instruction that is due before `until`, or waits that long in WFI. Returns sooner
  // after end_slice(), on entering WFI, and when the run has ended.
  void run(Cycles until);
  // Makes run() return after the current instruction, which has touched the platform.
  void end_slice();
  void set_interrupt_lines(InterruptLines lines);
  void dma_wrote(PhysRange range) override;

  // In WFI, with no enabled interrupt pending.
  bool waiting() const;
  // When the hart's own timer (Sstc) will end that wait; never, if it will not.
  Cycles alarm() const;

  Cycles cycle() const;
  Time now() const;
  uint64_t instructions() const;
  Privilege privilege() const;

  // For loaders, debuggers and tests, between instructions. The CSR calls check no privilege.
  Registers& registers();
  std::optional<uint64_t> peek_csr(unsigned number) const;
  bool poke_csr(unsigned number, uint64_t value);

  void observe(HartObserver& observer);
  void observe(StepObserver& observer);
  // Every reference that succeeds, once it has.
  void observe_references(ReferenceObserver& observer);
  // Only those that miss the first-level TLB, whether they succeed or not. This costs little.
  void observe_tlb_misses(ReferenceObserver& observer);

 private:
  std::unique_ptr<Core> core_;
};

}  // namespace faultline
