// cycle [SIZE [PASSES [WORK [PAUSE [PROCESSES]]]]]: a job with a known working set. Each pass
// updates every 4 KiB of SIZE in turn, with WORK steps of arithmetic for each, and then sleeps for
// PAUSE microseconds, as if for input. Each of the PROCESSES does all that in memory of its own.
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "sw/programs/common/workload.h"

enum { words_per_page = 4 * KIB / sizeof(uint64_t) };

static bool run_job(uint64_t pages, uint64_t passes, uint64_t work, uint64_t pause) {
  const struct timespec interval = {(time_t)(pause / 1000000), (long)(pause % 1000000 * 1000)};
  const uint64_t mark = (uint64_t)getpid() << 48;
  volatile uint64_t* words = allocate(pages * 4 * KIB);
  for (uint64_t page = 0; page < pages; ++page) words[page * words_per_page] = mark + page;

  bool right = true;
  faultline_roi_begin();
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (uint64_t page = 0; page < pages; ++page) {
      volatile uint64_t* word = &words[page * words_per_page];
      right &= *word == mark + page + pass * pages;
      *word += pages;
      for (uint64_t step = 0; step < work; ++step) __asm__ volatile("");
    }
    if (pause != 0) nanosleep(&interval, NULL);
  }
  faultline_roi_end();
  return right;
}

static int fail(const char* what) {
  perror(what);
  return 1;
}

int main(int argc, char** argv) {
  const uint64_t pages = argument(argc, argv, 1, "SIZE", 128 * KIB, 4 * KIB) / (4 * KIB);
  const uint64_t passes = argument(argc, argv, 2, "PASSES", 100, 1);
  const uint64_t work = argument(argc, argv, 3, "WORK", 0, 0);
  const uint64_t pause = argument(argc, argv, 4, "PAUSE", 0, 0);
  const uint64_t processes = argument(argc, argv, 5, "PROCESSES", 1, 1);

  // The jobs start together, when the last holder of the gate's writing end closes it.
  int gate[2] = {-1, -1};
  if (processes > 1 && pipe(gate) != 0) return fail("cycle: pipe");
  for (uint64_t started = 1; started < processes; ++started) {
    const pid_t child = fork();
    if (child < 0) return fail("cycle: fork");
    if (child > 0) continue;
    char nothing;
    const bool opened = close(gate[1]) == 0 && read(gate[0], &nothing, 1) == 0;
    _exit(opened && run_job(pages, passes, work, pause) ? 0 : 1);
  }
  if (processes > 1) close(gate[1]);
  bool right = run_job(pages, passes, work, pause);
  for (int status; processes > 1 && wait(&status) > 0;) right &= status == 0;
  return verdict(right, processes * passes * pages, "updates");
}
