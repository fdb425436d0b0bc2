// belady [PAGE...]: stores to pages in the order given, by default that of Belady's anomaly, and
// prints how many faults that took. Code and stack are locked, so the pages have kernel.frames to
// themselves.
#include <unistd.h>

#include "sw/programs/common/faults.h"
#include "sw/programs/common/workload.h"

enum { MOST_PAGES = 256, MOST_REFERENCES = 4096 };

static uint8_t string[MOST_REFERENCES] = {1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5};
static uint32_t last_reference[MOST_PAGES];

int main(int argc, char** argv) {
  const uint32_t length = argc > 1 ? argc - 1 : 12;
  for (int i = 1; i < argc; ++i) {
    const uint64_t page = argument(argc, argv, i, "PAGE", 0, 0);
    if (page >= MOST_PAGES || i > MOST_REFERENCES) {
      fprintf(stderr, "belady: give at most %d pages, each below %d\n", MOST_REFERENCES,
              MOST_PAGES);
      return 2;
    }
    string[i - 1] = page;
  }
  const uint64_t page_size = getpagesize();
  if (mlockall(MCL_CURRENT) != 0) perror("belady: mlockall");
  char* pages = allocate(MOST_PAGES * page_size);

  const uint64_t before = faults_so_far();
  bool right = true;
  faultline_roi_begin();
  for (uint32_t i = 0; i < length; ++i) {
    uint32_t* word = (uint32_t*)(pages + string[i] * page_size);
    right &= __atomic_exchange_n(word, i + 1, __ATOMIC_RELAXED) == last_reference[string[i]];
    last_reference[string[i]] = i + 1;
  }
  faultline_roi_end();
  return verdict(right, faults_so_far() - before, "faults");
}
