// An external pager for kernel.policy = user. It evicts the page loaded last but a few, which is
// nearly optimal for a loop that does not fit, where fifo and lru fault on every page.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sw/abi/external_pager.h"

enum {
  most_frames = 4096,
  spared = 4,  // The instruction that faults may need the pages that it has just been given.
};

static struct faultline_frame frames[most_frames];

// Moves the newest of frames[first] to frames[count - 1] to the front of those.
static void bring_newest_forward(long first, long count) {
  long newest = first;
  for (long i = first + 1; i < count; ++i) {
    if (frames[i].loaded > frames[newest].loaded) newest = i;
  }
  const struct faultline_frame displaced = frames[first];
  frames[first] = frames[newest];
  frames[newest] = displaced;
}

static uint64_t choose(long count) {
  const long rank = count > spared ? spared : count - 1;
  for (long first = 0; first <= rank; ++first) bring_newest_forward(first, count);
  return frames[rank].frame;
}

int main(void) {
  if (syscall(FAULTLINE_PAGER_ATTACH) != 0 || mlockall(MCL_CURRENT | MCL_FUTURE) != 0) {
    perror("mru-pager: cannot become the pager (is kernel.policy = user?)");
    return 1;
  }
  while (syscall(FAULTLINE_PAGER_WAIT) == 0) {
    const long count = syscall(FAULTLINE_PAGER_LIST, frames, (long)most_frames);
    const long listed = count < most_frames ? count : most_frames;
    syscall(FAULTLINE_PAGER_EVICT, listed > 0 ? choose(listed) : 0);
  }
  return errno == ESRCH ? 0 : 1;
}
