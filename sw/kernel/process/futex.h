// Futexes. One in a shared mapping is known by its place in the store, any other by its address.
#pragma once

#include "sw/kernel/base/types.h"

namespace faultline::kernel {

constexpr uint32_t any_futex_bits = ~uint32_t{0};

// 0 when woken, or a negative errno.
int wait_on_futex(VirtAddr address, uint32_t expected, Nanoseconds deadline, uint32_t bits);
// These return how many threads they woke or moved.
int wake_futex(VirtAddr address, int most, uint32_t bits = any_futex_bits);
int move_futex_waiters(VirtAddr from, VirtAddr to, int most);

}  // namespace faultline::kernel
