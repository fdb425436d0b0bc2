#include "sw/kernel/memory/loader.h"

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/process/out_of_memory.h"
#include "sw/kernel/process/process.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {

Step Loader::bring_in(Page& page, bool write, bool locked) {
  if (page.frame == nullptr) {
    if (page.block != no_block) announce_read();
    if (Step room = find_room(locked); room != Step::ready) return room;
    Frame& frame = take_frame(page, locked);
    if (page.block == no_block) {
      __builtin_memset(frame.bytes(), 0, page_size);
      return Step::ready;
    }
    read(frame);
    return Step::again;
  }

  Frame& frame = *page.frame;
  if (frame.in_transfer() && (write || frame.state != FrameState::cleaning)) {
    release();
    if (frame.state == FrameState::reading) keep(frame);
    wait_for_transfer(frame);
    return Step::again;
  }
  if (page.unreadable) return Step::unreadable;
  if (!frame.mapped() && frame.locks == 0 && !(has_read_ && holds(frame))) {
    reclaim::reuse(frame, space_);
  }
  return Step::ready;
}

void Loader::read(Frame& frame) {
  // Without pinning a second attempt is pinned all the same, or two threads could take each other's
  // frames for ever.
  if (held_ == nullptr && (settings.pin_io || has_read_)) keep(frame);
  note_read();
  read_page(frame, space_, fault_address_);
}

void Loader::announce_read() {
  if (std::exchange(announces_, false)) report(Event::fault_major);
}

void Loader::note_read() {
  announce_read();
  has_read_ = true;
}

Step Loader::find_room(bool locked) {
  release();
  reclaim::Room room = reclaim::Room::ready;
  if (!locked) {
    room = reclaim::make_room(space_);
  } else if (unallocated_frames <= budget.reserve) {
    room = reclaim::free_any_frame();
  }
  if (room == reclaim::Room::none) return Step::no_frame;
  return room == reclaim::Room::ready ? Step::ready : Step::again;
}

Frame& Loader::take_frame(Page& page, bool locked) {
  Frame* frame = allocate_frames(0);
  require(frame != nullptr, "room was made, but there is no frame");
  occupy(*frame, page, space_, locked);
  if (locked) keep(*frame);
  holds_lock_ = locked;
  return *frame;
}

void Loader::keep(Frame& frame) {
  pin(frame);
  held_ = &frame;
  current->holds_frame = true;
}

void Loader::release_held() {
  Frame& frame = *std::exchange(held_, nullptr);
  current->holds_frame = false;
  if (std::exchange(holds_lock_, false)) unlock(frame, space_);
  unpin(frame);
}

bool survive_shortage(Step step) {
  if (current->killed) return false;
  if (step == Step::no_kernel_memory) {
    if (!recover_memory()) kill_for_memory(Scarce::memory, "there is no memory for page tables");
  } else if (swap_pool->full()) {
    kill_for_memory(Scarce::swap, "memory and swap are full");
  } else if (file_pool->full() && file_pool->capacity() != 0) {
    kill_for_memory(Scarce::memory, "memory and the space for files are full");
  } else if (budget.used < budget.limit) {
    kill_for_memory(Scarce::memory, "every frame is locked or the kernel's");
  } else {
    stop(Line("kernel.frames = ", budget.limit, " is too few: the instruction at ",
              Hex{current->registers.pc}, " of ", current->process->title().text(),
              " needs more pages at once")
             .text());
  }
  return !current->killed;
}

}  // namespace faultline::kernel
