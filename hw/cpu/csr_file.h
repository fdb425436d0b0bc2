// The privileged state of the hart: its mode and its control and status registers, and how traps
// and trap returns change them. satp, PMP and the custom CSRs are the MMU's.
#pragma once

#include <optional>

#include "hw/core/context.h"
#include "hw/cpu/hart.h"
#include "hw/mmu/translation.h"

namespace faultline {

// The bits of mstatus.
namespace status {
constexpr uint64_t sie = 1 << 1, mie = 1 << 3, spie = 1 << 5, mpie = 1 << 7, spp = 1 << 8,
                   mpp = 3 << 11, fs = 3 << 13, mprv = 1 << 17, sum = 1 << 18, mxr = 1 << 19,
                   tvm = 1 << 20, tw = 1 << 21, tsr = 1 << 22;
constexpr unsigned mpp_shift = 11;
}  // namespace status

// The exception codes that do not come from the MMU.
namespace cause {
constexpr uint64_t illegal_instruction = 2, breakpoint = 3, load_misaligned = 4,
                   store_misaligned = 6, ecall_from_user = 8, fetch_page_fault = 12,
                   load_page_fault = 13, store_page_fault = 15;
constexpr uint64_t interrupt = uint64_t{1} << 63;
}  // namespace cause

// How far the hart has come, which is what its counters show.
struct Progress {
  Cycles cycle;
  uint64_t retired = 0;
};

class CsrFile {
 public:
  static constexpr unsigned fflags_number = 1, frm_number = 2, fcsr_number = 3;
  enum class Change : uint8_t { write, set, clear };

  CsrFile(const Context& context, Mmu& mmu, Progress& progress)
      : context_(context), mmu_(mmu), progress_(progress) {}

  static bool is_read_only(unsigned number) { return number >> 10 == 3; }
  // Whether an instruction may touch the CSR in this mode, should it exist.
  bool allows(unsigned number, bool writes) const;
  std::optional<uint64_t> read(unsigned number) const;
  // For a CSR that exists. True if it was one that steers translation.
  bool change(unsigned number, Change how, uint64_t operand);

  Privilege privilege() const { return privilege_; }
  Requester data_requester() const;
  bool has(uint64_t status_bit) const { return (mstatus_ & status_bit) != 0; }
  // Whether a supervisor's instruction is allowed, when `trap_bit` (TVM, TW or TSR) can forbid it.
  bool may_supervise(uint64_t trap_bit) const;

  // Each gives the next pc.
  uint64_t enter_trap(uint64_t trap_cause, uint64_t pc, uint64_t value);
  uint64_t return_from_machine();
  uint64_t return_from_supervisor();

  void set_lines(InterruptLines lines);
  // mip & mie, which ends a WFI whatever the global enables say.
  uint64_t enabled_interrupts() const { return mip() & mie_; }
  // The cause of the interrupt that is taken now, if any.
  std::optional<uint64_t> interrupt_to_take() const;
  // When Sstc's timer will raise an enabled interrupt that is not pending yet.
  Cycles alarm() const {
    return (mie_ & stip) != 0 && progress_.cycle < timer_due_ ? timer_due_ : Cycles::never();
  }
  // Needed whenever something else may have set mtime.
  void reschedule_timer();

  const uint64_t& status_bits() const { return mstatus_; }
  bool floats_dirty() const { return (mstatus_ & status::fs) == status::fs; }
  void dirty_floats() {
    if (!floats_dirty()) mstatus_ |= status::fs;
  }

  uint8_t fflags = 0;
  uint8_t frm = 0;

 private:
  static constexpr uint64_t ssip = 1 << 1, msip = 1 << 3, stip = 1 << 5, mtip = 1 << 7,
                            seip = 1 << 9, meip = 1 << 11;
  static constexpr uint64_t stce = uint64_t{1} << 63;

  struct TrapRegisters {
    uint64_t tvec = 0, scratch = 0, epc = 0, cause = 0, tval = 0;
  };
  // mcycle or minstret, as a difference from a count that never stops.
  struct Counter {
    uint64_t read(uint64_t count) const { return inhibited ? base : count + base; }
    void write(uint64_t value, uint64_t count) { base = inhibited ? value : value - count; }
    void inhibit(bool stop, uint64_t count) {
      const uint64_t value = read(count);
      inhibited = stop;
      write(value, count);
    }

    uint64_t base = 0;
    bool inhibited = false;
  };

  uint64_t mip() const { return raised_ | lines_ | (progress_.cycle >= timer_due_ ? stip : 0); }
  Time now() const { return context_.clock.time_of(progress_.cycle); }
  uint64_t status_as_read() const;
  std::optional<uint64_t> read_trap_register(unsigned number) const;
  bool write(unsigned number, uint64_t value);
  bool write_trap_register(unsigned number, uint64_t value);
  void write_status(uint64_t value, uint64_t writable);

  const Context& context_;
  Mmu& mmu_;
  Progress& progress_;

  Privilege privilege_ = Privilege::machine;
  uint64_t mstatus_ = 0;
  uint64_t mie_ = 0;
  uint64_t raised_ = 0;  // The bits of mip that software has set.
  uint64_t lines_ = 0;   // Those that the platform drives.
  Cycles timer_due_ = Cycles::never();
  uint64_t medeleg_ = 0;
  uint64_t mideleg_ = 0;
  TrapRegisters machine_;
  TrapRegisters supervisor_;
  uint64_t stimecmp_ = UINT64_MAX;
  uint64_t menvcfg_ = 0;
  uint64_t senvcfg_ = 0;
  uint64_t mcounteren_ = 0;
  uint64_t scounteren_ = 0;
  Counter mcycle_;
  Counter minstret_;
};

}  // namespace faultline
