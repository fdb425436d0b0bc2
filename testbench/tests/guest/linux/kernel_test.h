// What the kernel's test programs share. SHOW prints a value, for comparison with qemu-riscv64;
// CHECK holds a condition that QEMU cannot show to its definition.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE ((size_t)getpagesize())
#define READ_WRITE (PROT_READ | PROT_WRITE)
#define PRIVATE (MAP_PRIVATE | MAP_ANONYMOUS)
#define SHARED (MAP_SHARED | MAP_ANONYMOUS)

// Unbuffered, so that a fork repeats nothing.
static inline void show(const char* what, long value) {
  const int error = value == -1 ? errno : 0;
  dprintf(1, "%s = %ld %s\n", what, value, error != 0 ? strerrorname_np(error) : "");
}
#define SHOW(expression) show(#expression, (errno = 0, (long)(expression)))

static inline void check(bool holds, const char* what, int line) {
  if (holds) return;
  dprintf(1, "FAILED at line %d: %s (errno %d)\n", line, what, errno);
  _exit(1);
}
#define CHECK(condition) check(condition, #condition, __LINE__)
#define FAILS(expression, error) CHECK((long)(expression) == -1 && errno == (error))

static inline char* map_pages(size_t pages, int protection, int flags) {
  char* memory = (char*)mmap(NULL, pages * PAGE, protection, flags, -1, 0);
  CHECK(memory != MAP_FAILED);
  return memory;
}

// A pattern that differs from word to word and from seed to seed. Seed 0 is all zeros.
static inline uint64_t pattern(uint64_t seed, size_t word) {
  return seed * (word * 0x9e3779b97f4a7c16 + 0x0123456789abcdef);
}
static inline void fill(void* memory, size_t bytes, uint64_t seed) {
  for (size_t i = 0; i < bytes / 8; ++i) ((volatile uint64_t*)memory)[i] = pattern(seed, i);
}
static inline bool holds(const void* memory, size_t bytes, uint64_t seed) {
  for (size_t i = 0; i < bytes / 8; ++i) {
    if (((const volatile uint64_t*)memory)[i] != pattern(seed, i)) return false;
  }
  return true;
}

// The exit code, or minus the signal.
static inline int wait_for(pid_t child) {
  int status = 0;
  CHECK(child > 0 && waitpid(child, &status, 0) == child);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}
#define IN_CHILD(statements)   \
  ({                           \
    const pid_t pid_ = fork(); \
    if (pid_ == 0) {           \
      statements;              \
      _exit(0);                \
    }                          \
    pid_;                      \
  })

static inline struct rusage usage(void) {
  struct rusage now;
  CHECK(getrusage(RUSAGE_SELF, &now) == 0);
  return now;
}

static inline uint64_t nanoseconds(void) {
  struct timespec now;
  CHECK(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
  return now.tv_sec * UINT64_C(1000000000) + now.tv_nsec;
}

struct Case {
  const char* name;
  void (*run)(void);
};
#define CASE(name) \
  { #name, name }

// Runs the case that the first argument names, and prints "ok" after it.
static inline int run_case(const struct Case* cases, size_t count, char** argv) {
  for (size_t i = 0; i < count && argv[1] != NULL; ++i) {
    if (strcmp(cases[i].name, argv[1]) != 0) continue;
    cases[i].run();
    return write(1, "ok\n", 3) == 3 ? 0 : 1;
  }
  return 2;
}
