// The hart's outer loop: interrupts, WFI, fetching a line, and starting a chain of blocks.
#include <algorithm>
#include <cstring>

#include "hw/cpu/core.h"
#include "hw/memory/memory_system.h"

namespace faultline {

void Core::run(Cycles until) {
  const bool detailed = context.tracer.wants(Detail::mmu);
  const bool may_open = fast_paths && !detailed && reference_observers.empty();
  if (opens_shortcuts && !may_open) close_shortcuts();
  opens_shortcuts = may_open;
  stepping = !fast_paths || detailed || !step_observers.empty();
  reports_accesses = detailed || !miss_observers.empty() || !reference_observers.empty();
  choose_direct_access();
  context.tracer.set(Signal::cpu_privilege, now(), csr.privilege());
  csr.reschedule_timer();

  slice_over = false;
  while (progress.cycle < until && !slice_over && !context.run.ended()) {
    if (take_interrupt()) continue;
    const Cycles horizon = std::min(until, csr.alarm());
    if (state != HartState::idle) {
      start_chain(horizon);
      continue;
    }
    idle_cycles += horizon - progress.cycle;
    progress.cycle = horizon;
  }
}

// Also ends a WFI, and then ends the slice, since `until` was chosen for a hart that only waits.
bool Core::take_interrupt() {
  const bool pending = csr.enabled_interrupts() != 0;
  if (pending != irq_shown) {
    irq_shown = pending;
    context.tracer.set(Signal::cpu_irq, now(), pending);
  }
  if (!pending) return false;
  if (state == HartState::idle) {
    enter_state(HartState::kernel);
    slice_over = true;
    return true;
  }
  const std::optional<uint64_t> interrupt = csr.interrupt_to_take();
  if (interrupt) trap(*interrupt, 0);
  return interrupt.has_value();
}

// Runs at least one instruction, and starts none from `horizon` on.
void Core::start_chain(Cycles horizon) {
  if (stepping) {
    for (StepObserver* observer : step_observers) observer->before_instruction(registers.pc);
    if (context.run.ended()) return;
    context.tracer.set(Signal::cpu_pc, now(), registers.pc.value);
  }
  const uint64_t pc = registers.pc.value;
  chain_end = std::min(horizon, progress.cycle + tally::most_cycles);

  const bool entering = fetched.address != pc - pc % line_size;
  if (entering && !fetch(pc)) return;
  uint16_t low_half = 0;
  if (pc % line_size == line_size - 2 && !is_compressed(fetched_half(pc))) {
    low_half = fetched_half(pc);
    // A jump to here needs a block in this line to link to, though it holds no instruction.
    if (entering && !stepping && fetched.host != nullptr) find_block(0);
    if (!fetch(pc + 2)) return;
  }

  if (stepping || fetched.host == nullptr) return step(low_half);
  block = &find_block(low_half);
  if (!fits_from(block->ops()) || context.run.ended()) return step(low_half);
  run_from(block->ops());
}

bool Core::fetch(uint64_t address) {
  const uint64_t line = address - address % line_size;
  const Shortcut& shortcut = fetch_shortcuts->at(line);
  if (shortcut.tags[Shortcut::for_reading] == line) {
    shortcut.stamp(++context.uses.now);
    ++fetch_hits;
    progress.cycle += tally::cycles(hit_costs.fetch);
    fetched = {line, shortcut.physical, shortcut.host(line)};
    return true;
  }
  VirtualAccess request(VirtAddr{address}, 2, Access::fetch, {.privilege = csr.privilege()});
  if (!access(request)) return false;
  const uint64_t offset = address - line;
  fetched = {line, PhysAddr{request.parts[0].translation.address.value - offset},
             request.host != nullptr ? request.host - offset : nullptr};
  return true;
}

// Fetching the line has paid for all its bytes, so reading them takes no time.
uint16_t Core::fetched_half(uint64_t address) {
  const uint64_t offset = address % line_size;
  uint64_t half = 0;
  if (fetched.host != nullptr) {
    std::memcpy(&half, fetched.host + offset, 2);
  } else if (!memory.peek(fetched.physical + offset, 2, half)) {
    return 0;
  }
  return static_cast<uint16_t>(half);
}

Block& Core::find_block(uint16_t low_half) {
  // A shortcut for writing would get past the watch that decoding sets.
  if (!memory.write_watch().watches(fetched.physical)) close_data_shortcuts();
  return blocks.find({registers.pc.value, mode, low_half}, fetched,
                     fetch_shortcuts->at(fetched.address), hit_costs);
}

void Core::step(uint16_t low_half) {
  const uint64_t pc = registers.pc.value;
  uint32_t bits = low_half != 0 ? low_half : fetched_half(pc);
  if (!is_compressed(bits)) bits |= uint32_t{fetched_half(pc + 2)} << 16;
  for (StepObserver* observer : step_observers) observer->executing(now(), registers.pc, bits);
  block = &blocks.single(pc, bits, fetched, hit_costs);
  chain_end = Cycles{};
  origin = 0;
  run_from(block->ops());
}

}  // namespace faultline
