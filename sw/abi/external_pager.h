// The calls with which a process chooses victims under kernel.policy = user. Each returns a
// negative errno on failure; EPERM means that the caller is not the pager. This header is C.
#pragma once

#include <stdint.h>

#include "calls.h"

enum {
  // Makes the caller the pager until it ends. It should lock its memory first. EINVAL under another
  // policy; EBUSY if there is a pager.
  FAULTLINE_PAGER_ATTACH = FAULTLINE_CALL_RECLAIM,
  // Sleeps until the kernel needs a victim. ESRCH once no other process is left.
  FAULTLINE_PAGER_WAIT,
  // (struct faultline_frame*, capacity): lists the frames to choose from, and returns how many
  // there are, which may be more than it listed.
  FAULTLINE_PAGER_LIST,
  // (frame): clears R.
  FAULTLINE_PAGER_CLEAR,
  // (frame): answers. The kernel writes the page back if it must, and frees the frame.
  FAULTLINE_PAGER_EVICT,
};

struct faultline_frame {
  uint64_t frame;
  uint64_t address;  // Where it is mapped, or 0 if it is not.
  uint64_t loaded;   // Grows in the order of loading.
  uint32_t pid;      // Its owner, or 0.
  uint16_t referenced;
  uint16_t dirty;
};
