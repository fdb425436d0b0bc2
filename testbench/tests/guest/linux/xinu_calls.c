// xinu_calls CASE: the backing-store calls, held to their definitions.
#include "kernel_test.h"
#include "sw/lib/faultline/roi.h"
#include "sw/lib/faultline/xinu.h"

static char** arguments;

static void use_heap(int first, int second, const char* third) {
  CHECK(first == 1 && second == -2 && strcmp(third, "three") == 0);
  CHECK(getpriority(PRIO_PROCESS, 0) == 5);
  char* blocks[] = {vgetmem(PAGE), vgetmem(2 * PAGE - 1), vgetmem(PAGE)};
  CHECK(blocks[1] == blocks[0] + PAGE && blocks[2] == blocks[1] + 2 * PAGE);
  CHECK(vgetmem(1) == (void*)SYSERR && vgetmem(0) == (void*)SYSERR);
  fill(blocks[0], 4 * PAGE, 1);
  CHECK(vfreemem(blocks[0], PAGE) == OK && vfreemem(blocks[2], PAGE) == OK);
  CHECK(vfreemem(blocks[2], PAGE) == SYSERR && vfreemem(blocks[2] + PAGE, 16) == SYSERR);
  CHECK(vfreemem(blocks[1], 3 * PAGE) == SYSERR && vgetmem(2 * PAGE) == (void*)SYSERR);
  CHECK(vfreemem(blocks[1], 2 * PAGE - 1) == OK && vgetmem(4 * PAGE) == blocks[0]);
}

static void write_store(void) {
  CHECK(xmmap(8000, 7, 3) == OK);
  fill((void*)(8000 * PAGE), 3 * PAGE, 2);
}

static void backing_stores(void) {
  char* page = map_pages(1, READ_WRITE, PRIVATE);
  CHECK(get_bs(8, 1) == SYSERR && get_bs(-1, 1) == SYSERR);
  CHECK(get_bs(7, 0) == SYSERR && get_bs(7, 257) == SYSERR && release_bs(7) == SYSERR);
  CHECK(get_bs(7, 10) == 10 && get_bs(7, 256) == 10 && get_bs(0, 256) == 256);
  fill(page, PAGE, 1);
  CHECK(write_bs(page, 7, 9) == OK && write_bs(page, 7, 10) == SYSERR);
  CHECK(read_bs(page, 7, -1) == SYSERR && read_bs(NULL, 7, 0) == SYSERR);
  CHECK(xmmap(4095, 7, 1) == SYSERR && xmmap(4096, 7, 11) == SYSERR && xmmap(4096, 6, 1) == SYSERR);
  CHECK(xmmap(4096, 7, 10) == OK && xmmap(4105, 7, 1) == SYSERR);
  CHECK(holds((void*)(4105 * PAGE), PAGE, 1));

  faultline_roi_begin();
  CHECK(wait_for(vcreate(write_store, 100, 1, 20, "writer", 0)) == 0);
  faultline_roi_end();
  CHECK(holds((void*)(4096 * PAGE), 3 * PAGE, 2));
  CHECK(xmunmap(4097) == SYSERR && xmunmap(4096) == OK && xmunmap(4096) == SYSERR);
  CHECK(read_bs(page, 7, 0) == OK && holds(page, PAGE, 2));
  CHECK(release_bs(7) == OK && read_bs(page, 7, 0) == SYSERR);
  CHECK(get_bs(7, 1) == 1 && read_bs(page, 7, 0) == OK && holds(page, PAGE, 0));

  CHECK(vgetmem(8) == (void*)SYSERR && vcreate(use_heap, 100, 0, 20, "none", 0) == SYSERR);
  CHECK(wait_for(vcreate(use_heap, 100, 4, 15, "heap", 3, 1, -2, "three")) == 0);
}

// Run in 3 frames. Pages 1 and 2 are used again, and the policies differ in whom they spare.
static void replacements(void) {
  static const int string[] = {0, 1, 2, 3, 2, 1, 4, 5};
  CHECK(mlockall(MCL_CURRENT) == 0);
  CHECK(srpolicy(5) == SYSERR && srpolicy(atoi(arguments[2])) == OK);
  volatile char* memory = map_pages(6, READ_WRITE, PRIVATE);
  for (size_t i = 0; i < sizeof string / sizeof *string; ++i) memory[string[i] * PAGE] = 1;
}

int main(int argc, char** argv) {
  (void)argc;
  arguments = argv;
  const struct Case cases[] = {CASE(backing_stores), CASE(replacements)};
  return run_case(cases, sizeof cases / sizeof *cases, argv);
}
