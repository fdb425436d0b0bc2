// CSR accesses, traps and their returns, WFI and the fences. Each ends its chain of blocks, since
// it may change the mode, a translation or the pending interrupts.
#include "hw/cpu/core.h"
#include "hw/memory/memory_system.h"
#include "hw/mmu/mmu.h"

namespace faultline {
namespace {

// False if the instruction is illegal here.
using Meaning = bool (*)(Core&, const Op*);

template <Meaning meaning>
void serialized(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.begin(op, sum, use);
  core.fetched = {};
  if (!meaning(core, op)) core.trap(cause::illegal_instruction, op->bits);
}

bool never(Core& /*core*/, const Op* /*op*/) { return false; }

bool csr_access(Core& core, const Op* op) {
  if (!core.execute_csr(op)) return false;
  core.retire(op);
  return true;
}

bool ecall(Core& core, const Op* /*op*/) {
  core.trap(cause::ecall_from_user + static_cast<uint64_t>(core.csr.privilege()), 0);
  return true;
}

bool ebreak(Core& core, const Op* /*op*/) {
  core.trap(cause::breakpoint, core.registers.pc.value);
  return true;
}

bool mret(Core& core, const Op* op) {
  if (core.csr.privilege() != Privilege::machine) return false;
  core.retire(op);
  core.return_to(core.csr.return_from_machine());
  return true;
}

bool sret(Core& core, const Op* op) {
  if (!core.csr.may_supervise(status::tsr)) return false;
  core.retire(op);
  core.return_to(core.csr.return_from_supervisor());
  return true;
}

bool wfi(Core& core, const Op* op) {
  if (!core.csr.may_supervise(status::tw)) return false;
  core.retire(op);
  if (core.csr.enabled_interrupts() == 0) {
    core.enter_state(HartState::idle);
    core.slice_over = true;
  }
  return true;
}

bool sfence_vma(Core& core, const Op* op) {
  if (!core.csr.may_supervise(status::tvm)) return false;
  core.mmu.fence(op->rs1 == 0 ? std::nullopt : std::optional{VirtAddr{core.x(op->rs1)}},
                 op->rs2 == 0 ? std::nullopt : std::optional{Asid{core.x(op->rs2)}},
                 core.progress.cycle);
  core.retire(op);
  return true;
}

bool fence_i(Core& core, const Op* op) {
  core.memory.flush_instructions();
  ++core.instruction_fences;
  core.retire(op);
  return true;
}

constexpr Pattern exactly(uint32_t funct12) {
  return Pattern(opcode::system).with(19, 7, 0).with(31, 20, funct12);
}

constexpr Encoding encodings[] = {
    {exactly(0x000), Unit::system, serialized<ecall>},
    {exactly(0x001), Unit::system, serialized<ebreak>},
    {exactly(0x102), Unit::system, serialized<sret>},
    {exactly(0x105), Unit::system, serialized<wfi>},
    {exactly(0x302), Unit::system, serialized<mret>},
    {pattern(opcode::system, 0, 0x09).with(11, 7, 0), Unit::system, serialized<sfence_vma>},
    {pattern(opcode::misc_mem, 1), Unit::system, serialized<fence_i>},
    {pattern(opcode::system, 1), Unit::system, serialized<csr_access>},
    {pattern(opcode::system, 2), Unit::system, serialized<csr_access>},
    {pattern(opcode::system, 3), Unit::system, serialized<csr_access>},
    {pattern(opcode::system, 5), Unit::system, serialized<csr_access>},
    {pattern(opcode::system, 6), Unit::system, serialized<csr_access>},
    {pattern(opcode::system, 7), Unit::system, serialized<csr_access>},
};

}  // namespace

std::span<const Encoding> system_encodings() { return encodings; }

void illegal_instruction(Core& core, const Op* op, Tally sum, uint64_t use) {
  serialized<never>(core, op, sum, use);
}

bool Core::execute_csr(const Op* op) {
  const unsigned number = field(op->bits, 31, 20);
  const auto how = static_cast<CsrFile::Change>(field(op->bits, 13, 12) - 1);
  const uint64_t operand = field(op->bits, 14, 14) != 0 ? op->rs1 : x(op->rs1);
  const bool writes = how == CsrFile::Change::write || op->rs1 != 0;
  if (!csr.allows(number, writes)) return false;
  const std::optional<uint64_t> old = csr.read(number);
  if (!old) return false;
  if (writes) change_csr(number, how, operand);
  x(op->rd) = *old;
  return true;
}

}  // namespace faultline
