// What the hart's bare-metal tests share: the specification's numbers, and single accesses.
#pragma once

#include <initializer_list>

#include "runtime/runtime.h"

// Checks the cause and the trap value that end an attempt.
#define CHECK_TRAP(trap, expected_cause, expected_value) \
  do {                                                   \
    const bare::Trap seen = trap;                        \
    CHECK_EQ(seen.cause, expected_cause);                \
    CHECK_EQ(seen.value, expected_value);                \
  } while (false)
#define CHECK_NO_TRAP(trap) CHECK_EQ((trap).cause, bare::Trap::none)

namespace bare {

namespace cause {
constexpr uint64_t fetch_access = 1, illegal = 2, breakpoint = 3, load_misaligned = 4;
constexpr uint64_t load_access = 5, store_misaligned = 6, store_access = 7;
constexpr uint64_t fetch_page = 12, load_page = 13, store_page = 15;
constexpr uint64_t interrupt = uint64_t{1} << 63;
}  // namespace cause

namespace status {
constexpr uint64_t sie = 1 << 1, mie = 1 << 3, mpp = 3 << 11, mpp_supervisor = 1 << 11;
constexpr uint64_t fs = 3 << 13, fs_clean = 2 << 13, mprv = 1 << 17, sum = 1 << 18, mxr = 1 << 19;
constexpr uint64_t tvm = 1 << 20, tw = 1 << 21, tsr = 1 << 22, sd = uint64_t{1} << 63;
}  // namespace status

// Enough repeats for a simulator to cache, link or compile whatever it can.
constexpr int hot = 1000;

// Where tests map their own pages.
constexpr uint64_t window = 0x4000'0000;

constexpr uint32_t return_instruction = 0x0000'8067;
constexpr uint32_t load_result(uint32_t value) { return value << 20 | 0x513; }  // li a0, value

// Never inlined, so that the access that must fault is the very instruction that ran hot.
[[gnu::noinline]] inline uint64_t load(uint64_t address) {
  uint64_t value;
  asm volatile("ld %0, 0(%1)" : "=r"(value) : "r"(address) : "memory");
  return value;
}

[[gnu::noinline]] inline void store(uint64_t address, uint64_t value) {
  asm volatile("sd %1, 0(%0)" ::"r"(address), "r"(value) : "memory");
}

[[gnu::noinline]] inline uint64_t call(uint64_t address) {
  return reinterpret_cast<uint64_t (*)()>(address)();
}

template <class Function>
void repeat(Function function) {
  for (int i = 0; i < hot; ++i) function();
}

template <class Function>
Trap in_supervisor(Function function) {
  return attempt(Mode::supervisor, function);
}

inline Trap try_load(uint64_t address) {
  return in_supervisor([=] { load(address); });
}
inline Trap try_store(uint64_t address, uint64_t value = 0) {
  return in_supervisor([=] { store(address, value); });
}
inline Trap try_call(uint64_t address) {
  return in_supervisor([=] { call(address); });
}

// Writes a function that returns `value`.
inline void write_function(uint64_t address, uint32_t value) {
  at<uint32_t>(address) = load_result(value);
  at<uint32_t>(address + 4) = return_instruction;
}

// An active address space in which S-mode reaches the image and the devices where they are.
struct Paged : AddressSpace {
  explicit Paged(uint64_t asid = 0) {
    map(0, 0, pte::data, 2);
    map(dram_base, dram_base, pte::all, 2);
    activate(asid);
  }
  ~Paged() { CSR_WRITE(satp, 0); }

  // Puts a new frame at `address`.
  uint64_t add(uint64_t address, uint64_t flags) {
    const uint64_t frame = allocate_pages();
    remap(address, frame, flags);
    return frame;
  }
  void remap(uint64_t address, uint64_t frame, uint64_t flags, int level = 0) {
    map(address, frame, flags, level);
    flush_tlbs();
  }
};

inline int report() {
  if (failures() == 0) print("ok\n");
  return failures();
}

}  // namespace bare
