// A Machine as a debugger sees it. Nothing that it reads takes time or moves a counter, so it
// reaches DRAM only: reading a device could change it.
#pragma once

#include "testbench/debug/gdb_protocol.h"

namespace faultline {

class Machine;

class MachineDebuggee final : public Debuggee {
 public:
  explicit MachineDebuggee(Machine& machine) : machine_(machine) {}

  std::string target_description() const override;
  std::optional<uint64_t> read_register(unsigned number) override;
  bool write_register(unsigned number, uint64_t value) override;
  std::optional<uint8_t> read_byte(VirtAddr address) override;
  bool write_byte(VirtAddr address, uint8_t value) override;
  std::string monitor(std::string_view command) override;

  // As the hart's present mode would translate it; nothing if no page is there.
  std::optional<PhysAddr> translate(VirtAddr address) const;
  // What the instruction at the pc will load or store, if anything.
  std::optional<DataSpan> next_access();

 private:
  std::optional<uint16_t> read_half(VirtAddr address);

  Machine& machine_;
};

}  // namespace faultline
