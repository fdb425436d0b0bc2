#include "testbench/debug/machine_debuggee.h"

#include <fmt/core.h>

#include "hw/cpu/encoding.h"
#include "hw/machine.h"
#include "testbench/debug/monitor_commands.h"
#include "testbench/debug/page_tables.h"

namespace faultline {
namespace {

struct CsrName {
  const char* name;
  unsigned number;
};

constexpr CsrName float_csrs[] = {{"fflags", 1}, {"frm", 2}, {"fcsr", 3}};
constexpr CsrName other_csrs[] = {
    {"sstatus", 0x100},  {"sie", 0x104},        {"stvec", 0x105},   {"scounteren", 0x106},
    {"sscratch", 0x140}, {"sepc", 0x141},       {"scause", 0x142},  {"stval", 0x143},
    {"sip", 0x144},      {"stimecmp", 0x14d},   {"satp", 0x180},    {"mstatus", 0x300},
    {"misa", 0x301},     {"medeleg", 0x302},    {"mideleg", 0x303}, {"mie", 0x304},
    {"mtvec", 0x305},    {"mcounteren", 0x306}, {"menvcfg", 0x30a}, {"mscratch", 0x340},
    {"mepc", 0x341},     {"mcause", 0x342},     {"mtval", 0x343},   {"mip", 0x344},
    {"pmpcfg0", 0x3a0},  {"pmpcfg2", 0x3a2},    {"cycle", 0xc00},   {"time", 0xc01},
    {"instret", 0xc02}};

std::string describe_register(std::string_view name, unsigned number, std::string_view type) {
  return fmt::format(R"(<reg name="{}" bitsize="64" regnum="{}" type="{}"/>)", name, number, type);
}

std::string describe_csrs(std::span<const CsrName> csrs) {
  std::string text;
  for (const auto& [name, number] : csrs) {
    text += describe_register(name, gdb_register::first_csr + number, "int");
  }
  return text;
}

std::string feature(std::string_view name, std::string_view registers) {
  return fmt::format(R"(<feature name="org.gnu.gdb.riscv.{}">{}</feature>)", name, registers);
}

}  // namespace

std::string MachineDebuggee::target_description() const {
  std::string integers;
  std::string floats;
  for (unsigned i = 0; i < 32; ++i) {
    integers += describe_register(fmt::format("x{}", i), i, "int");
    floats +=
        describe_register(fmt::format("f{}", i), gdb_register::first_float + i, "ieee_double");
  }
  return R"(<?xml version="1.0"?><target version="1.0"><architecture>riscv:rv64</architecture>)" +
         feature("cpu", integers + describe_register("pc", gdb_register::pc, "code_ptr")) +
         feature("fpu", floats + describe_csrs(float_csrs)) +
         feature("csr", describe_csrs(other_csrs)) +
         feature("virtual", describe_register("priv", gdb_register::privilege, "int")) +
         "</target>";
}

std::optional<uint64_t> MachineDebuggee::read_register(unsigned number) {
  using namespace gdb_register;
  Hart& hart = machine_.hart();
  if (number < pc) return hart.registers().x[number];
  if (number == pc) return hart.registers().pc.value;
  if (number < first_csr) return hart.registers().f[number - first_float];
  if (number < privilege) return hart.peek_csr(number - first_csr);
  return static_cast<uint64_t>(hart.privilege());
}

bool MachineDebuggee::write_register(unsigned number, uint64_t value) {
  using namespace gdb_register;
  Registers& registers = machine_.hart().registers();
  if (number >= first_csr) {
    return number < privilege && machine_.hart().poke_csr(number - first_csr, value);
  }
  if (number > pc) {
    registers.f[number - first_float] = value;
  } else if (number == pc) {
    registers.pc = VirtAddr{value & ~uint64_t{1}};
  } else if (number != 0) {
    registers.x[number] = value;
  }
  return true;
}

std::optional<PhysAddr> MachineDebuggee::translate(VirtAddr address) const {
  if (!machine_.mmu().translates(machine_.hart().privilege())) return PhysAddr{address.value};
  const Translation translation = peek_translation(machine_, address);
  if (translation.fault != Fault::none) return std::nullopt;
  return translation.address;
}

std::optional<uint8_t> MachineDebuggee::read_byte(VirtAddr address) {
  const std::optional<PhysAddr> physical = translate(address);
  uint8_t byte = 0;
  if (!physical || !machine_.board().memory().read(*physical, {&byte, 1})) return std::nullopt;
  return byte;
}

bool MachineDebuggee::write_byte(VirtAddr address, uint8_t value) {
  const std::optional<PhysAddr> physical = translate(address);
  if (!physical || !machine_.board().memory().write(*physical, {&value, 1})) return false;
  machine_.memory_system().bytes_changed({*physical, 1});
  return true;
}

std::string MachineDebuggee::monitor(std::string_view command) {
  return run_monitor_command(machine_, command);
}

std::optional<uint16_t> MachineDebuggee::read_half(VirtAddr address) {
  const std::optional<PhysAddr> physical = translate(address);
  uint8_t bytes[2] = {};
  if (!physical || !machine_.board().memory().read(*physical, bytes)) return std::nullopt;
  return bytes[0] | bytes[1] << 8;
}

std::optional<DataSpan> MachineDebuggee::next_access() {
  const Registers& registers = machine_.hart().registers();
  const uint16_t low = read_half(registers.pc).value_or(0);
  const uint32_t bits = is_compressed(low)
                            ? expand(low)
                            : low | uint32_t{read_half(registers.pc + 2).value_or(0)} << 16;
  const VirtAddr base{registers.x[field(bits, 19, 15)]};
  const uint64_t size = uint64_t{1} << field(bits, 13, 12);
  switch (field(bits, 6, 0)) {
    case opcode::load:
    case opcode::load_fp:
      return DataSpan{base + sign_extend(field(bits, 31, 20), 12), size, true, false};
    case opcode::store:
    case opcode::store_fp:
      return DataSpan{base + sign_extend(field(bits, 31, 25) << 5 | field(bits, 11, 7), 12), size,
                      false, true};
    case opcode::amo: {
      constexpr uint32_t lr = 2, sc = 3;
      return DataSpan{base, size, field(bits, 31, 27) != sc, field(bits, 31, 27) != lr};
    }
    default: return std::nullopt;
  }
}

}  // namespace faultline
