// Uses page tables in every way that a program can, at any page size, and prints what it finds.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { chunk = 64 << 10, heap_words = 96 << 10, stride = 264 };

static uint64_t* map(size_t bytes, int sharing) {
  void* memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) exit(1);
  return memory;
}

static uint64_t sum(const uint64_t* words, size_t count) {
  uint64_t total = 0;
  for (size_t i = 0; i < count; i += stride) total = total * 31 + words[i];
  return total;
}

static void stir(uint64_t* words, size_t count, uint64_t salt) {
  for (size_t i = 0; i < count; i += stride) words[i] = words[i] * 3 + i + salt;
}

// Far apart, so that tables are made for them and freed again.
static void use_sparse_pages(void) {
  const size_t gap = 8 << 20;
  uint64_t* words = map(6 * gap, MAP_PRIVATE);
  for (size_t i = 0; i < 6; ++i) words[i * gap / 8] = i + 1;
  munmap(words + gap / 8, 2 * gap);
  mprotect(words + 4 * gap / 8, chunk, PROT_READ);
  printf("sparse %lu %lu\n", words[4 * gap / 8], words[5 * gap / 8]);
  munmap(words, 6 * gap);
}

int main(void) {
  uint64_t* heap = calloc(heap_words, sizeof *heap);
  uint64_t* shared = map(chunk, MAP_SHARED);
  stir(heap, heap_words, 1);
  stir(shared, chunk / 8, 2);
  use_sparse_pages();
  fflush(stdout);

  if (fork() == 0) {
    stir(heap, heap_words / 4, 3);
    stir(shared, chunk / 8, sum(heap, heap_words));
    _exit(7);
  }
  int status = 0;
  wait(&status);
  printf("child %d, shared %lx, heap %lx, %.6f\n", WEXITSTATUS(status), sum(shared, chunk / 8),
         sum(heap, heap_words), (double)heap[stride] / 7);
  return 0;
}
