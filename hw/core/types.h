// The quantities that every block shares. Each is a type of its own, so that a physical address
// cannot be passed for a virtual one, nor cycles for picoseconds.
#pragma once

#include <compare>
#include <cstdint>

namespace faultline {

// A place in some space: it moves by an offset, and two of them differ by one.
template <class Space>
struct Position {
  uint64_t value = 0;

  constexpr Position() = default;
  constexpr explicit Position(uint64_t raw) : value(raw) {}
  friend constexpr auto operator<=>(Position, Position) = default;
  constexpr Position operator+(uint64_t offset) const { return Position{value + offset}; }
  constexpr uint64_t operator-(Position other) const { return value - other.value; }
};

using VirtAddr = Position<struct VirtualSpace>;
using PhysAddr = Position<struct PhysicalSpace>;
using PageNumber = Position<struct PageSpace>;
using FrameNumber = Position<struct FrameSpace>;
using Asid = Position<struct AsidSpace>;

// A length of time, or an instant as the time since reset.
template <class Tick>
struct Duration {
  uint64_t value = 0;

  constexpr Duration() = default;
  constexpr explicit Duration(uint64_t ticks) : value(ticks) {}
  static constexpr Duration never() { return Duration{UINT64_MAX}; }
  friend constexpr auto operator<=>(Duration, Duration) = default;
  constexpr Duration operator+(Duration other) const { return Duration{value + other.value}; }
  constexpr Duration operator-(Duration other) const { return Duration{value - other.value}; }
  constexpr Duration operator*(uint64_t times) const { return Duration{value * times}; }
  constexpr Duration& operator+=(Duration other) { return *this = *this + other; }
};

using Time = Duration<struct Picosecond>;
using Cycles = Duration<struct HartCycle>;

constexpr Time picoseconds(uint64_t n) { return Time{n}; }
constexpr Time nanoseconds(uint64_t n) { return Time{n * 1000}; }
constexpr Time microseconds(uint64_t n) { return nanoseconds(n * 1000); }
constexpr Time milliseconds(uint64_t n) { return microseconds(n * 1000); }
constexpr Time seconds(uint64_t n) { return milliseconds(n * 1000); }

constexpr uint64_t kib = 1024;
constexpr uint64_t mib = 1024 * kib;
constexpr uint64_t gib = 1024 * mib;

struct PhysRange {
  PhysAddr base;
  uint64_t size = 0;

  constexpr PhysAddr end() const { return base + size; }
  constexpr bool contains(PhysAddr address, uint64_t bytes = 1) const {
    return address - base < size && bytes <= size - (address - base);
  }
  constexpr bool overlaps(PhysRange other) const {
    return base < other.end() && other.base < end();
  }
};

// The size of a cache line, and of one instruction fetch.
constexpr unsigned line_bits = 6;
constexpr uint64_t line_size = uint64_t{1} << line_bits;

constexpr PhysAddr dram_base{0x8000'0000};

enum class Privilege : uint8_t { user = 0, supervisor = 1, machine = 3 };
enum class Access : uint8_t { fetch, load, store };
enum class Master : uint8_t { hart, walker, dma };

}  // namespace faultline
