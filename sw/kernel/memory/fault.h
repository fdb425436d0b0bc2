// Page faults: from an address and a kind of access to a page-table entry that allows it.
#pragma once

#include "sw/kernel/memory/address_space.h"

namespace faultline::kernel {

enum class Fault : uint8_t {
  spurious,  // The table allowed it already: R or M had to be set, or a TLB entry was stale.
  minor,
  major,
  cow,
  unmapped,
  forbidden,
  past_end,    // Of the file.
  unreadable,  // The disk has failed.
  abandoned,   // The thread has been killed meanwhile.
};

constexpr bool resolved(Fault fault) { return fault <= Fault::cow; }

// A fault of the running thread, which is counted and shown. May sleep, but never after it has made
// the entry.
Fault handle_fault(VirtAddr address, Access access);

// Makes the accessible pages of a range resident, as mlock does. These are not faults. Sleeps, and
// stops at the first page that it cannot have. For `Access::store` a private, writable page is
// written, so that a later store need not copy it.
Fault populate(VirtAddr begin, VirtAddr end, Access purpose = Access::store);

}  // namespace faultline::kernel
