// The system calls that Faultline's kernel has beyond Linux's. Their numbers lie far above Linux's
// own, so Linux and qemu-user answer -ENOSYS and do nothing. This header is C.
#pragma once

enum {
  FAULTLINE_CALL_ROI = 0x464c00,  // a0 is 1 where the region of interest begins, 0 where it ends.

  // The backing-store calls, with the arguments that sw/lib/faultline/xinu.h gives them.
  FAULTLINE_CALL_GET_BS = 0x464c10,
  FAULTLINE_CALL_RELEASE_BS,
  FAULTLINE_CALL_READ_BS,
  FAULTLINE_CALL_WRITE_BS,
  FAULTLINE_CALL_XMMAP,
  FAULTLINE_CALL_XMUNMAP,
  FAULTLINE_CALL_SRPOLICY,

  FAULTLINE_CALL_RECLAIM = 0x464c80,  // The first of 64 numbers for the external pager.
};

enum { FAULTLINE_POLICY_SC = 3, FAULTLINE_POLICY_AGING = 4 };
