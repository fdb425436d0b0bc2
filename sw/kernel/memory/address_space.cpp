// The regions of an address space. Its pages are in page_map.cpp.
#include "sw/kernel/memory/address_space.h"

#include <algorithm>

#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/limits.h"
#include "sw/kernel/reclaim/reclaim.h"
#include "sw/kernel/tables/segments.h"

namespace faultline::kernel {
namespace {

constexpr uint64_t largest_page = 64 << 10;
constexpr uint64_t stack_step = 128 << 10;

bool mergeable(const Region& region, const Region& next) {
  return region.continued_by(next) && region.home_of(region.end) == next.home && !region.segment &&
         !next.segment;
}

}  // namespace

DirectSegment::~DirectSegment() { segments::release(memory); }

Ref<AddressSpace> AddressSpace::create(uint32_t pid) {
  Ref<AddressSpace> space = new AddressSpace(pid);
  if (space) space->table_ = PageTable::create();
  if (!space || space->table_ == nullptr || !reclaim::open(*space)) return {};
  return space;
}

AddressSpace::~AddressSpace() {
  remove_regions({}, tables::user_limit());
  reclaim::close(*this);
  delete table_;
}

Ref<AddressSpace> AddressSpace::fork(uint32_t child_pid) {
  if (!has_tables({}, tables::user_limit())) return {};
  Ref<AddressSpace> child = create(child_pid);
  if (!child || !child->regions_.make_room(regions_.size())) return {};
  child->heap_start = heap_start;
  child->heap_end = heap_end;
  for (const Region& region : regions_) {
    if (!region.inherited) continue;
    detach_segment(region);
    Region copy = region;
    copy.locked = false;
    copy.home = no_block;
    if (!copy.shared) reserve_home(copy);
    child->regions_.push_back(std::move(copy));
    if (!share_pages(region, *child)) return {};
  }
  return child;
}

VirtAddr AddressSpace::signal_return_page() { return tables::user_limit() - largest_page; }
VirtAddr AddressSpace::stack_top() { return signal_return_page() - largest_page; }

// A small address space has less room for the stack than kernel.stack_limit may ask.
VirtAddr AddressSpace::stack_bottom() {
  return (stack_top() - std::min(settings.stack_limit, stack_top().value / 4)).page_start();
}

VirtAddr AddressSpace::stack_floor() {
  return (stack_top() - std::max(limit_on(RLIMIT_STACK), page_size)).page_end();
}

bool AddressSpace::valid_range(VirtAddr begin, uint64_t size) {
  VirtAddr limit = tables::user_limit();
  return begin <= limit && size <= limit - begin;
}

std::span<Region> AddressSpace::overlapping(VirtAddr begin, VirtAddr end) const {
  Region* first = std::partition_point(regions_.begin(), regions_.end(),
                                       [=](const Region& region) { return region.end <= begin; });
  Region* last = first;
  while (last != regions_.end() && last->begin < end) ++last;
  return {first, last};
}

Region* AddressSpace::search(VirtAddr address) const {
  std::span<Region> found = overlapping(address, address + 1);
  if (found.empty()) return nullptr;
  recent_ = found.data() - regions_.begin();
  return found.data();
}

Region* AddressSpace::next_region(VirtAddr address) const {
  Region* region = overlapping(address, address).data();
  return region != regions_.end() ? region : nullptr;
}

VirtAddr AddressSpace::mapped_until(VirtAddr begin, VirtAddr end) const {
  for (const Region& region : overlapping(begin, end)) {
    if (region.begin > begin) break;
    begin = region.end;
  }
  return std::min(begin, end);
}

VirtAddr AddressSpace::find_free(uint64_t size, uint64_t alignment) const {
  VirtAddr ceiling = stack_bottom() - largest_page;
  for (size_t above = regions_.size();; --above) {
    VirtAddr floor = above > 0 ? std::max(regions_[above - 1].end, lowest_address) : lowest_address;
    if (ceiling > floor && ceiling - floor >= size) {
      VirtAddr place{round_down(ceiling.value - size, alignment)};
      if (place >= floor) return place;
    }
    if (above == 0) return {};
    ceiling = std::min(ceiling, regions_[above - 1].begin);
  }
}

bool AddressSpace::has_tables(VirtAddr begin, VirtAddr end) {
  if (!swapped_tables.any_in(begin, end)) return true;
  awaited_begin = begin;
  awaited_end = end;
  return false;
}

bool AddressSpace::make_room_for_regions(size_t more) {
  return regions_.size() <= most_regions && regions_.make_room(more);
}

void AddressSpace::split(VirtAddr address) {
  Region* region = find(address);
  if (region == nullptr || region->begin == address) return;
  detach_segment(*region);
  Region upper = *region;
  upper.first_index = region->index_of(address);
  upper.home = region->home_of(address);
  upper.begin = region->end = address;
  regions_.insert(region + 1, std::move(upper));
}

// Leaves room for one more region.
bool AddressSpace::isolate(VirtAddr begin, VirtAddr end) {
  if (!make_room_for_regions(3)) return false;
  split(begin);
  split(end);
  return true;
}

void AddressSpace::merge(VirtAddr begin, VirtAddr end) {
  Region* region = overlapping(begin.value != 0 ? begin - 1 : begin, end).data();
  while (regions_.end() - region > 1 && region->end <= end) {
    if (mergeable(*region, region[1])) {
      region->end = region[1].end;
      regions_.erase(region + 1, region + 2);
    } else {
      ++region;
    }
  }
}

void AddressSpace::reserve_home(Region& region) {
  if (settings.swap_layout != SwapLayout::fixed || region.home != no_block) return;
  bool writes_to_file = region.shared && region.store->kind() == Store::Kind::file;
  if (region.protection.allows(Access::store) && !writes_to_file && !region.direct()) {
    region.home = swap_pool->reserve(region.pages());
  }
}

void AddressSpace::insert(Region region) {
  VirtAddr begin = region.begin;
  VirtAddr end = region.end;
  reserve_home(region);
  regions_.insert(overlapping(begin, end).data(), std::move(region));
  merge(begin, end);
}

bool AddressSpace::make_way_for(const Region& region) {
  if (overlapping(region.begin, region.end).empty()) return make_room_for_regions(1);
  if (!has_tables(region.begin, region.end) || !isolate(region.begin, region.end)) return false;
  remove_regions(region.begin, region.end);
  return true;
}

bool AddressSpace::map(Region region) {
  if (!make_way_for(region)) return false;
  insert(std::move(region));
  return true;
}

bool AddressSpace::map_directly(Region region) {
  if (!make_way_for(region)) return false;
  Rights rights{.read = true, .write = true};
  if (auto memory = segments::place(*table_, region.begin, region.size(), rights)) {
    region.segment = new DirectSegment(region.begin, region.size(), *memory);
    if (region.segment) {
      __builtin_memset(pointer_to(*memory), 0, region.size());
    } else {
      segments::detach(*table_, region.begin);
      segments::release(*memory);
    }
  }
  insert(std::move(region));
  return true;
}

void AddressSpace::remove_regions(VirtAddr begin, VirtAddr end) {
  std::span<Region> regions = overlapping(begin, end);
  drop_pages(begin, end);
  for (const Region& region : regions) {
    detach_segment(region);
    if (region.home != no_block) swap_pool->unreserve(region.home, region.pages());
  }
  regions_.erase(regions.data(), regions.data() + regions.size());
}

bool AddressSpace::unmap(VirtAddr begin, VirtAddr end) {
  if (!has_tables(begin, end)) return false;
  auto inside = [this](VirtAddr address) {
    Region* region = find(address);
    return region != nullptr && region->begin != address;
  };
  // Unmapping whole regions needs no memory, so it is always a way out of a shortage.
  if ((inside(begin) || inside(end)) && !isolate(begin, end)) return false;
  remove_regions(begin, end);
  return true;
}

bool AddressSpace::discard(VirtAddr begin, VirtAddr end) {
  if (!has_tables(begin, end)) return false;
  auto has_segment = [](const Region& region) { return static_cast<bool>(region.segment); };
  auto drop_segment = [this](Region& region) {
    detach_segment(region);
    region.segment = {};
  };
  if (std::ranges::any_of(overlapping(begin, end), has_segment)) {
    if (!alter(begin, end, drop_segment)) return false;
  }
  drop_pages(begin, end);
  return true;
}

bool AddressSpace::move(VirtAddr begin, VirtAddr end, VirtAddr to) {
  auto moved = [=](VirtAddr address) { return to + (address - begin); };
  if (!has_tables(begin, end) || !has_tables(to, moved(end)) || !isolate(begin, end)) return false;
  bool copied = true;
  for_each_page(begin, end, [&](VirtAddr address, Page& page) {
    copied = copied && pages_.set(moved(address).page_number(), &page);
    if (copied) hold(page);
  });
  if (!copied) {
    drop_pages(to, moved(end));
    return false;
  }

  for_each_page(begin, end, [&](VirtAddr address, Page& page) {
    --page.holders;
    pages_.erase(address.page_number());
    if (page.frame != nullptr) reenter(*page.frame, address, moved(address));
  });
  while (!overlapping(begin, end).empty()) {
    Region* old = overlapping(begin, end).data();
    detach_segment(*old);
    Region region = std::move(*old);
    regions_.erase(old, old + 1);
    region.end = moved(region.end);
    region.begin = moved(region.begin);
    Region* place = overlapping(region.begin, region.end).data();
    regions_.insert(place, std::move(region));
  }
  merge(to, moved(end));
  return true;
}

bool AddressSpace::stack_may_reach(VirtAddr address) const {
  if (address < stack_floor() || address >= stack_top()) return false;
  std::span<Region> above = overlapping(address, stack_top());
  return !above.empty() && above.front().role == Role::stack;
}

bool AddressSpace::grow_stack(VirtAddr address) {
  if (!make_room_for_regions(1)) return false;
  Region growth = overlapping(address, stack_top()).front();
  growth.end = growth.begin;
  growth.begin = std::max(VirtAddr{round_down(address.value, stack_step)}, stack_floor());
  growth.home = no_block;
  std::span<Region> below = overlapping(growth.begin, growth.end);
  if (!below.empty()) growth.begin = below.back().end;
  insert(std::move(growth));
  return true;
}

void AddressSpace::detach_segment(const Region& region) {
  if (!region.direct()) return;
  segments::detach(*table_, region.segment->begin);
  region.segment->attached = false;
}

reclaim::SpaceRecord& record_of(AddressSpace& space) { return space.record; }
uint32_t pid_of(const AddressSpace& space) { return space.pid; }

uint64_t size_in_pages(const AddressSpace& space) {
  uint64_t pages = 0;
  for (const Region& region : space.regions()) {
    if (region.protection.bits != 0) pages += region.pages();
  }
  return pages;
}

}  // namespace faultline::kernel
