#include "sw/kernel/reclaim/standby.h"

#include <algorithm>

#include "sw/kernel/memory/pager.h"
#include "sw/kernel/reclaim/account.h"

namespace faultline::kernel::reclaim::standby {
namespace {

constinit FrameList clean_frames;
constinit FrameList modified_frames;
constinit uint64_t frames = 0;
constinit uint64_t added_since_writing = 0;

FrameList& list_of(const Frame& frame) {
  return frame.record.place == Place::standby ? clean_frames : modified_frames;
}

void push(Frame& frame) {
  frame.record.place = dirty(frame) ? Place::modified : Place::standby;
  list_of(frame).push_back(frame.record);
  ++frames;
}

Frame* first_evictable(const FrameList& list) {
  for (FrameRecord& record : list) {
    if (evictable(frame_of(record))) return &frame_of(record);
  }
  return nullptr;
}

void write_modified_frames() {
  const TransferBatch batch;
  for (FrameRecord& record : modified_frames) {
    Frame& frame = frame_of(record);
    if (evictable(frame) && dirty(frame)) start_cleaning(frame);
  }
  added_since_writing = 0;
}

}  // namespace

uint64_t size() { return frames; }
uint64_t wanted_size() { return std::min(settings.paging.standby_frames, budget.limit / 2); }

void add(Frame& frame) {
  unmap_everywhere(frame);
  push(frame);
  if (frame.record.place != Place::modified) return;
  const uint64_t cluster = std::min(settings.paging.write_cluster, wanted_size() / 2);
  if (++added_since_writing >= cluster) write_modified_frames();
}

void remove(Frame& frame) {
  list_of(frame).remove(frame.record);
  frame.record.place = Place::nowhere;
  --frames;
}

void cleaned(Frame& frame) {
  remove(frame);
  push(frame);
}

Frame* oldest() {
  Frame* frame = first_evictable(clean_frames);
  return frame != nullptr ? frame : first_evictable(modified_frames);
}

}  // namespace faultline::kernel::reclaim::standby
