// An external pager that gives bad arguments and bad answers, and then none, while its child pages.
#include "kernel_test.h"
#include "sw/abi/external_pager.h"

static void page_heavily(void) {
  enum { pages = 64, page_size = 4096 };
  static volatile char memory[pages][page_size];
  FAILS(syscall(FAULTLINE_PAGER_ATTACH), EBUSY);
  FAILS(syscall(FAULTLINE_PAGER_EVICT, 0L), EPERM);
  for (int pass = 0; pass < 3; ++pass) {
    for (int page = 0; page < pages; ++page) CHECK(memory[page][0]++ == pass);
  }
}

int main(void) {
  FAILS(syscall(FAULTLINE_PAGER_WAIT), EPERM);
  CHECK(syscall(FAULTLINE_PAGER_ATTACH) == 0);
  FAILS(syscall(FAULTLINE_PAGER_EVICT, 0L), EAGAIN);
  if (fork() == 0) {
    page_heavily();
    return 0;
  }

  for (long wrong = -1; wrong < 3; ++wrong) {
    struct faultline_frame first;
    CHECK(syscall(FAULTLINE_PAGER_WAIT) == 0);
    FAILS(syscall(FAULTLINE_PAGER_LIST, 8L, -1L), EFAULT);
    CHECK(syscall(FAULTLINE_PAGER_LIST, &first, 1L) > 1);
    FAILS(syscall(FAULTLINE_PAGER_CLEAR, wrong), EINVAL);
    FAILS(syscall(FAULTLINE_PAGER_EVICT, wrong), EINVAL);
  }
  int status = 1;
  CHECK(wait(&status) > 0 && status == 0);
  return 0;
}
