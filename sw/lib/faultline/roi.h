/* Marks a program's region of interest, for C and C++. Under Faultline every metric then also
 * appears with the prefix "roi.", counted between the two calls.
 *
 * The same binary runs anywhere else: Linux and qemu-user refuse the system call, and errno stays
 * as it was. Built for another architecture, the calls are empty. This header needs no other. */
#pragma once

static __inline__ void faultline_roi(long inside) {
#if defined(__riscv) && defined(__linux__)
  register long number __asm__("a7") = 0x464c00;
  register long argument __asm__("a0") = inside;
  __asm__ __volatile__("ecall" : "+r"(argument) : "r"(number) : "memory");
#else
  (void)inside;
#endif
}

static __inline__ void faultline_roi_begin(void) { faultline_roi(1); }
static __inline__ void faultline_roi_end(void) { faultline_roi(0); }
