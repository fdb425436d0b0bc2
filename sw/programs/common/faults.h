// How many page faults the program has taken.
#pragma once

#include <stdint.h>
#include <sys/resource.h>

static inline uint64_t faults_so_far(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_minflt + usage.ru_majflt;
}
