// interlock [PAGES]: while one thread waits for a page from the disk, another fills PAGES new ones.
// With as many frames as that, it needs the very frame that the disk is about to write.
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include "sw/programs/common/workload.h"

static sem_t reading;
static uint64_t page_size;
static uint64_t filled_bytes;
static char* filled;

static void* fill(void* unused) {
  sem_wait(&reading);
  memset(filled, 'B', filled_bytes);
  return unused;
}

static uint64_t count_wrong(const volatile char* bytes, uint64_t size, char expected) {
  uint64_t wrong = 0;
  for (uint64_t i = 0; i < size; ++i) wrong += bytes[i] != expected;
  return wrong;
}

int main(int argc, char** argv) {
  page_size = getpagesize();
  filled_bytes = argument(argc, argv, 1, "PAGES", 8, 1) * page_size;
  sem_init(&reading, 0, 0);
  pthread_attr_t small_stack;
  pthread_attr_init(&small_stack);
  pthread_attr_setstacksize(&small_stack, 256 * KIB);
  pthread_t filler;
  if (pthread_create(&filler, &small_stack, fill, NULL) != 0) return 1;
  if (mlockall(MCL_CURRENT) != 0) perror("interlock: mlockall");
  filled = allocate(filled_bytes);
  char* awaited = memset(allocate(page_size), 'A', page_size);
  madvise(awaited, page_size, MADV_PAGEOUT);

  faultline_roi_begin();
  sem_post(&reading);
  uint64_t wrong = count_wrong(awaited, page_size, 'A');
  pthread_join(filler, NULL);
  faultline_roi_end();

  wrong += count_wrong(filled, filled_bytes, 'B');
  return verdict(wrong == 0, wrong, "bytes corrupted");
}
