#include "sw/kernel/base/console.h"

#include <algorithm>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"

namespace faultline::kernel {
namespace {

void send_to_probe(Event event, std::string_view text) {
  while (!text.empty()) {
    uint64_t length = std::min(text.size(), probe::Text::capacity);
    uint64_t payload = length << 8 * probe::Text::capacity;
    for (size_t i = 0; i < length; ++i) payload |= uint64_t{static_cast<uint8_t>(text[i])} << 8 * i;
    report(event, payload);
    text.remove_prefix(length);
  }
}

void send_to_uart(std::string_view text) {
  constexpr size_t line_status = 5;
  constexpr uint8_t transmitter_empty = 0x20;
  if (machine.uart.value == 0) return;
  auto* uart = pointer_to<volatile uint8_t>(machine.uart);
  for (char letter : text) {
    while ((uart[line_status] & transmitter_empty) == 0) continue;
    uart[0] = letter;
  }
}

}  // namespace

void print(Stream stream, std::string_view text) {
  constexpr Event events[] = {Event::stdout_text, Event::stderr_text, Event::log_text};
  if (probe_port == nullptr) return send_to_uart(text);
  send_to_probe(events[static_cast<size_t>(stream)], text);
}

void report_text(std::string_view text) { send_to_probe(Event::text, text); }

void Line::append(std::string_view text) {
  length_ += text.copy(bytes_ + length_, sizeof bytes_ - length_);
}

void Line::append(Hex number) {
  append("0x");
  append_digits(number.value, 16, 1);
}

void Line::append_digits(uint64_t number, unsigned base, size_t width) {
  char digits[20];
  size_t first = sizeof digits;
  for (; number != 0 || sizeof digits - first < width; number /= base) {
    digits[--first] = "0123456789abcdef"[number % base];
  }
  append({digits + first, sizeof digits - first});
}

void power_off(unsigned status) {
  constexpr uint32_t pass = 0x5555;
  constexpr uint32_t fail = 0x3333;
  *pointer_to<volatile uint32_t>(machine.power) = status == 0 ? pass : status << 16 | fail;
  for (;;) asm volatile("wfi");
}

void stop(std::string_view reason) {
  if (probe_port == nullptr) log(reason);
  report_text(reason);
  report(Event::stop);
  power_off(3);
}

void panic(const char* reason) { stop(Line("kernel panic: ", reason).text()); }

}  // namespace faultline::kernel
