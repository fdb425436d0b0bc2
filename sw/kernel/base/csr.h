// The hart's control and status registers.
#pragma once

#include <cstdint>

asm(".option arch, +zicsr, +zifencei");

namespace faultline::kernel {

// Fetch need not see what DMA or stores have put in memory until this.
inline void fence_instructions() { asm volatile("fence.i" ::: "memory"); }

}  // namespace faultline::kernel

namespace faultline::kernel::csr {

constexpr unsigned sstatus = 0x100;
constexpr unsigned sie = 0x104;
constexpr unsigned stvec = 0x105;
constexpr unsigned scounteren = 0x106;
constexpr unsigned sscratch = 0x140;
constexpr unsigned sepc = 0x141;
constexpr unsigned scause = 0x142;
constexpr unsigned stval = 0x143;
constexpr unsigned sip = 0x144;
constexpr unsigned stimecmp = 0x14d;
constexpr unsigned satp = 0x180;
constexpr unsigned time = 0xc01;
constexpr unsigned instret = 0xc02;

// In sie and sip.
constexpr uint64_t timer_interrupt = 1 << 5;
constexpr uint64_t external_interrupt = 1 << 9;

template <unsigned number>
uint64_t read() {
  uint64_t value;
  asm volatile("csrr %0, %1" : "=r"(value) : "i"(number) : "memory");
  return value;
}

template <unsigned number>
void write(uint64_t value) {
  asm volatile("csrw %0, %1" : : "i"(number), "r"(value) : "memory");
}

template <unsigned number>
void set(uint64_t bits) {
  asm volatile("csrs %0, %1" : : "i"(number), "r"(bits) : "memory");
}

template <unsigned number>
void clear(uint64_t bits) {
  asm volatile("csrc %0, %1" : : "i"(number), "r"(bits) : "memory");
}

}  // namespace faultline::kernel::csr
