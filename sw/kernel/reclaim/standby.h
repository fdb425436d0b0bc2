// The standby and modified lists. With kernel.standby_frames a victim is not evicted but trimmed:
// it leaves its process and waits here, unmapped, so that wanting it again is a minor fault. Dirty
// pages wait on the modified list until they have been written, some at a time.
#pragma once

#include "sw/kernel/memory/frame.h"

namespace faultline::kernel::reclaim::standby {

inline bool holds(const Frame& frame) {
  return frame.record.place == Place::standby || frame.record.place == Place::modified;
}
uint64_t size();
// How many frames the lists should have before one of them is evicted; 0 if there are no lists.
uint64_t wanted_size();

// The frame is evictable, and no policy holds it.
void add(Frame& frame);
void remove(Frame& frame);
void cleaned(Frame& frame);

// The evictable frame that has waited longest, a clean one if possible; null if there is none.
Frame* oldest();

}  // namespace faultline::kernel::reclaim::standby
