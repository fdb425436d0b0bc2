// A block of memory-mapped registers, with interrupt lines and perhaps work of its own to do later.
//
// Time: calls come in order of time, and advance() has been called for every event before them.
#pragma once

#include <cstdint>
#include <optional>

#include "hw/core/types.h"

namespace faultline {

// An aligned access of 1, 2, 4 or 8 bytes.
struct RegisterAccess {
  uint64_t offset = 0;
  unsigned size = 4;
  Time at;
};

class Device {
 public:
  virtual ~Device() = default;

  // What a read would return, without its side effects. Nothing is an access fault.
  virtual std::optional<uint64_t> peek(RegisterAccess access) const = 0;
  virtual std::optional<uint64_t> read(RegisterAccess access) { return peek(access); }
  // False is an access fault.
  virtual bool write(RegisterAccess access, uint64_t value) = 0;

  // Bit i is the level of interrupt output i.
  virtual uint32_t lines(Time /*now*/) const { return 0; }
  // When advance() is next needed or a line next changes; never() when there is nothing to do.
  virtual Time next_event(Time /*now*/) const { return Time::never(); }
  virtual void advance(Time /*now*/) {}
};

// The part of a 64-bit register that `access` covers.
inline uint64_t read_part(uint64_t whole, RegisterAccess access) {
  return whole >> (access.offset % 8 * 8) & UINT64_MAX >> (64 - access.size * 8);
}

// A 64-bit register after `value` has been written to that part.
inline uint64_t write_part(uint64_t whole, RegisterAccess access, uint64_t value) {
  const uint64_t shift = access.offset % 8 * 8;
  const uint64_t mask = UINT64_MAX >> (64 - access.size * 8) << shift;
  return (whole & ~mask) | (value << shift & mask);
}

}  // namespace faultline
