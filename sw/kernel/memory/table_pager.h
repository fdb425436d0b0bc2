// kernel.page_out_tables: pages out the parts of page maps that describe nothing resident.
//
// The MMU's own tables are freed as soon as they map nothing. What a swapped-out page still costs
// is its record in the page map, which says where in swap it is. A table is the records of 64
// neighbouring pages. While it is out, the page map has no page in its range.
#pragma once

#include "sw/kernel/base/sparse_array.h"

namespace faultline::kernel {

class AddressSpace;

// Those of one address space that are in swap.
class SwappedTables {
 public:
  SwappedTables() = default;
  // Reads them, to free the slots that they name, and so may sleep.
  ~SwappedTables();

  bool any_in(VirtAddr begin, VirtAddr end) const { return out_.size() != 0 && search(begin, end); }
  bool covers(VirtAddr address) const { return any_in(address, address.page_start() + page_size); }
  // How many slots they name.
  uint64_t slots() const;
  // Sleeps until none is out in the range. False if the process has been killed instead.
  bool bring_in(AddressSpace& space, VirtAddr begin, VirtAddr end);

 private:
  friend class TablePager;

  bool search(VirtAddr begin, VirtAddr end) const;

  SparseWords out_;  // Each table's slot, and above it how many slots the table names.
  unsigned readers_ = 0;
};

void start_table_pager();
// The pager looks for tables after every so many evictions.
void note_eviction();

}  // namespace faultline::kernel
