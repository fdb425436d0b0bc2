// Brings one page into a frame, for a fault or for a read or write of a file.
//
// A thread that has slept, or evicted, knows nothing any more: the page may have come, gone or
// ended. So each such step says `again`, and its caller starts afresh from its own key.
#pragma once

#include "sw/kernel/memory/residence.h"

namespace faultline::kernel {

enum class Step : uint8_t {
  ready,
  again,
  unreadable,
  no_frame,          // Nothing can be evicted.
  no_kernel_memory,  // An allocation has just failed.
};

class Loader {
 public:
  // With `fault_address` a read is followed by read-ahead, and with `reported` it makes the open
  // fault major.
  Loader(AddressSpace* space, const VirtAddr* fault_address, bool reported)
      : space_(space), fault_address_(fault_address), announces_(reported) {}
  Loader(const Loader&) = delete;
  ~Loader() { release(); }

  // `ready` when the page is in a frame that may be read or, with `write`, written. With `locked`
  // it is for a locked region.
  Step bring_in(Page& page, bool write, bool locked);
  // `ready` when a frame may be allocated.
  Step find_room(bool locked);
  // Allocates it, with its bytes unspecified.
  Frame& take_frame(Page& page, bool locked);

  void note_read();
  bool has_read() const { return has_read_; }
  bool holds(const Frame& frame) const { return held_ == &frame; }
  void release() {
    if (held_ != nullptr) release_held();
  }

 private:
  void announce_read();
  void keep(Frame& frame);
  void release_held();
  void read(Frame& frame);

  AddressSpace* space_;
  const VirtAddr* fault_address_;
  bool announces_;
  bool has_read_ = false;
  bool holds_lock_ = false;
  Frame* held_ = nullptr;  // Pinned, so that what was read is still there when the thread wakes.
};

// After a step has failed for want of memory: frees some, by killing a process if it must. False if
// the running thread is to give up, because it has been killed.
bool survive_shortage(Step step);

}  // namespace faultline::kernel
