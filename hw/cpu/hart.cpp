#include "hw/cpu/hart.h"

#include "hw/core/metrics.h"
#include "hw/cpu/core.h"

namespace faultline {

Hart::Hart(const CpuConfig& config, FastPaths fast_paths, Context& context, Mmu& mmu,
           MemorySystem& memory)
    : core_(std::make_unique<Core>(config, fast_paths, context, mmu, memory)) {}

Hart::~Hart() = default;

void Hart::connect(VirtualPort& port) { core_->port = &port; }

void Hart::declare(Metrics& metrics) {
  Core& core = *core_;
  metrics.before_reading([&core] { core.count_hits(); });

  const auto time_in = [&core](HartState state) {
    return [&core, state] {
      const Time open = core.now() - core.context.clock.time_of(core.state_since);
      return core.time_spent[static_cast<size_t>(state)] + (state == core.state ? open : Time{});
    };
  };
  metrics.duration({"time.total_ns", "ns", "Simulated time"}, [&core] { return core.now(); });
  metrics.duration({"time.user_ns", "ns", "Time in U-mode"}, time_in(HartState::user));
  metrics.duration({"time.user_translation_ns", "ns", "The part of that spent translating"},
                   [&core] { return core.context.clock.time_of(core.user_translation); });
  metrics.duration({"time.kernel_ns", "ns", "Time in S-mode and M-mode, outside WFI"},
                   time_in(HartState::kernel));
  metrics.duration({"time.idle_ns", "ns", "Time in WFI"}, time_in(HartState::idle));
  metrics.ratio({"cpu.utilization", "ratio", "Share of the time spent in U-mode"}, "time.user_ns",
                "time.total_ns");

  metrics.counter({"cpu.instructions", "", "Instructions retired"}, core.progress.retired);
  metrics.counter({"cpu.cycles", "cycles", "Cycles, idle ones included"},
                  core.progress.cycle.value);
  metrics.counter({"cpu.busy_cycles", "cycles", "Cycles outside WFI"},
                  [&core] { return (core.progress.cycle - core.idle_cycles).value; });
  metrics.ratio({"cpu.ipc", "", "Instructions in a busy cycle"}, "cpu.instructions",
                "cpu.busy_cycles");
  metrics.counter({"cpu.memory_accesses", "", "Loads, stores and atomics, faulting ones included"},
                  core.data_accesses);
  metrics.duration({"cpu.memory_ns", "ns", "Their time in the MMU, the caches and beyond"},
                   [&core] { return core.context.clock.time_of(core.data_cycles); });
  metrics.ratio({"mmu.effective_access_ns", "ns", "Their mean time, without fault handlers"},
                "cpu.memory_ns", "cpu.memory_accesses");
  metrics.counter({"cpu.exceptions", "", "Exceptions taken, system calls included"},
                  core.exceptions);
  metrics.counter({"cpu.interrupts", "", "Interrupts taken"}, core.interrupts);
  metrics.counter({"cpu.instruction_fences", "", "fence.i instructions"}, core.instruction_fences);
}

void Hart::run(Cycles until) { core_->run(until); }

void Hart::end_slice() {
  core_->slice_over = true;
  core_->chain_end = Cycles{};
}

void Hart::set_interrupt_lines(InterruptLines lines) { core_->csr.set_lines(lines); }

void Hart::dma_wrote(PhysRange range) {
  if (range.overlaps(core_->reserved)) core_->reservation.reset();
}

bool Hart::waiting() const {
  return core_->state == HartState::idle && core_->csr.enabled_interrupts() == 0;
}

Cycles Hart::alarm() const { return core_->csr.alarm(); }
Cycles Hart::cycle() const { return core_->progress.cycle; }
Time Hart::now() const { return core_->now(); }
uint64_t Hart::instructions() const { return core_->progress.retired; }
Privilege Hart::privilege() const { return core_->csr.privilege(); }
Registers& Hart::registers() { return core_->registers; }

std::optional<uint64_t> Hart::peek_csr(unsigned number) const { return core_->csr.read(number); }

bool Hart::poke_csr(unsigned number, uint64_t value) {
  if (!peek_csr(number) || CsrFile::is_read_only(number)) return false;
  core_->change_csr(number, CsrFile::Change::write, value);
  return true;
}

void Hart::observe(HartObserver& observer) {
  core_->observers.push_back(&observer);
  observer.state_changed(now(), core_->state);
}

void Hart::observe(StepObserver& observer) { core_->step_observers.push_back(&observer); }

void Hart::observe_references(ReferenceObserver& observer) {
  core_->reference_observers.push_back(&observer);
}

void Hart::observe_tlb_misses(ReferenceObserver& observer) {
  core_->miss_observers.push_back(&observer);
}

}  // namespace faultline
