// Instructions for small test programs, in the formats of the unprivileged specification.
#pragma once

#include <cstdint>

namespace faultline::test {

constexpr uint32_t i_type(uint32_t major, uint32_t funct3, unsigned rd, unsigned rs1, int value) {
  return major | rd << 7 | funct3 << 12 | rs1 << 15 | static_cast<uint32_t>(value) << 20;
}
constexpr uint32_t op(uint32_t funct3, unsigned rd, unsigned rs1, unsigned rs2) {
  return i_type(0x33, funct3, rd, rs1, static_cast<int>(rs2));
}
constexpr uint32_t add(unsigned rd, unsigned a, unsigned b) { return op(0, rd, a, b); }
constexpr uint32_t bit_xor(unsigned rd, unsigned a, unsigned b) { return op(4, rd, a, b); }
constexpr uint32_t bit_and(unsigned rd, unsigned a, unsigned b) { return op(7, rd, a, b); }
constexpr uint32_t addi(unsigned rd, unsigned rs, int n) { return i_type(0x13, 0, rd, rs, n); }
constexpr uint32_t slli(unsigned rd, unsigned rs, int n) { return i_type(0x13, 1, rd, rs, n); }
constexpr uint32_t srli(unsigned rd, unsigned rs, int n) { return i_type(0x13, 5, rd, rs, n); }
constexpr uint32_t ld(unsigned rd, unsigned base) { return i_type(0x03, 3, rd, base, 0); }
constexpr uint32_t lh(unsigned rd, unsigned base) { return i_type(0x03, 1, rd, base, 2); }
constexpr uint32_t sd(unsigned rs, unsigned base) { return 0x3023 | base << 15 | rs << 20; }
constexpr uint32_t jump(int32_t offset) {
  const auto bits = static_cast<uint32_t>(offset);
  return 0x6f | (bits & 0xff000) | (bits >> 11 & 1) << 20 | (bits & 0x7fe) << 20 |
         (bits >> 20 & 1) << 31;
}

}  // namespace faultline::test
