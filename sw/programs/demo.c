// demo: a working set that fits in 64 frames, then presses on them, then thrashes.
#include <time.h>

#include "sw/programs/common/faults.h"
#include "sw/programs/common/workload.h"

enum { WORDS = 512, HOT_PAGES = 40, ALL_PAGES = 256, PHASES = 3 };

struct Phase {
  const char* name;
  uint64_t visits;
  uint64_t pages;
  uint64_t strays_in_1000;  // Visits that go to any of `pages`, and not to a hot one.
};

static const struct Phase phases[PHASES] = {
    {"fits", 14000, HOT_PAGES, 0},
    {"presses", 9000, 96, 160},
    {"thrashes", 2400, ALL_PAGES, 1000},
};

static uint64_t sums[ALL_PAGES];

// Changes every word of a page. False if the page was not as its last visit left it.
static bool visit(uint64_t* words, uint64_t* sum, uint64_t modulus) {
  uint64_t before = 0;
  uint64_t after = 0;
  for (uint64_t i = 0; i < WORDS; ++i) {
    before += words[i];
    after += words[i] = (words[i] * 48271 + i + 1) % modulus;
  }
  const bool unchanged = before == *sum;
  *sum = after;
  return unchanged;
}

static uint64_t milliseconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

int main(void) {
  uint64_t(*pages)[WORDS] = allocate(ALL_PAGES * sizeof *pages);
  uint64_t state = RANDOM_SEED;
  bool right = true;
  uint64_t times[PHASES + 1] = {milliseconds()};
  uint64_t faults[PHASES + 1] = {faults_so_far()};
  for (int phase = 0; phase < PHASES; ++phase) {
    for (uint64_t i = 0; i < phases[phase].visits; ++i) {
      const bool strays = random_below(&state, 1000) < phases[phase].strays_in_1000;
      const uint64_t page = random_below(&state, strays ? phases[phase].pages : HOT_PAGES);
      right &= visit(pages[page], &sums[page], 2147483647 - 2 * page);
    }
    times[phase + 1] = milliseconds();
    faults[phase + 1] = faults_so_far();
  }

  uint64_t visits = 0;
  for (int phase = 0; phase < PHASES; ++phase) {
    printf("%-8s %3" PRIu64 " pages, %5" PRIu64 " visits, %4" PRIu64 " faults, from %4" PRIu64
           " to %4" PRIu64 " ms\n",
           phases[phase].name, phases[phase].pages, phases[phase].visits,
           faults[phase + 1] - faults[phase], times[phase], times[phase + 1]);
    visits += phases[phase].visits;
  }
  return verdict(right, visits, "visits");
}
