/* The backing-store calls, under the names that Xinu's demand-paging programs use. For C and C++.
 * Every call returns SYSERR for a bad argument. A page has getpagesize() bytes. */
#pragma once

#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#define OK 1
#define SYSERR (-1)
#define SC 3
#define AGING 4

static inline int xinu_call(long number, long first, long second, long third) {
  const long result = syscall(0x464c10 + number, first, second, third);
  return result < 0 ? SYSERR : result == 0 ? OK : (int)result;
}

/* Creates store 0 to 7 with 1 to 256 pages, or finds it. Returns its size in pages. */
static inline int get_bs(int store, int npages) { return xinu_call(0, store, npages, 0); }
static inline int release_bs(int store) { return xinu_call(1, store, 0, 0); }
static inline int read_bs(void* dst, int store, int page) {
  return xinu_call(2, (long)dst, store, page);
}
static inline int write_bs(const void* src, int store, int page) {
  return xinu_call(3, (long)src, store, page);
}
/* Maps the first pages of a store at virtual page 4096 or above. A child does not inherit this. */
static inline int xmmap(long virtpage, int store, int npages) {
  return xinu_call(4, virtpage, store, npages);
}
static inline int xmunmap(long virtpage) { return xinu_call(5, virtpage, 0, 0); }
/* SC or AGING. From then on each replacement prints its frame number. */
static inline int srpolicy(int policy) {
  fflush(stdout);
  return xinu_call(6, policy, 0, 0);
}

/* A free block of the heap, which holds its own list. Blocks are multiples of its size. */
struct xinu_block {
  struct xinu_block* next;
  size_t size;
};

struct xinu_heap {
  char* begin;
  char* end;
  struct xinu_block* free_blocks; /* In order of address. */
};

/* Weak, so that all the files of a program share it. */
__attribute__((weak)) struct xinu_heap xinu_heap;

static inline size_t xinu_block_size(size_t nbytes) {
  return (nbytes + sizeof(struct xinu_block) - 1) & -sizeof(struct xinu_block);
}

/* From the heap that vcreate gave this process, by first fit. (void*)SYSERR if nothing fits. */
static inline void* vgetmem(size_t nbytes) {
  const size_t size = xinu_block_size(nbytes);
  struct xinu_block** link = &xinu_heap.free_blocks;
  while (*link != NULL && (*link)->size < size) link = &(*link)->next;
  struct xinu_block* block = *link;
  if (size == 0 || block == NULL) return (void*)SYSERR;
  *link = block->next;
  if (block->size > size) {
    struct xinu_block* rest = (struct xinu_block*)((char*)block + size);
    rest->next = block->next;
    rest->size = block->size - size;
    *link = rest;
  }
  return block;
}

static inline void xinu_merge_with_next(struct xinu_block* block) {
  if (block == NULL || (char*)block + block->size != (char*)block->next) return;
  block->size += block->next->size;
  block->next = block->next->next;
}

static inline int vfreemem(void* memory, size_t nbytes) {
  const size_t size = xinu_block_size(nbytes);
  char* begin = (char*)memory;
  if (size == 0 || begin < xinu_heap.begin || begin >= xinu_heap.end ||
      size > (size_t)(xinu_heap.end - begin) || (size_t)begin % sizeof(struct xinu_block) != 0) {
    return SYSERR;
  }
  struct xinu_block* before = NULL;
  struct xinu_block* after = xinu_heap.free_blocks;
  for (; after != NULL && (char*)after < begin; after = after->next) before = after;
  if (before != NULL && (char*)before + before->size > begin) return SYSERR;
  if (after != NULL && begin + size > (char*)after) return SYSERR;

  struct xinu_block* block = (struct xinu_block*)memory;
  block->next = after;
  block->size = size;
  *(before != NULL ? &before->next : &xinu_heap.free_blocks) = block;
  xinu_merge_with_next(block);
  xinu_merge_with_next(before);
  return OK;
}

static inline void xinu_take_heap(char* begin, size_t size) {
  if (xinu_heap.begin != NULL) munmap(xinu_heap.begin, xinu_heap.end - xinu_heap.begin);
  xinu_heap.begin = begin;
  xinu_heap.end = begin + size;
  xinu_heap.free_blocks = (struct xinu_block*)begin;
  xinu_heap.free_blocks->size = size;
}

/* Starts a child process that calls proc with up to 8 integer or pointer arguments, and has a
 * private heap of 1 to 256 pages. Returns its pid, for waitpid. Its stack grows on demand, so
 * `ssize` need only be positive. A higher priority runs first: 20 is a program's own, and those
 * above 40 are alike. The child has a copy of its parent's variables, as after fork. */
#define vcreate(proc, ...) xinu_vcreate((void (*)(void))(proc), __VA_ARGS__)
static inline int xinu_vcreate(void (*proc)(void), int ssize, int hsize, int priority,
                               const char* name, int nargs, ...) {
  typedef void (*Procedure)(long, long, long, long, long, long, long, long);
  if (proc == NULL || ssize < 1 || hsize < 1 || hsize > 256 || priority < 1 || name == NULL ||
      nargs < 0 || nargs > 8) {
    return SYSERR;
  }
  long a[8] = {0};
  va_list arguments;
  va_start(arguments, nargs);
  for (int i = 0; i < nargs; ++i) a[i] = va_arg(arguments, long);
  va_end(arguments);

  const size_t size = (size_t)hsize * getpagesize();
  void* heap = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (heap == MAP_FAILED) return SYSERR;
  fflush(NULL);
  const int pid = fork();
  if (pid != 0) {
    munmap(heap, size);
    if (pid > 0) setpriority(PRIO_PROCESS, pid, 20 - priority);
    return pid > 0 ? pid : SYSERR;
  }
  prctl(PR_SET_NAME, name);
  xinu_take_heap((char*)heap, size);
  ((Procedure)proc)(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]);
  fflush(NULL);
  _exit(0);
}
