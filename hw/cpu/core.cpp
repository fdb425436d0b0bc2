#include "hw/cpu/core.h"

#include "hw/memory/memory_system.h"
#include "hw/mmu/mmu.h"

namespace faultline {
namespace {

size_t table_of(Privilege privilege) {
  return privilege == Privilege::machine ? 2 : static_cast<size_t>(privilege);
}

bool is_page_fault(uint64_t code) {
  return code == cause::fetch_page_fault || code == cause::load_page_fault ||
         code == cause::store_page_fault;
}

}  // namespace

Core::Core(const CpuConfig& cpu, FastPaths paths, Context& shared, Mmu& its_mmu,
           MemorySystem& its_memory)
    : taken_penalty(tally::of(cpu.taken_penalty)),
      csr(shared, its_mmu, progress),
      trap_loops(shared.run),
      config(cpu),
      fast_paths(paths.enabled),
      context(shared),
      mmu(its_mmu),
      pager(its_mmu.pager()),
      memory(its_memory),
      blocks(cpu, paths.compile_after, its_memory.write_watch()) {
  memory.write_watch().report_to([this](PhysAddr line) {
    blocks.drop(line);
    chain_end = Cycles{};  // The running block may be among them.
  });
  update_mode();
}

void Core::retire(const Op* op) {
  const Tally cost = op[1].before - op->before;
  // The access has been timed for real, in place of the hit that the block's cost assumes.
  progress.cycle += tally::cycles(assumes_data_hit(op) ? cost - hit_costs.data : cost);
  ++progress.retired;
  registers.pc = VirtAddr{pc_of(op + 1)};
}

void Core::resume(const Op* op) {
  retire(op);
  if (fits_from(op + 1) && !context.run.ended()) return run_from(op + 1);
  fetched = block->line;
}

void Core::trap(uint64_t trap_cause, uint64_t value) {
  const TrapEvent event{now(), trap_cause,      registers.pc,
                        value, csr.privilege(), is_page_fault(trap_cause)};
  for (HartObserver* observer : observers) observer->trapped(event);
  registers.pc = VirtAddr{csr.enter_trap(trap_cause, registers.pc.value, value)};
  fetched = {};
  reservation.reset();
  update_mode();
  enter_state(HartState::kernel);
  progress.cycle += config.trap_latency;

  ++((trap_cause & cause::interrupt) != 0 ? interrupts : exceptions);
  trap_loops.trapped(event, progress.retired);
}

void Core::return_to(uint64_t target) {
  registers.pc = VirtAddr{target};
  trap_loops.returned(progress.retired);
  reservation.reset();
  update_mode();
  enter_state(csr.privilege() == Privilege::user ? HartState::user : HartState::kernel);
  for (HartObserver* observer : observers) observer->returned(now(), registers.pc, csr.privilege());
}

void Core::change_csr(unsigned number, CsrFile::Change how, uint64_t operand) {
  const bool far_reaching = csr.change(number, how, operand);
  update_mode();
  if (!far_reaching) return;
  close_shortcuts();
  choose_direct_access();
}

void Core::enter_state(HartState next) {
  if (next == state) return;
  const Time at = now();
  time_spent[static_cast<size_t>(state)] += at - context.clock.time_of(state_since);
  state = next;
  state_since = progress.cycle;
  for (HartObserver* observer : observers) observer->state_changed(at, state);
}

// The mode is all that a block's cost and its tables of shortcuts depend on.
void Core::update_mode() {
  const Privilege privilege = csr.privilege();
  requester = csr.data_requester();
  data_shortcuts = &data_tables[table_of(requester.privilege)];
  const bool fetch_now = mmu.translates(privilege);
  const bool data_now =
      requester.privilege == privilege ? fetch_now : mmu.translates(requester.privilege);
  const auto mode_now =
      static_cast<uint16_t>(table_of(privilege) | table_of(requester.privilege) << 2 |
                            (fetch_now ? 16U : 0U) | (data_now ? 32U : 0U));
  if (mode_now != mode) enter_mode(mode_now, fetch_now, data_now);
}

void Core::enter_mode(uint16_t next, bool translates_fetches, bool translates_data) {
  count_hits();
  mode = next;
  fetch_shortcuts = &fetch_tables[table_of(csr.privilege())];
  context.tracer.set(Signal::cpu_privilege, now(), csr.privilege());
  fetch_translated = translates_fetches;
  data_translated = translates_data;
  const auto latency = [this](Access kind, bool translated) {
    return tally::of(memory.hit_latency(kind) + (translated ? mmu.hit_latency(kind) : Cycles{}));
  };
  hit_costs.fetch = tally::fetch_hit + latency(Access::fetch, fetch_translated);
  hit_costs.data = tally::data_hit + latency(Access::load, data_translated);
  choose_direct_access();
}

void Core::count_hits() {
  const auto pass_on = [this](Access kind, bool translated, uint64_t hits) {
    memory.count_hits(kind, hits);
    if (!translated) return;
    mmu.count_hits(kind, hits);
    if (state == HartState::user) user_translation += mmu.hit_latency(kind) * hits;
  };
  data_accesses += data_hits;
  data_cycles += tally::cycles(hit_costs.data) * data_hits;
  pass_on(Access::fetch, fetch_translated, std::exchange(fetch_hits, 0));
  pass_on(Access::load, data_translated, std::exchange(data_hits, 0));
}

void Core::close_shortcuts() {
  close_data_shortcuts();
  for (Shortcuts& table : fetch_tables) table.close_all();
}

void Core::close_data_shortcuts() {
  for (Shortcuts& table : data_tables) table.close_all();
}

}  // namespace faultline
