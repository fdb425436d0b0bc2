// The system calls that Faultline's kernel has beyond Linux's. Their numbers lie far above Linux's
// own, so Linux and qemu-user answer -ENOSYS and do nothing. This header is C.
#pragma once

enum {
  FAULTLINE_CALL_ROI = 0x464c00,  // a0 is 1 where the region of interest begins, 0 where it ends.

  FAULTLINE_CALL_RECLAIM = 0x464c80,  // The first of 64 numbers for the external pager.
};
