// A debuggee with no machine behind it, for the tests and the fuzzing of GDB's protocol.
#pragma once

#include <array>

#include "testbench/debug/gdb_protocol.h"

namespace faultline::test {

struct FakeDebuggee final : Debuggee {
  static constexpr VirtAddr base{0x1000};

  std::string target_description() const override { return "<target/>"; }
  std::optional<uint64_t> read_register(unsigned number) override {
    if (number >= registers.size()) return std::nullopt;
    return registers[number];
  }
  bool write_register(unsigned number, uint64_t value) override {
    if (number < registers.size()) registers[number] = value;
    return number < registers.size();
  }
  std::optional<uint8_t> read_byte(VirtAddr address) override {
    if (address - base >= memory.size()) return std::nullopt;
    return memory[address - base];
  }
  bool write_byte(VirtAddr address, uint8_t value) override {
    memory.at(address - base) = value;
    return true;
  }
  std::string monitor(std::string_view command) override { return std::string(command) + "\n"; }

  std::array<uint64_t, 33> registers{};
  std::array<uint8_t, 0x1000> memory{};
};

// `body` with its frame and checksum.
inline std::string gdb_packet(std::string_view body) {
  uint8_t sum = 0;
  for (const char byte : body) sum += byte;
  constexpr const char* digits = "0123456789abcdef";
  return "$" + std::string(body) + '#' + digits[sum / 16] + digits[sum % 16];
}

}  // namespace faultline::test
