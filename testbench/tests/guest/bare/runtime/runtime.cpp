#include "runtime/runtime.h"

extern "C" {
extern char image_end[];
extern char bare_returned[];
uint64_t bare_enter(void* argument, void (*function)(void*), bare::Mode mode);
}

namespace bare {
namespace {

constexpr uint64_t power_off = 0x10'0000;
constexpr uint64_t uart = 0x1000'0000;

int failure_count = 0;
uint64_t allocated_pages = 0;

uint64_t first_free() { return address_of(image_end) + allocated_pages * page_size; }

void put(char letter) {
  constexpr uint8_t transmitter_empty = 0x20;
  while ((at<uint8_t>(uart + 5) & transmitter_empty) == 0) continue;
  at<char>(uart) = letter;
}

void print_decimal(int value) {
  if (value >= 10) print_decimal(value / 10);
  put(static_cast<char>('0' + value % 10));
}

}  // namespace

void print(const char* text) {
  while (*text != 0) put(*text++);
}

void print_hex(uint64_t value) {
  for (int shift = 60; shift >= 0; shift -= 4) put("0123456789abcdef"[value >> shift & 15]);
}

void check(uint64_t actual, uint64_t expected, int line, const char* what) {
  if (actual == expected) return;
  ++failure_count;
  print("FAILED line ");
  print_decimal(line);
  print(": ");
  print(what);
  print(" is ");
  print_hex(actual);
  print(", not ");
  print_hex(expected);
  print("\n");
}

int failures() { return failure_count; }

Trap attempt(Mode mode, void (*function)(void*), void* argument) {
  const uint64_t status = bare_enter(argument, function, mode);
  const uint64_t pc = CSR_READ(mepc);
  const uint64_t cause = CSR_READ(mcause);
  const bool returned = pc == address_of(bare_returned) && cause == 8 + static_cast<uint64_t>(mode);
  return {returned ? Trap::none : cause, pc, CSR_READ(mtval), status};
}

uint64_t allocate_pages(uint64_t count) {
  const uint64_t first = first_free();
  allocated_pages += count;
  return first;
}

volatile uint64_t& AddressSpace::entry(uint64_t address, int level) {
  uint64_t table = root_;
  for (int current = 2;; --current) {
    volatile uint64_t& slot = at(table + 8 * (address >> (12 + 9 * current) & 511));
    if (current == level) return slot;
    if (slot == 0) slot = allocate_pages() >> 2 | pte::v;
    table = slot >> 10 << 12;
  }
}

void AddressSpace::map_used_memory() {
  for (uint64_t page = dram_base; page < first_free(); page += page_size) map(page, page, pte::all);
}

void AddressSpace::activate(uint64_t asid) const {
  CSR_WRITE(satp, satp(asid));
  flush_tlbs();
}

}  // namespace bare

extern "C" {

[[noreturn]] void bare_exit(int status) {
  bare::at<uint32_t>(bare::power_off) = status == 0 ? 0x5555 : 0x1'3333;
  for (;;) asm volatile("wfi");
}

[[noreturn]] void bare_unexpected_trap() {
  bare::print("FAILED: trap ");
  bare::print_hex(CSR_READ(mcause));
  bare::print(" at ");
  bare::print_hex(CSR_READ(mepc));
  bare::print("\n");
  bare_exit(1);
}

// The compiler may call these two.
void* memset(void* target, int byte, size_t size) {
  for (size_t i = 0; i < size; ++i)
    static_cast<volatile char*>(target)[i] = static_cast<char>(byte);
  return target;
}

void* memcpy(void* target, const void* source, size_t size) {
  for (size_t i = 0; i < size; ++i) {
    static_cast<volatile char*>(target)[i] = static_cast<const char*>(source)[i];
  }
  return target;
}
}
