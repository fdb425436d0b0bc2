// The part of CsrFile that moves between modes: interrupts, traps and trap returns.
#include "hw/cpu/csr_file.h"

namespace faultline {
namespace {

void assign(uint64_t& bits, uint64_t mask, bool set) { bits = set ? bits | mask : bits & ~mask; }

Privilege previous_machine_mode(uint64_t mstatus) {
  return static_cast<Privilege>((mstatus & status::mpp) >> status::mpp_shift);
}

}  // namespace

Requester CsrFile::data_requester() const {
  return {.privilege = has(status::mprv) ? previous_machine_mode(mstatus_) : privilege_,
          .sum = has(status::sum),
          .mxr = has(status::mxr)};
}

bool CsrFile::may_supervise(uint64_t trap_bit) const {
  return privilege_ == Privilege::machine ||
         (privilege_ == Privilege::supervisor && !has(trap_bit));
}

void CsrFile::set_lines(InterruptLines lines) {
  lines_ = (lines.msip ? msip : 0) | (lines.mtip ? mtip : 0) | (lines.meip ? meip : 0) |
           (lines.seip ? seip : 0);
}

std::optional<uint64_t> CsrFile::interrupt_to_take() const {
  const auto open_to = [this](Privilege mode, uint64_t enable) {
    return privilege_ < mode || (privilege_ == mode && has(enable));
  };
  const uint64_t enabled = enabled_interrupts();
  uint64_t takeable = open_to(Privilege::machine, status::mie) ? enabled & ~mideleg_ : 0;
  if (takeable == 0 && open_to(Privilege::supervisor, status::sie)) takeable = enabled & mideleg_;
  if (takeable == 0) return std::nullopt;
  for (const uint64_t bit : {meip, msip, mtip, seip, ssip, stip}) {
    if ((takeable & bit) != 0) return cause::interrupt | __builtin_ctzll(bit);
  }
  return std::nullopt;
}

uint64_t CsrFile::enter_trap(uint64_t trap_cause, uint64_t pc, uint64_t value) {
  const bool interrupt = (trap_cause & cause::interrupt) != 0;
  const uint64_t code = trap_cause & ~cause::interrupt;
  const bool delegated =
      privilege_ != Privilege::machine && ((interrupt ? mideleg_ : medeleg_) >> code & 1) != 0;
  if (delegated) {
    assign(mstatus_, status::spie, has(status::sie));
    assign(mstatus_, status::spp, privilege_ == Privilege::supervisor);
    mstatus_ &= ~status::sie;
    privilege_ = Privilege::supervisor;
  } else {
    assign(mstatus_, status::mpie, has(status::mie));
    mstatus_ &= ~(status::mie | status::mpp);
    mstatus_ |= static_cast<uint64_t>(privilege_) << status::mpp_shift;
    privilege_ = Privilege::machine;
  }
  TrapRegisters& registers = delegated ? supervisor_ : machine_;
  registers.epc = pc;
  registers.cause = trap_cause;
  registers.tval = value;
  const bool vectored = interrupt && (registers.tvec & 1) != 0;
  return (registers.tvec & ~uint64_t{3}) + (vectored ? 4 * code : 0);
}

uint64_t CsrFile::return_from_machine() {
  privilege_ = previous_machine_mode(mstatus_);
  assign(mstatus_, status::mie, has(status::mpie));
  mstatus_ = (mstatus_ | status::mpie) & ~status::mpp;
  if (privilege_ != Privilege::machine) mstatus_ &= ~status::mprv;
  return machine_.epc;
}

uint64_t CsrFile::return_from_supervisor() {
  privilege_ = has(status::spp) ? Privilege::supervisor : Privilege::user;
  assign(mstatus_, status::sie, has(status::spie));
  mstatus_ = (mstatus_ | status::spie) & ~(status::spp | status::mprv);
  return supervisor_.epc;
}

}  // namespace faultline
