// What compiled code expects of a C library and of libgcc.
#include <cstddef>
#include <cstdint>

#include "sw/kernel/base/console.h"

namespace {

using Word [[gnu::may_alias]] = uint64_t;
constexpr size_t stride = 8 * sizeof(Word);

bool word_aligned(uintptr_t bits) { return bits % sizeof(Word) == 0; }

}  // namespace

extern "C" {

void* memset(void* to, int value, size_t size) {
  auto* out = static_cast<uint8_t*>(to);
  uint8_t* end = out + size;
  while (out != end && !word_aligned(reinterpret_cast<uintptr_t>(out))) *out++ = value;
  Word pattern = static_cast<uint8_t>(value) * 0x0101'0101'0101'0101U;
  for (uint8_t* stop = end - (end - out) % (2 * stride); out != stop; out += 2 * stride) {
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; ++i) reinterpret_cast<Word*>(out)[i] = pattern;
  }
  for (; end - out >= 8; out += 8) *reinterpret_cast<Word*>(out) = pattern;
  while (out != end) *out++ = value;
  return to;
}

// Copies upwards, which memmove relies on.
void* memcpy(void* to, const void* from, size_t size) {
  auto* out = static_cast<uint8_t*>(to);
  const auto* in = static_cast<const uint8_t*>(from);
  uint8_t* end = out + size;
  if (word_aligned(reinterpret_cast<uintptr_t>(to) ^ reinterpret_cast<uintptr_t>(from))) {
    while (out != end && !word_aligned(reinterpret_cast<uintptr_t>(out))) *out++ = *in++;
    for (uint8_t* stop = end - (end - out) % stride; out != stop; out += stride, in += stride) {
#pragma GCC unroll 8
      for (size_t i = 0; i < 8; ++i) {
        reinterpret_cast<Word*>(out)[i] = reinterpret_cast<const Word*>(in)[i];
      }
    }
    for (; end - out >= 8; out += 8, in += 8) {
      *reinterpret_cast<Word*>(out) = *reinterpret_cast<const Word*>(in);
    }
  }
  while (out != end) *out++ = *in++;
  return to;
}

void* memmove(void* to, const void* from, size_t size) {
  auto target = reinterpret_cast<uintptr_t>(to);
  auto source = reinterpret_cast<uintptr_t>(from);
  if (target - source >= size) return memcpy(to, from, size);
  if (word_aligned(target | source | size)) {
    for (size_t i = size / sizeof(Word); i-- > 0;) {
      static_cast<Word*>(to)[i] = static_cast<const Word*>(from)[i];
    }
  } else {
    while (size-- > 0) static_cast<uint8_t*>(to)[size] = static_cast<const uint8_t*>(from)[size];
  }
  return to;
}

int memcmp(const void* left, const void* right, size_t size) {
  for (size_t i = 0; i < size; ++i) {
    int difference = static_cast<const uint8_t*>(left)[i] - static_cast<const uint8_t*>(right)[i];
    if (difference != 0) return difference;
  }
  return 0;
}

void* memchr(const void* bytes, int value, size_t size) {
  for (const auto* at = static_cast<const uint8_t*>(bytes); size-- > 0; ++at) {
    if (*at == static_cast<uint8_t>(value)) return const_cast<uint8_t*>(at);
  }
  return nullptr;
}

size_t strlen(const char* text) {
  size_t length = 0;
  while (text[length] != '\0') ++length;
  return length;
}

int __popcountdi2(uint64_t bits) {
  bits -= bits >> 1 & 0x5555'5555'5555'5555;
  bits = (bits & 0x3333'3333'3333'3333) + (bits >> 2 & 0x3333'3333'3333'3333);
  bits = (bits + (bits >> 4)) & 0x0f0f'0f0f'0f0f'0f0f;
  return static_cast<int>(bits * 0x0101'0101'0101'0101 >> 56);
}

int __ctzdi2(uint64_t bits) { return __popcountdi2((bits & -bits) - 1); }

int __clzdi2(uint64_t bits) {
  for (unsigned shift = 1; shift < 64; shift *= 2) bits |= bits >> shift;
  return __popcountdi2(~bits);
}

void __cxa_pure_virtual() { faultline::kernel::panic("a pure virtual function was called"); }

}  // extern "C"

namespace std {
void __throw_out_of_range_fmt(const char* /*format*/, ...) {
  faultline::kernel::panic("an index is out of range");
}
}  // namespace std
