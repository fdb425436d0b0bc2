// A process's memory, in three layers. Regions say what may be where. The page map says which Page
// is at each address that has been touched, resident or not. The page table holds translations of
// resident pages only, and any of them may be dropped at any time.
//
// Ranges are whole pages. No function here sleeps but the destructor, and one that fails, for want
// of memory or of a table that is in swap, has changed nothing that a program can see.
#pragma once

#include <span>

#include "sw/kernel/memory/region.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/memory/table_pager.h"

namespace faultline::kernel {

class AddressSpace : public Counted {
 public:
  static constexpr size_t most_regions = 65530;
  static constexpr VirtAddr lowest_address{0x10000};

  static Ref<AddressSpace> create(uint32_t pid);
  ~AddressSpace();
  // A copy for a child, which shares every page until one of them writes it.
  Ref<AddressSpace> fork(uint32_t child_pid);

  // From the top: a page for returning from signal handlers, the stack, and then mmap's regions.
  static VirtAddr signal_return_page();
  static VirtAddr stack_top();
  static VirtAddr stack_bottom();
  // How far down the running process's RLIMIT_STACK lets its stack go.
  static VirtAddr stack_floor();
  static bool valid_range(VirtAddr begin, uint64_t size);

  std::span<Region> regions() const { return {regions_.begin(), regions_.size()}; }
  std::span<Region> overlapping(VirtAddr begin, VirtAddr end) const;
  Region* find(VirtAddr address) const {
    if (recent_ < regions_.size() && regions_[recent_].contains(address)) return &regions_[recent_];
    return search(address);
  }
  // The first region that ends above `address`, if any.
  Region* next_region(VirtAddr address) const;
  // How far regions reach from `begin` without a hole, up to `end`.
  VirtAddr mapped_until(VirtAddr begin, VirtAddr end) const;
  // The highest free range; null if there is none.
  VirtAddr find_free(uint64_t size, uint64_t alignment) const;

  // Replaces whatever was there.
  [[nodiscard]] bool map(Region region);
  // The same for private anonymous memory, which gets a direct segment if it can.
  [[nodiscard]] bool map_directly(Region region);
  [[nodiscard]] bool unmap(VirtAddr begin, VirtAddr end);
  // Moves the regions in a range, and their pages, to a free one.
  [[nodiscard]] bool move(VirtAddr begin, VirtAddr end, VirtAddr to);
  // Forgets the pages, so that the range reads as if it had just been mapped.
  [[nodiscard]] bool discard(VirtAddr begin, VirtAddr end);
  // Calls change(Region&) for the regions in a range, and brings its resident pages into line.
  template <class Change>
  [[nodiscard]] bool alter(VirtAddr begin, VirtAddr end, Change change) {
    if (!isolate(begin, end)) return false;
    for (Region& region : overlapping(begin, end)) {
      Protection before = region.protection;
      change(region);
      altered(region, before);
    }
    merge(begin, end);
    return true;
  }
  // Whether the stack could grow down to `address`, and makes it so.
  bool stack_may_reach(VirtAddr address) const;
  [[nodiscard]] bool grow_stack(VirtAddr address);

  PageTable& table() const { return *table_; }
  Page* page_at(VirtAddr address) const { return pages_.get(address.page_number()); }
  // The address of the first page in a range, or `end`.
  VirtAddr next_page(VirtAddr begin, VirtAddr end) const {
    return VirtAddr::of_page(pages_.next(begin.page_number(), end.page_number()));
  }
  uint64_t touched_pages() const { return pages_.size(); }
  // The page for `address`, from the region's store or new, if there was none. Null without memory.
  Page* provide_page(const Region& region, VirtAddr address);
  // Takes over the caller's hold on `page`.
  [[nodiscard]] bool set_page(VirtAddr address, Page& page);
  void drop_pages(VirtAddr begin, VirtAddr end);
  template <class Visit>
  void for_each_page(VirtAddr begin, VirtAddr end, Visit visit) const {
    pages_.for_each(begin.page_number(), end.page_number(),
                    [&](uint64_t number, Page& page) { visit(VirtAddr::of_page(number), page); });
  }

  static bool copies_on_write(const Region& region, const Page& page) {
    return page.in_store ? !region.shared : page.holders > 1;
  }
  // What a page-table entry for the frame may allow now.
  static Rights rights_for(const Region& region, Frame& frame);
  // Enters a resident page in the page table.
  [[nodiscard]] bool enter(const Region& region, Frame& frame, VirtAddr address, Usage usage);
  // Corrects the rights of an entry.
  void refresh(Frame& frame, VirtAddr address);

  void count_mapped(uint64_t pages) {
    mapped_pages += pages;
    if (mapped_pages > peak_mapped) peak_mapped = mapped_pages;
  }

  uint32_t pid;
  uint64_t mapped_pages = 0;
  uint64_t peak_mapped = 0;
  VirtAddr heap_start;
  VirtAddr heap_end;  // The break; not rounded.
  bool locks_future = false;
  Nanoseconds run_time = 0;  // Up to the latest context switch.
  reclaim::SpaceRecord record = {};
  SwappedTables swapped_tables;
  // The range for which a change has just been refused, because a table in it is in swap.
  VirtAddr awaited_begin;
  VirtAddr awaited_end;

 private:
  explicit AddressSpace(uint32_t pid) : pid(pid) {}

  Region* search(VirtAddr address) const;
  bool has_tables(VirtAddr begin, VirtAddr end);
  bool make_room_for_regions(size_t more);
  void split(VirtAddr address);
  bool isolate(VirtAddr begin, VirtAddr end);
  void merge(VirtAddr begin, VirtAddr end);
  bool make_way_for(const Region& region);
  void insert(Region region);
  void remove_regions(VirtAddr begin, VirtAddr end);
  void altered(Region& region, Protection before);
  void reenter(Frame& frame, VirtAddr from, VirtAddr to);
  bool share_pages(const Region& region, AddressSpace& child);
  void detach_segment(const Region& region);
  static void reserve_home(Region& region);

  PageTable* table_ = nullptr;
  Vector<Region> regions_;  // In order.
  mutable size_t recent_ = 0;
  SparseArray<Page> pages_;
};

}  // namespace faultline::kernel
