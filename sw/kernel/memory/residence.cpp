#include "sw/kernel/memory/residence.h"

#include <algorithm>

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/huge_pages.h"
#include "sw/kernel/process/thread.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

constinit uint64_t pages_made = 0;
constinit uint64_t all_pins = 0;
constinit uint64_t peak_frames = 0;
constinit uint64_t reported_free_frames = ~uint64_t{0};
constinit WaitQueue frame_waiters;

void count_pageable_frame() { peak_frames = std::max(peak_frames, ++budget.used); }

void end_page(Page& page) {
  pool_of(page).release(page.block);
  delete &page;
}

bool can_be_emptied(uint64_t first, uint64_t frames) {
  return std::all_of(frame_table + first, frame_table + first + frames, [](Frame& frame) {
    return frame.state == FrameState::free ||
           (frame.state == FrameState::paged && evictable(frame));
  });
}

// Evicts whatever lies in some block of this order, whether the policy likes it or not.
bool empty_a_block(unsigned order) {
  static constinit uint64_t turn = 0;
  uint64_t frames = uint64_t{1} << order;
  uint64_t lowest = round_up(first_frame, frames);
  uint64_t blocks = lowest < end_frame ? (end_frame - lowest) >> order : 0;
  for (uint64_t tried = 0; tried < blocks; ++tried) {
    uint64_t first = lowest + (turn++ % blocks << order);
    if (!can_be_emptied(first, frames)) continue;
    for (Frame* frame = frame_table + first; frame != frame_table + first + frames; ++frame) {
      if (frame->state == FrameState::paged && evictable(*frame)) evict(*frame);
    }
    return true;
  }
  return wait_for_frames();
}

}  // namespace

void start_pager() {
  constexpr uint64_t least_reserve = 128 << 10;
  require(can_start_transfer(), "there is no memory for a transfer");
  budget.reserve = std::max({pages_in(least_reserve), unallocated_frames / 256, uint64_t{16}});
  if (unallocated_frames <= budget.reserve) stop("dram.size leaves no frames for programs");
  budget.limit = unallocated_frames - budget.reserve;
  most_locked_frames = budget.limit - budget.limit / 8;
  if (settings.frames > budget.limit) {
    log("kernel.frames is ", settings.frames, ", but dram.size leaves only ", budget.limit);
  } else if (settings.frames != 0) {
    budget.limit = settings.frames;
  }
}

Page* make_page() { return new Page{.id = ++pages_made}; }

void let_go(Page& page) {
  if (--page.holders != 0) return;
  if (page.frame == nullptr) return end_page(page);
  settle(*page.frame);
}

void occupy(Frame& frame, Page& page, AddressSpace* space, bool locked) {
  page.frame = &frame;
  frame.page = &page;
  frame.usage = {};
  frame.dirty = frame.code = false;
  if (locked) {
    frame.state = FrameState::locked;
    frame.locks = 1;
    ++locked_frames;
  } else {
    frame.state = FrameState::paged;
    count_pageable_frame();
    reclaim::admit(frame, space);
  }
}

void hand_over(Frame& frame, Page& page, AddressSpace* space) {
  if (frame.locks == 0) reclaim::forget(frame, false);
  frame.page->frame = nullptr;
  page.frame = &frame;
  frame.page = &page;
  if (frame.locks == 0) reclaim::admit(frame, space);
}

void vacate(Frame& frame) {
  Page& page = *frame.page;
  page.frame = nullptr;
  page.unreadable = false;
  if (page.holders == 0) end_page(page);
  --budget.used;
  free_frames(frame, 0);
  swap_pool->memory_freed();
  file_pool->memory_freed();
  wake_frame_waiters();
}

void drop_if_idle(Frame& frame) {
  if (frame.state != FrameState::paged || frame.pins != 0 || frame.mapped() || dirty(frame)) return;
  reclaim::forget(frame, false);
  vacate(frame);
}

void settle(Frame& frame) {
  if (frame.pins != 0 || frame.in_transfer()) return;
  if (frame.page->holders != 0 && !frame.page->unreadable) return;
  require(!frame.mapped() && frame.locks == 0, "a page ended while it was mapped");
  reclaim::forget(frame, false);
  vacate(frame);
}

void pin(Frame& frame) {
  ++frame.pins;
  ++all_pins;
}

void unpin(Frame& frame) {
  --frame.pins;
  --all_pins;
  wake_frame_waiters();
  settle(frame);
}

void lock(Frame& frame) {
  if (frame.locks != 0) {
    ++frame.locks;
    return;
  }
  reclaim::forget(frame, false);
  frame.locks = 1;
  if (frame.state == FrameState::paged) frame.state = FrameState::locked;
  --budget.used;
  ++locked_frames;
  wake_frame_waiters();
}

void unlock(Frame& frame, AddressSpace* space) {
  if (--frame.locks != 0) return;
  if (frame.state == FrameState::locked) frame.state = FrameState::paged;
  --locked_frames;
  // Not a peak: the next fault evicts what is over the limit, unless the page ends first.
  ++budget.used;
  reclaim::admit(frame, space);
}

FrameMapping* find_mapping(Frame& frame, const AddressSpace& space, VirtAddr address) {
  for (FrameMapping* mapping = &frame.mapping; mapping != nullptr; mapping = mapping->next) {
    if (mapping->space == &space && mapping->address == address) return mapping;
  }
  return nullptr;
}

bool add_mapping(Frame& frame, AddressSpace& space, VirtAddr address, bool locks) {
  FrameMapping* others = nullptr;
  if (frame.mapped()) {
    others = new FrameMapping(frame.mapping);
    if (others == nullptr) return false;
  }
  frame.mapping = {&space, address, others, locks};
  space.count_mapped(1);
  if (locks) lock(frame);
  return true;
}

void remove_mapping(Frame& frame, FrameMapping& mapping) {
  FrameMapping removed = mapping;
  FrameMapping* spare = frame.mapping.next;
  mapping = {frame.mapping.space, frame.mapping.address, removed.next, frame.mapping.locks};
  frame.mapping = spare != nullptr ? *spare : FrameMapping{};
  delete spare;
  --removed.space->mapped_pages;
  if (removed.locks) unlock(frame, removed.space);
}

void unmap(Frame& frame, FrameMapping& mapping) {
  if (frame.huge && !split_huge_page(frame)) return;
  note_usage(frame, mapping.space->table().unmap(mapping.address));
  remove_mapping(frame, mapping);
}

void unmap_everywhere(Frame& frame) {
  while (frame.mapped()) unmap(frame, frame.mapping);
}

Usage gather(Frame& frame, Usage clear) {
  if (frame.huge) {
    gather_huge_page(frame);
  } else if (frame.mapped()) {
    for (FrameMapping* mapping = &frame.mapping; mapping != nullptr; mapping = mapping->next) {
      note_usage(frame, mapping->space->table().take_usage(mapping->address, clear));
    }
  }
  Usage usage = frame.usage;
  frame.usage = {usage.referenced && !clear.referenced, usage.modified && !clear.modified};
  return usage;
}

bool evictable(Frame& frame) {
  if (frame.pins != 0) return false;
  if (frame.state != FrameState::paged) {
    return frame.state == FrameState::reading && !settings.pin_io && frame.locks == 0;
  }
  return can_write_back(*frame.page) || frame.page->cut_off || !dirty(frame);
}

// A thread that has a frame pinned for its fault waits for the disk only. So such pins always go,
// and the others can wait for them.
bool wait_for_frames() {
  bool pins_will_go = !current->holds_frame && all_pins > current->guarded_frames;
  if (budget.reading + budget.writing == 0 && !pins_will_go) return false;
  frame_waiters.wait();
  return true;
}

void wake_frame_waiters() { frame_waiters.wake_all(); }

void free_kernel_memory(uint64_t bytes) {
  uint64_t wanted = budget.reserve + pages_in(bytes);
  // Bounded, because other threads take frames while this one sleeps.
  for (uint64_t tries = 4 * wanted; tries > 0 && unallocated_frames < wanted; --tries) {
    if (reclaim::free_any_frame() == reclaim::Room::none) return;
  }
}

bool recover_memory() {
  unsigned order = std::exchange(missed_order, no_order);
  if (order != no_order && order > 0) return order < buddy_orders && empty_a_block(order);
  if (reclaim::free_any_frame() == reclaim::Room::none) return false;
  free_kernel_memory(0);
  return true;
}

void report_free_frames() {
  uint64_t frames = available_frames();
  if (frames == reported_free_frames) return;
  reported_free_frames = frames;
  report(Event::free_frames, frames);
}

void report_peaks() {
  gauge(Gauge::peak_frames, peak_frames);
  gauge(Gauge::peak_slots, swap_pool->peak());
}

}  // namespace faultline::kernel
