// The kernel's one page-table interface, over every format that the MMU knows.
//
// A table holds the translations of resident pages and nothing else: no software state lives in an
// entry, so a format need not have room for any. Tables are made on demand and freed when they
// empty. Every call does its own fencing, and none sleeps.
//
// The kernel sees physical address p at direct_map + p: through global gigapages under Sv39, Sv48
// and Sv57, and through the MMU's direct window in its custom modes. It boots under Sv39, which
// every configuration has.
#pragma once

#include <cstdint>

#include "sw/abi/mmu_settings.h"
#include "sw/kernel/base/types.h"

namespace faultline::kernel {

// At least one is set. Write implies read.
struct Rights {
  bool read = false;
  bool write = false;
  bool execute = false;
};

// The R and M bits.
struct Usage {
  bool referenced = false;
  bool modified = false;
};

struct Mapping {
  VirtAddr page;   // Where the page, or the whole superpage, starts.
  PhysAddr frame;  // Where its first frame starts.
  Rights rights;
  Usage usage;        // Set what the faulting access implies, and its retry need not.
  uint8_t order = 0;  // It covers 2^order pages: 0 or superpage_order().
};

class PageTable {
 public:
  // Null when memory runs out.
  static PageTable* create();
  // Everything must have been unmapped. It may be the active one.
  virtual ~PageTable() = default;

  // Makes this the table that user mode runs under. It costs nothing if it already is.
  virtual void activate() = 0;

  // Adds a mapping, or replaces one of the same page and order. False, with nothing changed, when
  // there is no memory for a table, or when smaller pages are mapped where a superpage should go.
  virtual bool map(const Mapping& mapping) = 0;

  // These act on the page or whole superpage that holds `address`, and do nothing if none does.
  // Returns the bits that it had.
  virtual Usage unmap(VirtAddr address) = 0;
  virtual void protect(VirtAddr address, Rights rights) = 0;
  // Returns both bits, and clears those that are set in `which`.
  virtual Usage take_usage(VirtAddr address, Usage which) = 0;
  // Turns a superpage into pages with its rights and bits. False when there is no memory for it.
  virtual bool split(VirtAddr address) = 0;

  // The first step for a page fault of an access that needs `needed`. True when the table allows
  // the access, so that it only has to be retried: this has set R and M, where that is the kernel's
  // job, or dropped a stale TLB entry.
  virtual bool mend(VirtAddr address, Rights needed) = 0;
  // The same as the last step of a fault that needed more, so it is no kernel.ad_faults.
  virtual bool mark(VirtAddr address, Rights needed) = 0;
};

namespace tables {

// Leaves the boot table for the configured format. Call it once, when the heap and the buddy
// allocator work and stvec is set: under software refill it puts its handler in front of that
// vector, so stvec must not be written again.
void start(const MmuSettings& settings, PhysAddr dram_begin, PhysAddr dram_end);

// User addresses lie below this; it is 2^38 unless the format's space is smaller.
VirtAddr user_limit();
// A superpage is 2^order pages. 0 when the format has none.
unsigned superpage_order();

}  // namespace tables

}  // namespace faultline::kernel
