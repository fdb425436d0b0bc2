// shared [PAGES [PROCESSES]]: processes go through the same shared pages together, starting with
// all of them in swap. Each checks every page and adds to a count in it.
#include <sys/wait.h>
#include <unistd.h>

#include "sw/programs/common/workload.h"

struct Page {
  uint64_t number;
  uint64_t visitors;
};

static char* memory;

static struct Page* page_at(uint64_t number) {
  return (struct Page*)(memory + number * getpagesize());
}

static bool visit_all(uint64_t pages) {
  bool right = true;
  for (uint64_t number = 0; number < pages; ++number) {
    __atomic_add_fetch(&page_at(number)->visitors, 1, __ATOMIC_RELAXED);
    right &= page_at(number)->number == number;
  }
  return right;
}

int main(int argc, char** argv) {
  const uint64_t pages = argument(argc, argv, 1, "PAGES", 64, 1);
  const uint64_t processes = argument(argc, argv, 2, "PROCESSES", 4, 1);
  const uint64_t bytes = pages * getpagesize();
  memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return verdict(false, 0, "visits");
  for (uint64_t number = 0; number < pages; ++number) page_at(number)->number = number;
  madvise(memory, bytes, MADV_PAGEOUT);

  bool right = true;
  faultline_roi_begin();
  for (uint64_t i = 0; i < processes; ++i) {
    if (fork() == 0) _exit(visit_all(pages) ? 0 : 1);
  }
  for (int status; wait(&status) > 0;) right &= status == 0;
  faultline_roi_end();

  for (uint64_t number = 0; number < pages; ++number) {
    right &= page_at(number)->visitors == processes;
  }
  return verdict(right, pages * processes, "visits");
}
