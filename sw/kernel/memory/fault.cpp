#include "sw/kernel/memory/fault.h"

#include <algorithm>
#include <optional>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/memory/huge_pages.h"
#include "sw/kernel/memory/loader.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

class Resolver {
 public:
  Resolver(AddressSpace& space, VirtAddr address, Access access, bool reported)
      : space_(space),
        address_(address.page_start()),
        access_(access),
        loader_(&space, &address_, reported) {}

  Fault run() {
    for (Step step = attempt(); step != Step::ready; step = attempt()) {
      if (step == Step::unreadable) return Fault::unreadable;
      if (current->killed) return Fault::abandoned;
      if (step == Step::again) continue;
      loader_.release();
      if (!survive_shortage(step)) return Fault::abandoned;
    }
    return resolved(outcome_) && loader_.has_read() ? Fault::major : outcome_;
  }

 private:
  bool writes() const { return access_ == Access::store; }
  Usage usage() const { return {.referenced = true, .modified = writes()}; }

  Step end_as(Fault outcome) {
    outcome_ = outcome;
    return Step::ready;
  }

  Step attempt() {
    const Region* region = space_.find(address_);
    if (region == nullptr) {
      if (!space_.stack_may_reach(address_)) return end_as(Fault::unmapped);
      return space_.grow_stack(address_) ? Step::again : no_region_left();
    }
    if (!region->protection.allows(access_)) return end_as(Fault::forbidden);
    if (region->direct()) return end_as(Fault::spurious);

    Page* page = space_.page_at(address_);
    if (page == nullptr || page->cut_off) {
      if (space_.swapped_tables.covers(address_)) return read_table();
      if (region->store && region->index_of(address_) >= region->store->pages()) {
        return end_as(Fault::past_end);
      }
      if (region->segment) return copy_from_segment(*region);
      if (settings.huge_pages != HugePages::never &&
          map_huge_page(space_, *region, address_, usage())) {
        return Step::ready;
      }
      page = space_.provide_page(*region, address_);
      if (page == nullptr) return Step::no_kernel_memory;
    }

    bool copies = writes() && space_.copies_on_write(*region, *page);
    Step step = loader_.bring_in(*page, writes() && !copies, region->locked);
    if (step != Step::ready) return step;
    return copies ? copy_on_write(*region, *page->frame) : enter(*region, *page->frame);
  }

  Step read_table() {
    loader_.release();
    loader_.note_read();
    space_.swapped_tables.bring_in(space_, address_, address_ + page_size);
    return Step::again;
  }

  Step no_region_left() {
    bool at_limit = space_.regions().size() > AddressSpace::most_regions;
    return at_limit ? end_as(Fault::unmapped) : Step::no_kernel_memory;
  }

  Step enter(const Region& region, Frame& frame) {
    if (!frame.mapped() || find_mapping(frame, space_, address_) == nullptr) {
      return space_.enter(region, frame, address_, usage()) ? Step::ready : Step::no_kernel_memory;
    }
    Rights needed{access_ == Access::load, writes(), access_ == Access::fetch};
    if (space_.table().mend(address_, needed)) return end_as(Fault::spurious);
    // The others who shared the page have gone, so it can be written where it is.
    space_.refresh(frame, address_);
    return space_.table().mark(address_, needed) ? Step::ready : Step::again;
  }

  // The disk has the same bytes and nobody else is using the frame, so the frame itself can become
  // the copy. Thus a write to a page that is on the disk needs one frame, not two.
  bool can_take(Frame& frame) const {
    bool mapped_elsewhere =
        frame.mapped() && (frame.mapping.next != nullptr || frame.mapping.space != &space_ ||
                           frame.mapping.address != address_);
    return !mapped_elsewhere && !frame.in_transfer() &&
           frame.pins == (loader_.holds(frame) ? 1U : 0U) && !dirty(frame);
  }

  Step copy_on_write(const Region& region, Frame& original) {
    bool takes = can_take(original);
    if (!takes) {
      if (Step room = loader_.find_room(region.locked); room != Step::ready) return room;
    }
    Page* copy = make_private_page(region);
    if (copy == nullptr) return Step::no_kernel_memory;
    if (!original.page->in_store) count(Counter::cow_copies);
    if (takes) {
      unmap_everywhere(original);
      hand_over(original, *copy, &space_);
    } else {
      fill(*copy, original.bytes(), region);
    }
    outcome_ = Fault::cow;
    return install(region, *copy);
  }

  Step copy_from_segment(const Region& region) {
    if (Step room = loader_.find_room(region.locked); room != Step::ready) return room;
    Page* copy = make_private_page(region);
    if (copy == nullptr) return Step::no_kernel_memory;
    uint64_t offset = region.index_of(address_) << page_shift;
    fill(*copy, pointer_to(region.segment->memory + offset), region);
    return install(region, *copy);
  }

  Page* make_private_page(const Region& region) {
    Page* page = make_page();
    if (page != nullptr) page->home = region.home_of(address_);
    return page;
  }

  void fill(Page& page, const uint8_t* bytes, const Region& region) {
    __builtin_memcpy(loader_.take_frame(page, region.locked).bytes(), bytes, page_size);
  }

  Step install(const Region& region, Page& copy) {
    copy.frame->dirty = true;
    if (!space_.set_page(address_, copy)) return Step::no_kernel_memory;
    return enter(region, *copy.frame);
  }

  AddressSpace& space_;
  VirtAddr address_;
  Access access_;
  Loader loader_;
  Fault outcome_ = Fault::minor;
};

probe::FaultKind kind_of(Fault fault) {
  switch (fault) {
    case Fault::spurious:
    case Fault::abandoned: return probe::FaultKind::spurious;
    case Fault::minor: return probe::FaultKind::minor;
    case Fault::major: return probe::FaultKind::major;
    case Fault::cow: return probe::FaultKind::cow;
    default: return probe::FaultKind::segv;
  }
}

std::optional<Access> access_to_populate(const Region& region, Access purpose) {
  if (region.protection.allows(purpose) && !region.shared) return purpose;
  if (region.protection.allows(Access::load)) return Access::load;
  if (region.protection.allows(Access::fetch)) return Access::fetch;
  return std::nullopt;
}

}  // namespace

Fault handle_fault(VirtAddr address, Access access) {
  report(Event::fault_begin, address.value);
  for (uint64_t turns = settings.fault_overhead / 2; turns != 0; --turns) asm volatile("");
  Fault fault = Resolver(*current_space(), address, access, true).run();
  report(Event::fault_end, static_cast<uint64_t>(kind_of(fault)));
  if (fault == Fault::major) ++current->spent.major_faults;
  if (fault == Fault::minor || fault == Fault::cow) ++current->spent.minor_faults;
  return fault;
}

Fault populate(VirtAddr begin, VirtAddr end, Access purpose) {
  AddressSpace& space = *current_space();
  while (begin < end) {
    const Region* region = space.next_region(begin);
    if (region == nullptr || region->begin >= end) break;
    std::optional<Access> access = access_to_populate(*region, purpose);
    if (!access || region->direct()) {
      begin = region->end;
      continue;
    }
    begin = std::max(begin, region->begin);
    if (Fault fault = Resolver(space, begin, *access, false).run(); !resolved(fault)) return fault;
    begin += page_size;
  }
  return Fault::minor;
}

}  // namespace faultline::kernel
