// The pages of an address space, and their entries in its page table.
#include "sw/kernel/base/csr.h"
#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/huge_pages.h"
#include "sw/kernel/memory/residence.h"

namespace faultline::kernel {
namespace {

FrameMapping* mapping_of(Page& page, AddressSpace& space, VirtAddr address) {
  return page.frame != nullptr ? find_mapping(*page.frame, space, address) : nullptr;
}

void forget_page(Page& page, AddressSpace& space, VirtAddr address) {
  if (FrameMapping* mapping = mapping_of(page, space, address)) unmap(*page.frame, *mapping);
  let_go(page);
}

}  // namespace

Page* AddressSpace::provide_page(const Region& region, VirtAddr address) {
  Page* page = page_at(address);
  if (page != nullptr && !page->cut_off) return page;
  Block home = region.home_of(address);
  if (region.store) {
    page = region.store->page(region.index_of(address), region.shared ? home : no_block);
    if (page != nullptr) hold(*page);
  } else {
    page = make_page();
    if (page != nullptr) page->home = home;
  }
  return page != nullptr && set_page(address, *page) ? page : nullptr;
}

bool AddressSpace::set_page(VirtAddr address, Page& page) {
  Page* old = page_at(address);
  if (!pages_.set(address.page_number(), &page)) {
    let_go(page);
    return false;
  }
  if (old != nullptr) forget_page(*old, *this, address);
  return true;
}

void AddressSpace::drop_pages(VirtAddr begin, VirtAddr end) {
  for_each_page(begin, end, [&](VirtAddr address, Page& page) {
    if (page.frame != nullptr && page.frame->huge && huge_page_within(*page.frame, begin, end)) {
      unmap_huge_page(*page.frame);
    }
    forget_page(page, *this, address);
    pages_.erase(address.page_number());
  });
}

Rights AddressSpace::rights_for(const Region& region, Frame& frame) {
  Protection protection = region.protection;
  Rights rights{.read = protection.allows(Access::load),
                .write = protection.allows(Access::store) && frame.state != FrameState::cleaning &&
                         !copies_on_write(region, *frame.page),
                .execute = protection.allows(Access::fetch)};
  if (rights.execute && !frame.code) {
    fence_instructions();
    frame.code = true;
  }
  return rights;
}

bool AddressSpace::enter(const Region& region, Frame& frame, VirtAddr address, Usage usage) {
  if (!add_mapping(frame, *this, address, region.locked)) return false;
  if (table_->map({address, frame.address(), rights_for(region, frame), usage})) return true;
  remove_mapping(frame, frame.mapping);
  return false;
}

// Without memory for the new entry, the next touch is a minor fault.
void AddressSpace::reenter(Frame& frame, VirtAddr from, VirtAddr to) {
  if (frame.huge) split_huge_page(frame);
  if (find_mapping(frame, *this, from) == nullptr) return;
  static_cast<void>(enter(*find(from), frame, to, {}));
  kernel::unmap(frame, *find_mapping(frame, *this, from));
}

void AddressSpace::refresh(Frame& frame, VirtAddr address) {
  if (frame.huge && !split_huge_page(frame)) return;
  table_->protect(address, rights_for(*find(address), frame));
}

void AddressSpace::altered(Region& region, Protection before) {
  bool reprotected = region.protection != before;
  if (reprotected) detach_segment(region);
  reserve_home(region);
  for_each_page(region.begin, region.end, [&](VirtAddr address, Page& page) {
    if (page.home == no_block && !page.in_store) page.home = region.home_of(address);
    FrameMapping* mapping = mapping_of(page, *this, address);
    if (mapping == nullptr) return;
    Frame& frame = *page.frame;
    if (region.protection.bits == 0) return kernel::unmap(frame, *mapping);
    if (mapping->locks != region.locked) {
      mapping->locks = region.locked;
      region.locked ? lock(frame) : unlock(frame, this);
    }
    if (!reprotected) return;
    frame.code = false;
    refresh(frame, address);
  });
}

// Pages of stores are left for the child to fault in.
bool AddressSpace::share_pages(const Region& region, AddressSpace& child) {
  const Region& inherited = child.regions().back();
  bool shared = true;
  for_each_page(region.begin, region.end, [&](VirtAddr address, Page& page) {
    if (page.in_store || !shared) return;
    hold(page);
    shared = child.set_page(address, page);
    if (!shared || mapping_of(page, *this, address) == nullptr) return;
    if (page.frame->huge || region.protection.allows(Access::store)) refresh(*page.frame, address);
    shared = child.enter(inherited, *page.frame, address, {});
  });
  return shared;
}

Frame* resident_frame(AddressSpace& space, VirtAddr address) {
  const Region* region = space.find(address);
  if (region == nullptr || space.swapped_tables.covers(address)) return nullptr;
  Page* page = space.page_at(address);
  if (page != nullptr && !page->cut_off) return page->frame;
  return region->store ? region->store->resident_frame(region->index_of(address)) : nullptr;
}

bool on_disk_only(AddressSpace& space, VirtAddr address) {
  const Region* region = space.find(address);
  if (region == nullptr || space.swapped_tables.covers(address)) return false;
  if (resident_frame(space, address) != nullptr) return false;
  Page* page = space.page_at(address);
  if (page != nullptr && !page->cut_off) return page->block != no_block;
  return region->store && region->store->block(region->index_of(address)) != no_block;
}

Frame* prefetch(AddressSpace& space, VirtAddr address) {
  if (!on_disk_only(space, address)) return nullptr;
  Page* page = space.provide_page(*space.find(address), address.page_start());
  if (page == nullptr || !can_start_transfer() || available_frames() == 0) return nullptr;
  Frame& frame = *allocate_frames(0);
  occupy(frame, *page, &space, false);
  start_reading(frame);
  return &frame;
}

}  // namespace faultline::kernel
