// take_turns PROCESSES PAGES ROUNDS: in each round, each process loads from its own PAGES pages of
// 4 KiB and yields. The rounds touch no other data.
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static inline void yield(void) {
  register long number __asm__("a7") = SYS_sched_yield;
  __asm__ volatile("ecall" : : "r"(number) : "a0", "memory");
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const long bytes = atol(argv[2]) * 4096;
  const long rounds = atol(argv[3]);
  long number = atol(argv[1]) - 1;
  while (number > 0 && fork() != 0) --number;

  volatile char* pages =
      mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (long offset = 0; offset < bytes; offset += 4096) pages[offset] = (char)number;
  int wrong = 0;
  for (long round = 0; round < rounds; ++round) {
    for (long offset = 0; offset < bytes; offset += 4096) wrong |= pages[offset] != number;
    yield();
  }
  for (int status; wait(&status) > 0;) wrong |= status != 0;
  return wrong;
}
