// What sw/kernel/reclaim and sw/kernel/tables need to know of an address space.
#pragma once

#include "sw/kernel/memory/page.h"

namespace faultline::kernel {

reclaim::SpaceRecord& record_of(AddressSpace& space);
uint32_t pid_of(const AddressSpace& space);
// How long its threads have run, up to now.
Nanoseconds virtual_time(const AddressSpace& space);
// The size of its accessible regions.
uint64_t size_in_pages(const AddressSpace& space);
// That of the running thread; null in a kernel thread.
AddressSpace* current_space();

// The frame that holds the page at `address`, mapped or not; null if the page is not resident.
Frame* resident_frame(AddressSpace& space, VirtAddr address);

// Whether the page at `address` is on the disk and in no frame.
bool on_disk_only(AddressSpace& space, VirtAddr address);
// Starts reading such a page into an available frame, which is admitted but not mapped. Never
// sleeps or evicts; null if it cannot.
Frame* prefetch(AddressSpace& space, VirtAddr address);

// For system calls. Both may fault and sleep, and are false for a bad address.
bool copy_from_user(void* to, VirtAddr from, size_t bytes);
bool copy_to_user(VirtAddr to, const void* from, size_t bytes);

}  // namespace faultline::kernel
