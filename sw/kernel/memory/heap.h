// The kernel's own memory. Nothing here sleeps or evicts: when memory is short the result is null,
// that of `new` too. A caller that can sleep then calls recover_memory() of pager.h and tries
// again.
#pragma once

#include <new>

#include "sw/kernel/base/types.h"

namespace faultline::kernel {

// Not zeroed. Physically contiguous, and aligned to `bytes` if that is a power of two of at least a
// page, otherwise to 16. It must be released with the same size; `new` and `delete` do this.
void* allocate(size_t bytes);
void release(void* memory, size_t bytes);
void* allocate_zeroed(size_t bytes);

// All memory in use, frames from the buddy allocator included. What this gains between boot and
// shutdown has leaked.
uint64_t allocated_bytes();
// Whether the heap holds half of DRAM. Threads, pipes and files are then refused, so that one
// program cannot take what the others need to finish.
bool heap_is_crowded();

}  // namespace faultline::kernel
