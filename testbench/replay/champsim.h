// ChampSim's traces: 64 bytes for each instruction, with no header.
#pragma once

#include <fmt/core.h>

#include <cstring>

#include "hw/core/outcome.h"
#include "testbench/replay/input.h"
#include "testbench/replay/trace.h"

namespace faultline::replay {

// An address of 0 is an unused slot.
struct ChampSimInstruction {
  uint64_t pc;
  uint8_t is_branch;
  uint8_t branch_taken;
  uint8_t registers[6];
  uint64_t stores[2];
  uint64_t loads[4];

  static ChampSimInstruction at(std::string_view bytes) {
    ChampSimInstruction instruction;
    std::memcpy(&instruction, bytes.data(), sizeof instruction);
    return instruction;
  }
  bool plausible() const { return is_branch <= 1 && branch_taken <= 1; }
};

constexpr size_t champsim_size = 64;
static_assert(sizeof(ChampSimInstruction) == champsim_size);

inline bool looks_like_champsim(std::string_view sample) {
  if (sample.size() < champsim_size) return false;
  for (; sample.size() >= champsim_size; sample.remove_prefix(champsim_size)) {
    const auto instruction = ChampSimInstruction::at(sample);
    if (!instruction.plausible() || instruction.pc == 0) return false;
  }
  return true;
}

class ChampSimTrace final : public Trace {
 public:
  ChampSimTrace(Input input, unsigned page_bits)
      : input_(std::move(input)), page_bits_(page_bits) {}

  void read(std::vector<Event>& events) override {
    const auto add = [&](uint64_t address, EventKind kind) {
      Event& event = events.emplace_back();
      event.page = event.virtual_page = address >> page_bits_;
      event.kind = kind;
    };
    for (const size_t full = events.size() + batch_size; events.size() < full;) {
      const std::string_view bytes = input_.peek(champsim_size);
      if (bytes.empty()) return;
      if (bytes.size() < champsim_size) fail("is cut off");
      const auto instruction = ChampSimInstruction::at(bytes);
      if (!instruction.plausible()) fail("has branch flags other than 0 and 1");
      input_.skip(champsim_size);

      add(instruction.pc, EventKind::fetch);
      for (const uint64_t address : instruction.loads) {
        if (address != 0) add(address, EventKind::load);
      }
      for (const uint64_t address : instruction.stores) {
        if (address != 0) add(address, EventKind::store);
      }
    }
  }

  std::string description() const override { return "a ChampSim trace"; }
  unsigned page_bits() const override { return page_bits_; }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: ChampSim record {} {}; each has {} bytes", input_.name(),
                                 input_.offset() / champsim_size + 1, cause, champsim_size));
  }

  Input input_;
  unsigned page_bits_;
};

}  // namespace faultline::replay
