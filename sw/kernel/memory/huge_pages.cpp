#include "sw/kernel/memory/huge_pages.h"

#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

uint64_t huge_frames() { return uint64_t{1} << tables::superpage_order(); }
uint64_t huge_size() { return huge_frames() << page_shift; }
VirtAddr huge_start(VirtAddr address) { return {round_down(address.value, huge_size())}; }

std::span<Frame> frames_round(Frame& frame) {
  return {frame_table + round_down(frame.number, huge_frames()), huge_frames()};
}

bool wants_huge_pages(const Region& region) {
  if (region.store || region.segment || region.role == Role::stack) return false;
  return region.huge_advice == HugeAdvice::wanted ||
         (region.huge_advice == HugeAdvice::none && settings.huge_pages == HugePages::always);
}

bool has_room(AddressSpace& space, const Region& region) {
  if (region.locked) return unallocated_frames > budget.reserve + huge_frames();
  return reclaim::has_room(space, huge_frames());
}

bool provide_pages(AddressSpace& space, const Region& region, VirtAddr first) {
  for (VirtAddr address = first; address < first + huge_size(); address += page_size) {
    if (space.provide_page(region, address) == nullptr) return false;
  }
  return true;
}

}  // namespace

bool map_huge_page(AddressSpace& space, const Region& region, VirtAddr address, Usage usage) {
  auto order = static_cast<uint8_t>(tables::superpage_order());
  VirtAddr first = huge_start(address);
  VirtAddr end = first + huge_size();
  if (order == 0 || !wants_huge_pages(region) || first < region.begin || end > region.end) {
    return false;
  }
  if (space.next_page(first, end) != end || !has_room(space, region)) return false;
  if (space.swapped_tables.any_in(first, end)) return false;
  Frame* block = allocate_frames(order);
  if (block == nullptr) return false;

  Protection protection = region.protection;
  Rights rights{protection.allows(Access::load), protection.allows(Access::store),
                protection.allows(Access::fetch)};
  if (!provide_pages(space, region, first) ||
      !space.table().map({first, block->address(), rights, usage, order})) {
    space.drop_pages(first, end);
    free_frames(*block, order);
    return false;
  }
  __builtin_memset(block->bytes(), 0, huge_size());
  if (rights.execute) fence_instructions();
  space.for_each_page(first, end, [&](VirtAddr at, Page& page) {
    Frame& frame = block[(at - first) >> page_shift];
    occupy(frame, page, &space, region.locked);
    frame.mapping = {.space = &space, .address = at, .locks = region.locked};
    frame.huge = true;
  });
  space.count_mapped(huge_frames());
  count(Counter::huge_maps);
  return true;
}

bool split_huge_page(Frame& frame) {
  count(Counter::huge_splits);
  if (!frame.mapping.space->table().split(frame.mapping.address)) {
    unmap_huge_page(frame);
    return false;
  }
  for (Frame& part : frames_round(frame)) part.huge = false;
  return true;
}

void unmap_huge_page(Frame& frame) {
  Usage usage = frame.mapping.space->table().unmap(frame.mapping.address);
  for (Frame& part : frames_round(frame)) {
    part.huge = false;
    note_usage(part, usage);
    remove_mapping(part, part.mapping);
  }
}

void gather_huge_page(Frame& frame) {
  Usage usage = frame.mapping.space->table().take_usage(frame.mapping.address, {true, true});
  if (!usage.referenced && !usage.modified) return;
  for (Frame& part : frames_round(frame)) note_usage(part, usage);
}

bool huge_page_within(const Frame& frame, VirtAddr begin, VirtAddr end) {
  VirtAddr first = huge_start(frame.mapping.address);
  return first >= begin && first + huge_size() <= end;
}

}  // namespace faultline::kernel
