// The guest's page tables as seen from outside, which takes no time and moves no counter.
#pragma once

#include <string>
#include <vector>

#include "hw/machine.h"
#include "hw/mmu/pager.h"

namespace faultline {

struct TableRead {
  PhysAddr address;
  uint64_t data;
};

// DRAM alone, since reading a device could change it.
class DramPeeker final : public PhysicalPort {
 public:
  DramPeeker(const PhysicalMemory& dram, std::vector<TableRead>* reads)
      : dram_(dram), reads_(reads) {}

  bool transport(PhysicalAccess& /*access*/, Cycles& /*now*/) override { return false; }
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override {
    data = 0;
    if (!dram_.read(address, {reinterpret_cast<uint8_t*>(&data), size})) return false;
    if (reads_ != nullptr) reads_->push_back({address, data});
    return true;
  }

 private:
  const PhysicalMemory& dram_;
  std::vector<TableRead>* reads_;
};

// Paging must be on. Adds what the walk read to `reads`, if given.
inline Translation peek_translation(Machine& machine, VirtAddr address,
                                    std::vector<TableRead>* reads = nullptr) {
  DramPeeker dram(machine.board().memory(), reads);
  const Translation as_user = machine.mmu().peek(address, dram);
  // A segment's limit binds only U-mode, and the kernel's own addresses may lie beyond it.
  const bool exempt =
      as_user.fault == Fault::segment_limit && machine.hart().privilege() != Privilege::user;
  return exempt ? machine.mmu().pager().peek(address, dram) : as_user;
}

// A hashed table has tags and links beside its entries.
inline bool tables_hold_only_entries(const Machine& machine) {
  return machine.config().mmu.format != TableFormat::hashed;
}

// "VRW-U-AD", from the lowest bit up.
inline std::string flag_letters(Pte pte) {
  std::string letters = "VRWXUGAD";
  for (unsigned bit = 0; bit < letters.size(); ++bit) {
    if (!pte.has(uint64_t{1} << bit)) letters[bit] = '-';
  }
  return letters;
}

}  // namespace faultline
