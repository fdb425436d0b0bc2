// An external pager that gives bad arguments and bad answers, and then none, while its child pages.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sw/abi/external_pager.h"

static void expect(int holds, const char* what) {
  if (holds) return;
  fprintf(stderr, "bad_pager: wrong: %s\n", what);
  exit(1);
}

static int fails_with(long result, int error) { return result == -1 && errno == error; }

static void page_heavily(void) {
  enum { pages = 64, page_size = 4096 };
  static volatile char memory[pages][page_size];
  expect(fails_with(syscall(FAULTLINE_PAGER_ATTACH), EBUSY), "a second pager");
  expect(fails_with(syscall(FAULTLINE_PAGER_EVICT, 0L), EPERM), "another's answer");
  for (int pass = 0; pass < 3; ++pass) {
    for (int page = 0; page < pages; ++page) expect(memory[page][0]++ == pass, "the child's data");
  }
}

int main(void) {
  expect(fails_with(syscall(FAULTLINE_PAGER_WAIT), EPERM), "waiting before attaching");
  expect(syscall(FAULTLINE_PAGER_ATTACH) == 0, "attaching");
  expect(fails_with(syscall(FAULTLINE_PAGER_EVICT, 0L), EAGAIN), "an answer to no question");
  if (fork() == 0) {
    page_heavily();
    return 0;
  }

  for (long wrong = -1; wrong < 3; ++wrong) {
    struct faultline_frame first;
    expect(syscall(FAULTLINE_PAGER_WAIT) == 0, "waiting");
    expect(fails_with(syscall(FAULTLINE_PAGER_LIST, 8L, -1L), EFAULT), "a bad list");
    expect(syscall(FAULTLINE_PAGER_LIST, &first, 1L) > 1, "a short list");
    expect(fails_with(syscall(FAULTLINE_PAGER_CLEAR, wrong), EINVAL), "clearing no frame");
    expect(fails_with(syscall(FAULTLINE_PAGER_EVICT, wrong), EINVAL), "evicting no frame");
  }
  int status = 1;
  expect(wait(&status) > 0 && status == 0, "the child's status");
  return 0;
}
