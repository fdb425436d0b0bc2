// backing-store: one process leaves a message on each page of a store, and another, which maps the
// store elsewhere, copies them to its private heap.
#include <sys/wait.h>

#include "sw/lib/faultline/xinu.h"
#include "sw/programs/common/workload.h"

enum { STORE = 1, PAGES = 32, MESSAGE_SIZE = 32, WRITER_PAGE = 0x40000, READER_PAGE = 0x50000 };

static char* page_at(long number) { return (char*)(number * getpagesize()); }

static void compose(char* message, int page) { snprintf(message, MESSAGE_SIZE, "page %d", page); }

static void writer(int store) {
  if (xmmap(WRITER_PAGE, store, PAGES) == SYSERR) exit(1);
  for (int page = 0; page < PAGES; ++page) compose(page_at(WRITER_PAGE + page), page);
}

static void reader(int store) {
  char* copies = vgetmem(PAGES * MESSAGE_SIZE);
  if (copies == (void*)SYSERR || xmmap(READER_PAGE, store, PAGES) == SYSERR) exit(1);
  for (int page = 0; page < PAGES; ++page) {
    memcpy(copies + page * MESSAGE_SIZE, page_at(READER_PAGE + page), MESSAGE_SIZE);
  }
  xmunmap(READER_PAGE);
  for (int page = 0; page < PAGES; ++page) {
    char expected[MESSAGE_SIZE];
    compose(expected, page);
    if (strcmp(copies + page * MESSAGE_SIZE, expected) != 0) exit(1);
  }
  vfreemem(copies, PAGES * MESSAGE_SIZE);
}

static bool succeeds(int pid) {
  int status;
  return pid != SYSERR && waitpid(pid, &status, 0) == pid && status == 0;
}

int main(void) {
  const bool right =
      get_bs(STORE, PAGES) == PAGES && succeeds(vcreate(writer, 2000, 1, 20, "writer", 1, STORE)) &&
      succeeds(vcreate(reader, 2000, 4, 20, "reader", 1, STORE)) && release_bs(STORE) == OK;
  return verdict(right, PAGES, "messages");
}
