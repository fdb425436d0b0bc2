// What the workloads share: their arguments, their memory and their verdict.
#pragma once

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>

#include "sw/lib/faultline/roi.h"
#include "sw/programs/common/random.h"

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)

// Far above any simulated machine, and low enough that no product of a size wraps round.
#define LARGEST_ARGUMENT (MIB * MIB)

// As for parameters, "K" and "KB" mean "KiB", and case does not matter. 0 for what is no unit.
static inline uint64_t unit_bytes(const char* unit) {
  static const char* const names[][3] = {
      {"", "B", "bytes"}, {"K", "KB", "KiB"}, {"M", "MB", "MiB"}, {"G", "GB", "GiB"}};
  while (*unit == ' ') ++unit;
  for (unsigned i = 0; i < 4 * 3; ++i) {
    if (strcasecmp(unit, names[i / 3][i % 3]) == 0) return UINT64_C(1) << 10 * (i / 3);
  }
  return 0;
}

// Argument number `index`, or `fallback` without one. A bad one ends the program with status 2.
static inline uint64_t argument(int argc, char** argv, int index, const char* name,
                                uint64_t fallback, uint64_t least) {
  if (index >= argc) return fallback;
  char* unit;
  const uint64_t number = strtoull(argv[index], &unit, 10);
  const uint64_t scale = isdigit((unsigned char)argv[index][0]) ? unit_bytes(unit) : 0;
  if (scale != 0 && number <= LARGEST_ARGUMENT / scale && number * scale >= least) {
    return number * scale;
  }
  fprintf(stderr,
          "%s: %s is \"%s\"; give a whole number from %" PRIu64
          " to 2^40, with KiB, MiB or GiB if you like\n",
          program_invocation_short_name, name, argv[index], least);
  exit(2);
}

// Zeroed, untouched and page-aligned, so that a size says exactly how many pages it covers.
static inline void* allocate(uint64_t bytes) {
  void* memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory != MAP_FAILED) return memory;
  fprintf(stderr, "%s: no memory for %" PRIu64 " bytes\n", program_invocation_short_name, bytes);
  exit(1);
}

// Takes the first-touch faults now, so that they fall outside the region of interest.
static inline void* allocate_touched(uint64_t bytes) {
  volatile char* memory = allocate(bytes);
  const uint64_t smallest_page = 512;
  for (uint64_t offset = 0; offset < bytes; offset += smallest_page) memory[offset] = 0;
  return (void*)memory;
}

// Prints the program's one line, and returns its exit status.
static inline int verdict(bool right, uint64_t count, const char* of_what) {
  printf("%s: %s, %" PRIu64 " %s\n", program_invocation_short_name, right ? "ok" : "WRONG RESULT",
         count, of_what);
  return right ? 0 : 1;
}
