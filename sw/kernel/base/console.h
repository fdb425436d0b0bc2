// Text on its way out: programs' output, the kernel's messages, and the kernel's last words. It
// goes to the probe port, or to the UART on a machine without one.
#pragma once

#include <concepts>
#include <string_view>

#include "sw/kernel/base/types.h"

namespace faultline::kernel {

enum class Stream : uint8_t { out, error, log };

void print(Stream stream, std::string_view text);

struct Hex {
  uint64_t value;
};
// Eight hexadecimal digits or more, without the "0x".
struct BareHex {
  uint64_t value;
};

// A short text that is put together from strings and numbers, and cut off if it grows too long.
class Line {
 public:
  template <class... Parts>
  explicit Line(const Parts&... parts) {
    add(parts...);
  }
  template <class... Parts>
  void add(const Parts&... parts) {
    (append(parts), ...);
  }
  std::string_view text() const { return {bytes_, length_}; }

 private:
  void append(std::string_view text);
  void append(Hex number);
  void append(BareHex number) { append_digits(number.value, 16, 8); }
  void append(VirtAddr address) { append(Hex{address.value}); }
  void append(std::integral auto number) { append_digits(static_cast<uint64_t>(number), 10, 1); }
  void append_digits(uint64_t number, unsigned base, size_t width);

  char bytes_[240];
  size_t length_ = 0;
};

// One line of the kernel's log.
template <class... Parts>
void log(const Parts&... parts) {
  print(Stream::log, Line("kernel: ", parts..., "\n").text());
}

// Hands `text` to the probe event that follows.
void report_text(std::string_view text);

[[noreturn]] void power_off(unsigned status);

// Ends the run with status 3, because no program can make progress.
[[noreturn]] void stop(std::string_view reason);

// The same, because the kernel has broken one of its own rules.
[[noreturn]] void panic(const char* reason);
inline void require(bool holds, const char* broken_rule) {
  if (!holds) [[unlikely]]
    panic(broken_rule);
}

}  // namespace faultline::kernel
