// regions STEP...: maps, unmaps and checks anonymous regions, numbered from 0 as they are mapped.
//   mN  maps N pages of 4 KiB       uN  unmaps region N         f  checks them all in a child
//   rN  makes region N read-only    wN  writes to region N      pN  loads from just past region N
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile char* starts[64];
static long sizes[64];
static int regions;

static int all_intact(void) {
  for (int region = 0; region < regions; ++region) {
    for (long offset = 0; offset < sizes[region]; offset += 2048) {
      if (starts[region][offset] != region + 1) return 0;
    }
  }
  return 1;
}

static int add(long size) {
  volatile char* start =
      mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  starts[regions] = start;
  sizes[regions++] = size;
  for (long offset = 0; offset < size; offset += 2048) {
    if (start[offset] != 0) return 0;
    start[offset] = (char)regions;
  }
  return 1;
}

static int step(char what, long n) {
  int status = 1;
  switch (what) {
    case 'm': return add(n * 4096);
    case 'u':
      status = munmap((void*)starts[n], sizes[n]);
      sizes[n] = 0;
      return status == 0;
    case 'r': return mprotect((void*)starts[n], sizes[n], PROT_READ) == 0;
    case 'w': starts[n][1] = 1; return 1;
    case 'p': return starts[n][sizes[n]] == 0;
    case 'f':
      if (fork() == 0) _exit(!all_intact());
      return wait(&status) > 0 && status == 0;
    default: return 0;
  }
}

int main(int argc, char** argv) {
  for (int i = 1; i < argc; ++i) {
    if (!step(argv[i][0], atol(argv[i] + 1)) || !all_intact()) return 1;
  }
  return 0;
}
