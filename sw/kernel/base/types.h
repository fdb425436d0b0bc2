// Addresses, times and the size of a page.
//
// The kernel lives in the upper half of every address space, where it sees all physical memory and
// all devices at a fixed offset. It never follows a user's address: it looks the page up.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>

namespace faultline::kernel {

// Set once at boot, from mmu.page_size.
inline constinit unsigned page_shift = 12;
inline constinit uint64_t page_size = 4096;

// `alignment` is a power of two.
constexpr uint64_t round_down(uint64_t n, uint64_t alignment) { return n & ~(alignment - 1); }
constexpr uint64_t round_up(uint64_t n, uint64_t alignment) {
  return round_down(n + alignment - 1, alignment);
}
inline uint64_t pages_in(uint64_t bytes) { return (bytes + page_size - 1) >> page_shift; }

// The least n for which 2^n is at least `value`.
constexpr unsigned log2_ceiling(uint64_t value) {
  unsigned n = 0;
  while ((uint64_t{1} << n) < value) ++n;
  return n;
}

template <class Space>
struct Address {
  uint64_t value = 0;

  static Address of_page(uint64_t number) { return {number << page_shift}; }
  uint64_t page_number() const { return value >> page_shift; }
  uint64_t page_offset() const { return value & (page_size - 1); }
  Address page_start() const { return {round_down(value, page_size)}; }
  Address page_end() const { return {round_up(value, page_size)}; }

  constexpr Address operator+(uint64_t bytes) const { return {value + bytes}; }
  constexpr Address operator-(uint64_t bytes) const { return {value - bytes}; }
  constexpr uint64_t operator-(Address other) const { return value - other.value; }
  constexpr Address& operator+=(uint64_t bytes) { return *this = *this + bytes; }
  constexpr auto operator<=>(const Address&) const = default;
};

using VirtAddr = Address<struct UserSpace>;
using PhysAddr = Address<struct PhysicalSpace>;

constexpr uint64_t direct_map = 0xffff'ffc0'0000'0000;

template <class T = uint8_t>
T* pointer_to(PhysAddr address) {
  return reinterpret_cast<T*>(address.value + direct_map);
}
inline PhysAddr physical_address(const volatile void* pointer) {
  return {reinterpret_cast<uint64_t>(pointer) - direct_map};
}

using Nanoseconds = uint64_t;
constexpr Nanoseconds second = 1'000'000'000;
constexpr Nanoseconds forever = ~Nanoseconds{0};
// A longer time counts as for ever. The simulator's own time ends not long after.
constexpr int64_t most_seconds = 100 * 24 * 3600;

enum class Access : uint8_t { load, store, fetch };

// The bits are those of mmap's PROT_READ, PROT_WRITE and PROT_EXEC.
struct Protection {
  static constexpr uint8_t read = 1;
  static constexpr uint8_t write = 2;
  static constexpr uint8_t execute = 4;

  uint8_t bits = 0;

  constexpr bool allows(Access access) const { return (bits >> static_cast<int>(access)) & 1; }
  constexpr Protection without_write() const { return {static_cast<uint8_t>(bits & ~write)}; }
  constexpr bool operator==(const Protection&) const = default;
};

}  // namespace faultline::kernel
