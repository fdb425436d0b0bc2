// Reading and writing the CSRs. traps.cpp has the rest of CsrFile.
#include "hw/cpu/csr_file.h"

#include "hw/mmu/mmu.h"

namespace faultline {
namespace {

namespace csr {
constexpr unsigned sstatus = 0x100, sie = 0x104, scounteren = 0x106, senvcfg = 0x10a, sip = 0x144,
                   stimecmp = 0x14d, satp = Mmu::satp_csr;
constexpr unsigned mstatus = 0x300, misa = 0x301, medeleg = 0x302, mideleg = 0x303, mie = 0x304,
                   mcounteren = 0x306, menvcfg = 0x30a, mcountinhibit = 0x320, mip = 0x344;
constexpr unsigned mcycle = 0xb00, minstret = 0xb02, cycle = 0xc00, time = 0xc01, instret = 0xc02;
// The machine's and the supervisor's trap registers differ only in the two bits of their mode.
constexpr unsigned mode_bits = 0x300, tvec = 0x05, scratch = 0x40, epc = 0x41, cause = 0x42,
                   tval = 0x43;
}  // namespace csr

constexpr uint64_t supervisor_status =
    status::sie | status::spie | status::spp | status::fs | status::sum | status::mxr;
constexpr uint64_t machine_status = supervisor_status | status::mie | status::mpie | status::mpp |
                                    status::mprv | status::tvm | status::tw | status::tsr;
constexpr uint64_t uxl_64 = uint64_t{2} << 32, sxl_64 = uint64_t{2} << 34, sd = uint64_t{1} << 63;
constexpr uint64_t fiom = 1;
constexpr uint64_t base_counters = 7;  // cycle, time and instret.
constexpr uint64_t time_counter = 2;
constexpr uint64_t delegable_exceptions = 0xb3ff | uint64_t{7} << first_refill_cause;

constexpr uint64_t isa() {
  uint64_t value = uint64_t{2} << 62;
  for (const char letter : std::string_view("imafdcsu")) value |= uint64_t{1} << (letter - 'a');
  return value;
}

// What exists with nothing behind it: further counters and their events, triggers, identification.
bool reads_as_zero(unsigned number) {
  const auto within = [number](unsigned first, unsigned last) {
    return number >= first && number <= last;
  };
  return within(0x323, 0x33f) || within(0xb03, 0xb1f) || within(0xc03, 0xc1f) ||
         within(0x7a0, 0x7a3) || within(0xf11, 0xf15);
}

Privilege mode_of(unsigned number) { return static_cast<Privilege>(number >> 8 & 3); }

void replace(uint64_t& target, uint64_t value, uint64_t writable) {
  target = (target & ~writable) | (value & writable);
}

}  // namespace

bool CsrFile::allows(unsigned number, bool writes) const {
  if (privilege_ < mode_of(number) || (writes && is_read_only(number))) return false;
  if (number <= fcsr_number) return has(status::fs);
  if (privilege_ == Privilege::machine) return true;
  if (number == csr::satp) return !has(status::tvm);
  if (number == csr::stimecmp) return (menvcfg_ & stce) != 0 && (mcounteren_ & time_counter) != 0;
  if (number >= csr::cycle && number < csr::cycle + 32) {
    const uint64_t open = privilege_ == Privilege::user ? mcounteren_ & scounteren_ : mcounteren_;
    return (open >> (number - csr::cycle) & 1) != 0;
  }
  return true;
}

uint64_t CsrFile::status_as_read() const {
  return mstatus_ | uxl_64 | sxl_64 | (floats_dirty() ? sd : 0);
}

std::optional<uint64_t> CsrFile::read(unsigned number) const {
  // clang-format off
  switch (number) {
    case fflags_number: return fflags;
    case frm_number: return frm;
    case fcsr_number: return frm << 5 | fflags;
    case csr::sstatus: return status_as_read() & (supervisor_status | uxl_64 | sd);
    case csr::sie: return mie_ & mideleg_;
    case csr::sip: return mip() & mideleg_;
    case csr::scounteren: return scounteren_;
    case csr::senvcfg: return senvcfg_;
    case csr::stimecmp: return stimecmp_;
    case csr::mstatus: return status_as_read();
    case csr::misa: return isa();
    case csr::medeleg: return medeleg_;
    case csr::mideleg: return mideleg_;
    case csr::mie: return mie_;
    case csr::mip: return mip();
    case csr::mcounteren: return mcounteren_;
    case csr::menvcfg: return menvcfg_;
    case csr::mcountinhibit: return (mcycle_.inhibited ? 1 : 0) | (minstret_.inhibited ? 4 : 0);
    case csr::mcycle: case csr::cycle: return mcycle_.read(progress_.cycle.value);
    case csr::minstret: case csr::instret: return minstret_.read(progress_.retired);
    case csr::time: return context_.timebase.read(now());
    default: break;
  }
  // clang-format on
  if (const std::optional<uint64_t> value = read_trap_register(number)) return value;
  return reads_as_zero(number) ? 0 : mmu_.read_csr(number);
}

std::optional<uint64_t> CsrFile::read_trap_register(unsigned number) const {
  const Privilege mode = mode_of(number);
  if (mode != Privilege::machine && mode != Privilege::supervisor) return std::nullopt;
  const TrapRegisters& registers = mode == Privilege::machine ? machine_ : supervisor_;
  // clang-format off
  switch (number & ~csr::mode_bits) {
    case csr::tvec: return registers.tvec;
    case csr::scratch: return registers.scratch;
    case csr::epc: return registers.epc;
    case csr::cause: return registers.cause;
    case csr::tval: return registers.tval;
    default: return std::nullopt;
  }
  // clang-format on
}

bool CsrFile::change(unsigned number, Change how, uint64_t operand) {
  if (how == Change::write) return write(number, operand);
  // What a line holds high must not stick in the bit that software sets.
  const uint64_t old = number == csr::mip ? raised_ : read(number).value();
  return write(number, how == Change::set ? old | operand : old & ~operand);
}

bool CsrFile::write(unsigned number, uint64_t value) {
  constexpr uint64_t supervisor_interrupts = ssip | stip | seip;
  const uint64_t cycle = progress_.cycle.value;
  // A value written to minstret is what the next instruction sees.
  const uint64_t retired = progress_.retired + 1;
  // clang-format off
  switch (number) {
    case fflags_number: fflags = value & 0x1f; dirty_floats(); break;
    case frm_number: frm = value & 7; dirty_floats(); break;
    case fcsr_number: fflags = value & 0x1f; frm = value >> 5 & 7; dirty_floats(); break;
    case csr::sstatus: write_status(value, supervisor_status); break;
    case csr::sie: replace(mie_, value, mideleg_); break;
    case csr::sip: replace(raised_, value, ssip & mideleg_); break;
    case csr::scounteren: scounteren_ = value & base_counters; break;
    case csr::senvcfg: senvcfg_ = value & fiom; break;
    case csr::stimecmp: stimecmp_ = value; reschedule_timer(); break;
    case csr::mstatus: write_status(value, machine_status); break;
    case csr::misa: break;
    case csr::medeleg: medeleg_ = value & delegable_exceptions; break;
    case csr::mideleg: mideleg_ = value & supervisor_interrupts; break;
    case csr::mie: mie_ = value & (supervisor_interrupts | msip | mtip | meip); break;
    case csr::mip:
      raised_ = value & ((menvcfg_ & stce) != 0 ? ssip | seip : supervisor_interrupts); break;
    case csr::mcounteren: mcounteren_ = value & base_counters; break;
    case csr::mcycle: mcycle_.write(value, cycle); break;
    case csr::minstret: minstret_.write(value, retired); break;
    // clang-format on
    case csr::mcountinhibit:
      mcycle_.inhibit((value & 1) != 0, cycle);
      minstret_.inhibit((value & 4) != 0, retired);
      break;
    case csr::menvcfg:
      menvcfg_ = value & (fiom | stce | mmu_.envcfg_writable());
      if ((menvcfg_ & stce) != 0) raised_ &= ~stip;
      reschedule_timer();
      mmu_.set_envcfg(menvcfg_);
      return true;
    default:
      if (write_trap_register(number, value) || reads_as_zero(number)) break;
      return mmu_.write_csr(number, value, progress_.cycle);
  }
  return false;
}

bool CsrFile::write_trap_register(unsigned number, uint64_t value) {
  TrapRegisters& registers = mode_of(number) == Privilege::machine ? machine_ : supervisor_;
  // clang-format off
  switch (number & ~csr::mode_bits) {
    case csr::tvec: registers.tvec = value & ~uint64_t{2}; return true;
    case csr::scratch: registers.scratch = value; return true;
    case csr::epc: registers.epc = value & ~uint64_t{1}; return true;
    case csr::cause: registers.cause = value; return true;
    case csr::tval: registers.tval = value; return true;
    default: return false;
  }
  // clang-format on
}

void CsrFile::write_status(uint64_t value, uint64_t writable) {
  const bool reserved_mode = (value & status::mpp) >> status::mpp_shift == 2;
  replace(mstatus_, value, reserved_mode ? writable & ~status::mpp : writable);
}

void CsrFile::reschedule_timer() {
  timer_due_ = (menvcfg_ & stce) == 0
                   ? Cycles::never()
                   : context_.clock.cycle_at(context_.timebase.reaches(stimecmp_, now()));
}

}  // namespace faultline
