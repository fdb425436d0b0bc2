// Moves pages between frames and the disk. While the disk writes a frame it is mapped nowhere, and
// while the disk reads one nobody can write it, so the DMA interlock never has anything to do.
#include <utility>

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/scheduler.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {

struct Transfer : disk::Request {
  Frame* frame = nullptr;  // Null once an unpinned frame has been taken from under its read.
  WaitQueue waiters;
  bool on_stack = false;  // Of a thread that waits for it.
  bool over = false;
  bool succeeded = false;

  void wait() {
    while (!over) waiters.wait();
  }
};

namespace {

// Transfers that nobody waits for are on the heap. One is kept, so that a write can free memory
// when there is none.
constinit Transfer* spare = nullptr;
constinit bool announcing = false;

Transfer& take_spare() {
  require(can_start_transfer(), "a transfer was started without memory");
  return *new (std::exchange(spare, nullptr)) Transfer;
}

void dismiss(Transfer& transfer) {
  transfer.waiters.wake_all();
  wake_frame_waiters();
  if (!transfer.on_stack) delete std::exchange(spare, &transfer);
}

void submit(Transfer& transfer, Frame& frame, void (*finished)(disk::Request&, bool)) {
  transfer.offset = uint64_t{frame.page->block} << page_shift;
  transfer.memory = frame.address();
  transfer.size = page_size;
  transfer.write = frame.state != FrameState::reading;
  transfer.finished = finished;
  transfer.frame = &frame;
  frame.transfer = &transfer;
  disk::submit(transfer);
}

void come_to_rest(Frame& frame) {
  frame.state = frame.locks != 0 ? FrameState::locked : FrameState::paged;
}

void read_finished(disk::Request& request, bool succeeded) {
  auto& transfer = static_cast<Transfer&>(request);
  transfer.over = true;
  --budget.reading;
  if (!succeeded) count(Counter::pages_lost);
  if (Frame* frame = transfer.frame) {
    if (succeeded) count(frame->page->in_file ? Counter::file_reads : Counter::swap_ins);
    frame->page->unreadable = !succeeded;
    come_to_rest(*frame);
    settle(*frame);
  }
  dismiss(transfer);
}

void begin_read(Transfer& transfer, Frame& frame) {
  frame.state = FrameState::reading;
  ++budget.reading;
  submit(transfer, frame, read_finished);
}

void refresh_mappings(Frame& frame) {
  if (!frame.mapped()) return;
  for (FrameMapping* mapping = &frame.mapping; mapping != nullptr; mapping = mapping->next) {
    mapping->space->refresh(frame, mapping->address);
  }
}

void conclude_write(Transfer& transfer) {
  Frame& frame = *transfer.frame;
  --budget.writing;
  frame.dirty |= !transfer.succeeded;
  bool evicting = frame.state == FrameState::evicting;
  if (evicting && transfer.succeeded) {
    vacate(frame);
  } else {
    come_to_rest(frame);
    refresh_mappings(frame);
    if (evicting) {
      reclaim::admit(frame, nullptr);
    } else if (frame.locks == 0) {
      reclaim::cleaned(frame);
    }
    settle(frame);
  }
  dismiss(transfer);
}

bool give_block(Page& page) {
  if (page.block == no_block) page.block = pool_of(page).allocate(page.home);
  return page.block != no_block;
}

void write_finished(disk::Request& request, bool succeeded) {
  auto& transfer = static_cast<Transfer&>(request);
  Page& page = *transfer.frame->page;
  if (succeeded) {
    pool_of(page).write_succeeded();
    count(page.in_file ? Counter::file_writes : Counter::swap_outs);
  } else {
    count(Counter::slots_retired);
    pool_of(page).retire(std::exchange(page.block, no_block));
    if (give_block(page)) return submit(transfer, *transfer.frame, write_finished);
  }
  report(Event::writeback_end, transfer.frame->number);
  transfer.over = true;
  transfer.succeeded = succeeded;
  // A waiting evictor frees the frame itself, so that no other thread can take it first.
  if (transfer.on_stack) return transfer.waiters.wake_all();
  conclude_write(transfer);
}

void begin_write(Transfer& transfer, Frame& frame) {
  frame.dirty = false;
  ++budget.writing;
  report(Event::writeback_begin, frame.number);
  submit(transfer, frame, write_finished);
}

// Takes the frame from its page. True if it must be written before it is free.
bool begin_eviction(Frame& frame) {
  unmap_everywhere(frame);
  bool needs_write = frame.dirty && !frame.page->cut_off;
  if (needs_write && !give_block(*frame.page)) return false;

  report(Event::eviction, frame.number);
  if (announcing) print(Stream::out, Line(frame.number, "\n").text());
  reclaim::forget(frame, true);
  note_eviction();
  if (frame.state == FrameState::reading) frame.transfer->frame = nullptr;
  if (needs_write) {
    frame.state = FrameState::evicting;
  } else {
    vacate(frame);
  }
  return needs_write;
}

}  // namespace

bool can_start_transfer() {
  if (spare == nullptr) spare = new Transfer;
  return spare != nullptr;
}

bool can_write_back(const Page& page) {
  return (page.block != no_block || !pool_of(page).full()) && can_start_transfer();
}

void read_page(Frame& frame, AddressSpace* space, const VirtAddr* ahead_of) {
  Transfer transfer;
  transfer.on_stack = true;
  begin_read(transfer, frame);
  if (ahead_of != nullptr) reclaim::read_started(*space, *ahead_of);
  transfer.wait();
}

void start_reading(Frame& frame) { begin_read(take_spare(), frame); }

void wait_for_transfer(Frame& frame) { frame.transfer->waiters.wait(); }

void evict(Frame& frame) {
  if (!begin_eviction(frame)) return;
  Transfer transfer;
  transfer.on_stack = true;
  begin_write(transfer, frame);
  transfer.wait();
  conclude_write(transfer);
}

void start_eviction(Frame& frame) {
  if (begin_eviction(frame)) begin_write(take_spare(), frame);
}

void start_cleaning(Frame& frame) {
  if (frame.page->cut_off) {
    gather(frame, {.modified = true});
    frame.dirty = false;
    if (frame.locks == 0) reclaim::cleaned(frame);
    return;
  }
  if (!give_block(*frame.page)) return;
  Transfer& transfer = take_spare();
  gather(frame, {.modified = true});
  frame.state = FrameState::cleaning;
  refresh_mappings(frame);
  begin_write(transfer, frame);
}

TransferBatch::TransferBatch() { disk::hold_requests(); }
TransferBatch::~TransferBatch() { disk::release_requests(); }

void announce_evictions() { announcing = true; }

}  // namespace faultline::kernel
