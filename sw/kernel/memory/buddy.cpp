#include "sw/kernel/memory/buddy.h"

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"

extern "C" uint8_t kernel_end[];

namespace faultline::kernel {
namespace {

struct FreeList {
  List<Frame, &Frame::free_link> blocks;
  uint64_t length = 0;
};
constinit FreeList free_lists[buddy_orders];

void add_block(uint64_t number, unsigned order) {
  Frame& first = frame_table[number];
  first.number = number;
  first.free_order = order + 1;
  free_lists[order].blocks.push_front(first);
  ++free_lists[order].length;
}

void remove_block(Frame& first, unsigned order) {
  first.free_order = 0;
  free_lists[order].blocks.remove(first);
  --free_lists[order].length;
}

}  // namespace

void start_buddy() {
  constexpr uint64_t least_free_bytes = 256 << 10;
  uint64_t table = round_up(physical_address(kernel_end).value, 64);
  uint64_t described = PhysAddr{table}.page_number();
  end_frame = machine.dram_end.page_number();
  first_frame = pages_in(table + (end_frame - described) * sizeof(Frame));
  if (first_frame + pages_in(least_free_bytes) > end_frame) {
    stop("dram.size is too small for the kernel");
  }
  frame_table = pointer_to<Frame>({table}) - described;

  for (uint64_t end = end_frame; end > first_frame;) {
    unsigned order = 0;
    while (order + 1 < buddy_orders && end % (2U << order) == 0 &&
           end - first_frame >= 2U << order) {
      ++order;
    }
    end -= 1U << order;
    add_block(end, order);
  }
  unallocated_frames = end_frame - first_frame;
}

Frame* allocate_frames(unsigned order) {
  unsigned found = order;
  while (found < buddy_orders && free_lists[found].blocks.empty()) ++found;
  if (found >= buddy_orders) {
    missed_order = order;
    ++failed_allocations;
    return nullptr;
  }
  Frame& first = *free_lists[found].blocks.first();
  remove_block(first, found);
  while (found-- > order) add_block(first.number + (1U << found), found);
  for (uint32_t i = 0; i < 1U << order; ++i) {
    (&first)[i].number = first.number + i;
    (&first)[i].state = FrameState::kernel;
  }
  unallocated_frames -= 1U << order;
  return &first;
}

void free_frames(Frame& first, unsigned order) {
  for (uint32_t i = 0; i < 1U << order; ++i) {
    require((&first)[i].state != FrameState::free, "a free frame was freed");
    (&first)[i].state = FrameState::free;
  }
  unallocated_frames += 1U << order;
  uint64_t number = first.number;
  for (; order + 1 < buddy_orders; ++order) {
    uint64_t buddy = number ^ 1U << order;
    if (buddy < first_frame || buddy >= end_frame) break;
    if (frame_table[buddy].free_order != order + 1) break;
    remove_block(frame_table[buddy], order);
    number &= buddy;
  }
  add_block(number, order);
}

void report_free_lists() {
  constexpr auto first = static_cast<unsigned>(Gauge::free_order_0);
  constexpr auto last = static_cast<unsigned>(Gauge::free_order_10);
  uint64_t largest = 0;
  for (unsigned order = 0; order < buddy_orders; ++order) {
    if (first + order < last) {
      gauge(static_cast<Gauge>(first + order), free_lists[order].length);
    } else {
      largest += free_lists[order].length << (order - (last - first));
    }
  }
  gauge(Gauge::free_order_10, largest);
}

}  // namespace faultline::kernel
