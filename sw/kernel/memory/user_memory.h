// The kernel's access to the running process's memory. It may fault, and so sleep.
#pragma once

#include <cerrno>

#include "sw/kernel/base/vector.h"
#include "sw/kernel/memory/space_view.h"

namespace faultline::kernel {

// A pointer that a system call was given.
template <class T>
struct UserPointer {
  VirtAddr address;

  explicit operator bool() const { return address.value != 0; }
  UserPointer operator+(uint64_t items) const { return {address + items * sizeof(T)}; }
  [[nodiscard]] bool read(T& value) const { return copy_from_user(&value, address, sizeof(T)); }
  [[nodiscard]] bool write(const T& value) const {
    return copy_to_user(address, &value, sizeof(T));
  }
  // 0 or -EFAULT.
  int give(const T& value) const { return write(value) ? 0 : -EFAULT; }
  int give_if_wanted(const T& value) const { return *this ? give(value) : 0; }
};

// Where the byte at `address` is, until the next sleep or eviction; null for a bad address. The
// rest of its page follows. The page counts as referenced and, for a store, as modified.
uint8_t* reach_user_byte(VirtAddr address, Access access);
// The same, but null too if that would take a fault.
uint8_t* reach_mapped_user_byte(VirtAddr address, Access access);

[[nodiscard]] bool zero_user_bytes(VirtAddr address, size_t bytes);

// Adds a string and its final zero to `text`. 0, -EFAULT, -ENOMEM, or -ENAMETOOLONG if `text` would
// grow beyond `limit`.
int append_user_string(Text& text, VirtAddr address, size_t limit);

}  // namespace faultline::kernel
