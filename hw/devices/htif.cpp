#include "hw/devices/htif.h"

#include <fmt/core.h>

#include <cstring>

namespace faultline {
namespace {

// A request is a device in the top byte, a command in the next, and 48 bits of payload.
constexpr unsigned payload_bits = 48;
constexpr uint64_t system_command = 0x0000;
constexpr uint64_t putchar_command = 0x0101;

constexpr uint64_t call_write = 64;
constexpr uint64_t call_exit = 93;
constexpr int64_t efault = -14;
constexpr int64_t enosys = -38;

constexpr uint64_t word_size = sizeof(uint64_t);

uint64_t load(const PhysicalMemory& memory, PhysAddr address) {
  uint64_t word = 0;
  std::memcpy(&word, memory.host(address), word_size);
  return word;
}

void store(PhysicalMemory& memory, PhysAddr address, uint64_t word) {
  std::memcpy(memory.host(address), &word, word_size);
}

}  // namespace

void Htif::place(PhysAddr tohost, std::optional<PhysAddr> fromhost) {
  for (const PhysAddr word : {tohost, fromhost.value_or(tohost)}) {
    if (memory_.range().contains(word, word_size)) continue;
    throw InputError(
        fmt::format("the image's tohost or fromhost, at {:#x}, is outside DRAM", word.value));
  }
  tohost_ = {tohost, word_size};
  fromhost_ = fromhost;
}

void Htif::written() {
  const uint64_t request = load(memory_, tohost_.base);
  if (request == 0) return;
  store(memory_, tohost_.base, 0);
  const uint64_t command = request >> payload_bits;
  const uint64_t payload = request & ((uint64_t{1} << payload_bits) - 1);
  if (command == putchar_command) {
    if (console_.output) console_.output(static_cast<char>(payload));
  } else if (command == system_command && payload % 2 == 1) {
    exit(payload / 2);
  } else if (command == system_command) {
    proxy_call(PhysAddr{payload});
  }
}

void Htif::exit(uint64_t code) {
  if (code == 0) return run_.end(ExitStatus::ok);
  run_.end(ExitStatus::failed, fmt::format("the guest exited through tohost with code {}", code));
}

// The block holds the call's number and its arguments. The result takes the number's place.
void Htif::proxy_call(PhysAddr block) {
  if (!memory_.range().contains(block, 4 * word_size)) {
    return run_.end(ExitStatus::stopped,
                    fmt::format("tohost names a call at {:#x}, outside DRAM", block.value));
  }
  const auto word = [&](uint64_t index) { return load(memory_, block + index * word_size); };
  if (word(0) == call_exit) return exit(word(1));
  store(memory_, block, word(0) == call_write ? print({PhysAddr{word(2)}, word(3)}) : enosys);
  if (fromhost_) store(memory_, *fromhost_, 1);
}

int64_t Htif::print(PhysRange text) {
  if (!memory_.range().contains(text.base, text.size)) return efault;
  for (uint64_t i = 0; i < text.size && console_.output; ++i) {
    console_.output(static_cast<char>(*memory_.host(text.base + i)));
  }
  return static_cast<int64_t>(text.size);
}

}  // namespace faultline
