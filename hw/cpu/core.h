// The inside of the hart: the state that instruction handlers work on, and the steps they share.
//
// Handlers call each other in a chain, from block to linked block, and count only in their Tally.
// One that needs more than registers and shortcuts calls begin(), which makes every count and the
// pc current; it then returns to run(), or goes on with resume(). The plain path is the same
// handlers, in blocks of one instruction and with no shortcut open.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "hw/cpu/block_cache.h"
#include "hw/cpu/csr_file.h"
#include "hw/cpu/hart.h"
#include "hw/cpu/likely_frames.h"
#include "hw/cpu/trap_loops.h"
#include "hw/memory/access_path.h"
#include "hw/memory/memory_system.h"

namespace faultline {

class Pager;

// Times an aligned load or store that begins at `start`, opens its shortcut and says where its
// bytes are. Null says that it has done nothing, and that the access must go the ordinary way.
struct DirectResult {
  uint8_t* host = nullptr;
  Cycles taken;
};
using DirectAccess = DirectResult (*)(Core&, uint64_t address, Cycles start);
struct DirectAccesses {
  DirectAccess load = nullptr;
  DirectAccess store = nullptr;
};

struct Core {
  Core(const CpuConfig& cpu, FastPaths paths, Context& shared, Mmu& its_mmu,
       MemorySystem& its_memory);

  // run.cpp: what happens between chains.
  void run(Cycles until);
  bool take_interrupt();
  void start_chain(Cycles horizon);
  bool fetch(uint64_t address);
  uint16_t fetched_half(uint64_t address);
  Block& find_block(uint16_t low_half);
  void step(uint16_t low_half);

  // core.cpp: what handlers call after begin().
  // Counts the instruction and its own latency, and moves the pc past it.
  void retire(const Op* op);
  // Retires it, then goes on with its block if that is still valid and still fits.
  void resume(const Op* op);
  void trap(uint64_t trap_cause, uint64_t value);
  void return_to(uint64_t target);
  void change_csr(unsigned number, CsrFile::Change how, uint64_t operand);
  void enter_state(HartState next);

  // access.cpp: the first three give false if they trapped instead.
  bool access(VirtualAccess& access);
  bool load(uint64_t address, uint8_t size, uint64_t& data);
  bool store(uint64_t address, uint8_t size, uint64_t data);
  void report(const VirtualAccess& access, Cycles start);

  // direct_access.cpp: after any change to the mode, to who is looking, or to the MMU's CSRs.
  void choose_direct_access();

  // system_ops.cpp: a CSR instruction, all but its retirement. False if it is illegal.
  bool execute_csr(const Op* op);

  // After an access of this kind, which if it was a store has ended any watch on its line.
  [[gnu::always_inline]] void open_shortcut(VirtAddr address, Access kind,
                                            const Translation& translation, LineAnchor& line,
                                            const uint8_t* host) {
    const bool writable =
        kind == Access::store || (kind == Access::load && translation.writable &&
                                  !memory.write_watch().watches(translation.address));
    Shortcuts& shortcuts = kind == Access::fetch ? *fetch_shortcuts : *data_shortcuts;
    shortcuts.open(address, translation.address, host, *translation.anchor, line, writable);
  }

  void update_mode();
  void enter_mode(uint16_t next, bool translates_fetches, bool translates_data);
  void count_hits();
  void close_shortcuts();
  void close_data_shortcuts();
  Time now() const { return context.clock.time_of(progress.cycle); }

  uint64_t& x(uint8_t index) { return registers.x[index]; }
  // A narrower value is boxed in a NaN.
  template <class Bits>
  void set_float(uint8_t index, Bits value) {
    registers.f[index] = value | ~uint64_t{static_cast<Bits>(~Bits{0})};
    csr.dirty_floats();
  }
  uint64_t pc_of(const Op* op) const { return block->line.address + op->offset; }

  // Makes the counts current. `sum` includes all of the block that has run.
  void settle(Tally sum, uint64_t use) {
    const Tally spent = sum - origin;
    progress.cycle += tally::cycles(spent);
    progress.retired += tally::count(spent, tally::instruction);
    fetch_hits += tally::count(spent, tally::fetch_hit);
    data_hits += tally::count(spent, tally::data_hit);
    context.uses.now = use;
  }
  Cycles cycle_at(const Op* op, Tally sum) const {
    return progress.cycle + tally::cycles(sum + op->before - origin);
  }
  void begin(const Op* op, Tally sum, uint64_t use) {
    settle(sum + op->before, use);
    registers.pc = VirtAddr{pc_of(op)};
  }
  // Whether the current block, from `op` on, fits before the end of the chain; if so, run_from()
  // may follow.
  bool fits_from(const Op* op) {
    if (progress.cycle >= chain_end) return false;
    origin = -tally::of(chain_end - progress.cycle);
    return origin - op->before + block->most < 0;
  }
  void run_from(const Op* op) { op->run(*this, op, origin - op->before, context.uses.now); }

  // What every handler may need comes first.
  Registers registers;
  Shortcuts* data_shortcuts = nullptr;
  Block* block = nullptr;
  Tally taken_penalty;
  Tally origin = 0;  // The Tally at which the counts were last current.
  Cycles chain_end;
  Progress progress;
  uint64_t fetch_hits = 0;  // Served by shortcuts, and not yet passed on by count_hits().
  uint64_t data_hits = 0;
  CsrFile csr;
  FetchedLine fetched;
  uint64_t loaded = 0;  // Not on the stack, where its address would keep calls from being jumps.
  std::optional<uint64_t> reservation;  // The address of an LR that nothing has disturbed,
  PhysRange reserved;                   // and its bytes.

  // These follow from the privilege, mstatus and satp; update_mode() keeps them so.
  uint16_t mode = UINT16_MAX;
  bool fetch_translated = false;
  bool data_translated = false;
  Requester requester;
  HitCosts hit_costs;
  Shortcuts* fetch_shortcuts = nullptr;
  DirectAccesses direct;

  HartState state = HartState::kernel;
  Cycles state_since;
  std::array<Time, 3> time_spent;  // By HartState, up to state_since.
  Cycles idle_cycles;
  Cycles user_translation;
  uint64_t data_accesses = 0;
  Cycles data_cycles;
  uint64_t exceptions = 0;
  uint64_t interrupts = 0;
  uint64_t instruction_fences = 0;
  TrapLoops trap_loops;

  bool slice_over = false;
  bool irq_shown = false;
  bool stepping = false;        // One instruction at a time.
  bool opens_shortcuts = true;  // Not while each access must be seen.
  bool reports_accesses = false;
  std::vector<HartObserver*> observers;
  std::vector<StepObserver*> step_observers;
  std::vector<ReferenceObserver*> reference_observers;
  std::vector<ReferenceObserver*> miss_observers;

  const CpuConfig config;
  const bool fast_paths;
  Context& context;
  Mmu& mmu;
  Pager& pager;
  MemorySystem& memory;
  VirtualPort* port = nullptr;
  Anchor no_tlb_entry;  // For the shortcuts of direct accesses that are not translated.
  BlockCache blocks;
  std::array<Shortcuts, 3> data_tables;  // For U, S and M.
  std::array<Shortcuts, 3> fetch_tables;
  LikelyFrames likely_frames{};
  struct {
    std::array<uint8_t, 256> misses{};  // By pc.
    std::array<uint64_t, 32> registers{};
  } look_ahead;  // For hw/cpu/x86/look_ahead.h.
};

// Goes on to the next instruction of the block. The compiler makes this a jump; where it does not,
// tally::most_cycles bounds the depth of the stack.
[[gnu::always_inline]] inline void next(Core& core, const Op* op, Tally sum, uint64_t use) {
  op[1].run(core, op + 1, sum, use);
}

}  // namespace faultline
