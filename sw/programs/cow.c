// cow [PAGES [WRITES]]: forks with PAGES resident heap pages. The child reads them all and writes
// WRITES of them, which is the region of interest; the parent must not see the change.
#include <sys/wait.h>
#include <unistd.h>

#include "sw/programs/common/workload.h"

int main(int argc, char** argv) {
  const uint64_t pages = argument(argc, argv, 1, "PAGES", 1000, 1);
  const uint64_t writes = argument(argc, argv, 2, "WRITES", 10, 0);
  const uint64_t stride = getpagesize() / sizeof(uint64_t);
  volatile uint64_t* heap = aligned_alloc(getpagesize(), pages * getpagesize());
  if (heap == NULL) return verdict(false, 0, "pages");
  for (uint64_t page = 0; page < pages; ++page) heap[page * stride] = page;

  bool right = true;
  const pid_t child = fork();
  if (child == 0) {
    faultline_roi_begin();
    for (uint64_t page = 0; page < pages; ++page) right &= heap[page * stride] == page;
    for (uint64_t page = 0; page < writes && page < pages; ++page) heap[page * stride] = ~page;
    faultline_roi_end();
    for (uint64_t page = 0; page < pages; ++page) {
      right &= heap[page * stride] == (page < writes ? ~page : page);
    }
    _exit(right ? 0 : 1);
  }
  int status = 1;
  right = child > 0 && waitpid(child, &status, 0) == child && status == 0;
  for (uint64_t page = 0; page < pages; ++page) right &= heap[page * stride] == page;
  return verdict(right, pages, "pages");
}
