// What a bare-metal image needs: a console, an exit, checks, Sv39 tables, and a way to run a
// function in any mode and see which trap ends it. main() runs in M-mode, and returns the exit
// status.
#pragma once

#include <cstddef>
#include <cstdint>

#define CSR_READ(name)                                           \
  ({                                                             \
    uint64_t csr_value;                                          \
    asm volatile("csrr %0, " #name : "=r"(csr_value)::"memory"); \
    csr_value;                                                   \
  })
#define CSR_WRITE(name, value) asm volatile("csrw " #name ", %0" ::"r"(uint64_t{value}) : "memory")
#define CSR_SET(name, bits) asm volatile("csrs " #name ", %0" ::"r"(uint64_t{bits}) : "memory")
#define CSR_CLEAR(name, bits) asm volatile("csrc " #name ", %0" ::"r"(uint64_t{bits}) : "memory")

// Prints the place and both values if they differ, and counts a failure.
#define CHECK_EQ(actual, expected) \
  bare::check(uint64_t(actual), uint64_t(expected), __LINE__, #actual)
#define CHECK(condition) CHECK_EQ(condition, true)

namespace bare {

constexpr uint64_t page_size = 4096;
constexpr uint64_t dram_base = 0x8000'0000;

void print(const char* text);
void print_hex(uint64_t value);
void check(uint64_t actual, uint64_t expected, int line, const char* what);
int failures();

template <class Type = uint64_t>
volatile Type& at(uint64_t address) {
  return *reinterpret_cast<volatile Type*>(address);
}

template <class Type>
uint64_t address_of(Type* pointer) {
  return reinterpret_cast<uint64_t>(pointer);
}

enum class Mode : uint64_t { user = 0, supervisor = 1, machine = 3 };

struct Trap {
  static constexpr uint64_t none = ~uint64_t{0};  // The cause when the function returned.

  uint64_t cause;
  uint64_t pc;
  uint64_t value;
  uint64_t status;
};

// Runs until the first trap to M-mode.
Trap attempt(Mode mode, void (*function)(void*), void* argument);

template <class Function>
Trap attempt(Mode mode, Function function) {
  return attempt(
      mode, [](void* closure) { (*static_cast<Function*>(closure))(); }, &function);
}

namespace pte {
constexpr uint64_t v = 1, r = 2, w = 4, x = 8, u = 16, g = 32, a = 64, d = 128;
constexpr uint64_t data = v | r | w | a | d;
constexpr uint64_t all = data | x;
}  // namespace pte

// Zeroed pages from the DRAM after the image. They are never given back.
uint64_t allocate_pages(uint64_t count = 1);

// An Sv39 table.
class AddressSpace {
 public:
  AddressSpace() : root_(allocate_pages()) {}

  // The leaf for `address`, at level 0 for a 4 KiB page, 1 for 2 MiB and 2 for 1 GiB.
  volatile uint64_t& entry(uint64_t address, int level = 0);
  void map(uint64_t address, uint64_t frame, uint64_t flags, int level = 0) {
    entry(address, level) = frame >> 2 | flags;
  }
  // Maps the image and every page allocated so far to themselves, with 4 KiB pages.
  void map_used_memory();
  // Writes satp, and flushes the TLBs.
  void activate(uint64_t asid = 0) const;
  uint64_t satp(uint64_t asid) const { return uint64_t{8} << 60 | asid << 44 | root_ / page_size; }

 private:
  uint64_t root_;
};

inline void flush_tlbs() { asm volatile("sfence.vma" ::: "memory"); }
inline void fence_instructions() { asm volatile("fence.i" ::: "memory"); }

}  // namespace bare
