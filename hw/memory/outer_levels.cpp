// What lies behind the first-level caches: the L2, DRAM, and the write-backs to both. It is written
// once, and compiled for each usual shape of the L2.
#include "hw/memory/dram.h"
#include "hw/memory/memory_system.h"

namespace faultline {

// With ways of 0, the L2 may have any shape or be absent, and DRAM may be traced or lie behind a
// socket. The rarer steps are functions of their own, so that a hit in the L2 saves no register.
template <size_t ways>
struct OuterLevels {
  using Reached = MemorySystem::Reached;
  static constexpr bool usual = ways != 0;

  template <bool write = false>
  [[gnu::flatten]] static Reached serve(MemorySystem& system, PhysAddr address, PhysAddr of_l1,
                                        Master master, Cycles now) {
    now += system.l2_.latency();
    if (!has_l2(system) || !system.l2_.touch<ways>(address, write)) {
      return serve_from_dram<write>(system, address, of_l1, master, now);
    }
    system.l2_.count(true);
    return write_back(system, of_l1, master, {now, ServedBy::l2});
  }

  template <bool write>
  [[gnu::noinline, gnu::flatten]] static Reached serve_from_dram(MemorySystem& system,
                                                                 PhysAddr address, PhysAddr of_l1,
                                                                 Master master, Cycles now) {
    Victim of_l2;
    if (has_l2(system)) {
      system.l2_.count(false);
      of_l2 = system.l2_.fill<ways>(address, write);
    }
    const Time done = transfer(system, address, write && !has_l2(system), master, now);
    now = system.context_.clock.cycle_at(done);
    if (of_l2.dirty) transfer(system, of_l2.line, true, master, now);
    return write_back(system, of_l1, master, {now, ServedBy::dram});
  }

  // It does not hold the access, whose `result` it passes on.
  static Reached write_back(MemorySystem& system, PhysAddr of_l1, Master master, Reached result) {
    if (of_l1 == PhysAddr{} || (has_l2(system) && system.l2_.touch<ways>(of_l1, true)))
      return result;
    return write_back_anew(system, of_l1, master, result);
  }

  // A whole line arrives, so the L2 takes it without reading DRAM.
  [[gnu::noinline]] static Reached write_back_anew(MemorySystem& system, PhysAddr line,
                                                   Master master, Reached result) {
    const Victim victim = has_l2(system) ? system.l2_.fill<ways>(line, true) : Victim{true, line};
    if (victim.dirty) transfer(system, victim.line, true, master, result.end);
    return result;
  }

  static bool has_l2(const MemorySystem& system) { return usual || system.l2_.present(); }

  static Time transfer(MemorySystem& system, PhysAddr address, bool write, Master master,
                       Cycles now) {
    const Time at = system.context_.clock.time_of(now);
    if (usual) return system.dram_model_->access_line(address, write, master, at);
    const PhysRange line{PhysAddr{address.value & ~(line_size - 1)}, line_size};
    return system.dram_timing_->access(line, write, master, at);
  }
};

void MemorySystem::choose_outer_levels() {
  behind_l1_ = traced_behind_l1_ = OuterLevels<0>::serve;
  dram_model_ = dynamic_cast<Dram*>(dram_timing_);
  if (dram_model_ == nullptr) return;
  if (l2_.usual_ways() == 4) behind_l1_ = OuterLevels<4>::serve;
  if (l2_.usual_ways() == 8) behind_l1_ = OuterLevels<8>::serve;
  if (l2_.usual_ways() == 16) behind_l1_ = OuterLevels<16>::serve;
}

MemorySystem::Reached MemorySystem::time_without_l1(PhysAddr address, bool write, Master master,
                                                    Cycles now) {
  return write ? OuterLevels<0>::serve<true>(*this, address, {}, master, now)
               : OuterLevels<0>::serve<false>(*this, address, {}, master, now);
}

}  // namespace faultline
