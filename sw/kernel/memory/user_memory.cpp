#include "sw/kernel/memory/user_memory.h"

#include <algorithm>

#include "sw/kernel/memory/fault.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

template <class Use>
bool for_each_piece(VirtAddr address, size_t bytes, Access access, Use use) {
  for (size_t done = 0; done < bytes;) {
    uint8_t* piece = reach_user_byte(address + done, access);
    if (piece == nullptr) return false;
    size_t length = std::min(bytes - done, page_size - (address + done).page_offset());
    use(piece, done, length);
    done += length;
  }
  return true;
}

}  // namespace

uint8_t* reach_mapped_user_byte(VirtAddr address, Access access) {
  AddressSpace& space = *current_space();
  const Region* region = space.find(address);
  if (region == nullptr || !region->protection.allows(access)) return nullptr;
  if (region->direct()) return pointer_to(region->segment->memory + (address - region->begin));

  Page* page = space.page_at(address);
  if (page == nullptr || page->frame == nullptr) return nullptr;
  Frame& frame = *page->frame;
  bool writes = access == Access::store;
  if (writes && (frame.in_transfer() || space.copies_on_write(*region, *page))) return nullptr;
  if (find_mapping(frame, space, address.page_start()) == nullptr) return nullptr;
  note_usage(frame, {.referenced = true, .modified = writes});
  reclaim::touched(frame, writes);
  return frame.bytes() + address.page_offset();
}

uint8_t* reach_user_byte(VirtAddr address, Access access) {
  for (;;) {
    if (uint8_t* byte = reach_mapped_user_byte(address, access)) return byte;
    // A bad pointer is an error of the call, and no fault.
    const Region* region = current_space()->find(address);
    bool allowed = region != nullptr ? region->protection.allows(access)
                                     : current_space()->stack_may_reach(address);
    if (!allowed || !resolved(handle_fault(address, access))) return nullptr;
  }
}

bool copy_from_user(void* to, VirtAddr from, size_t bytes) {
  return for_each_piece(from, bytes, Access::load, [to](uint8_t* piece, size_t done, size_t n) {
    __builtin_memcpy(static_cast<uint8_t*>(to) + done, piece, n);
  });
}

bool copy_to_user(VirtAddr to, const void* from, size_t bytes) {
  return for_each_piece(to, bytes, Access::store, [from](uint8_t* piece, size_t done, size_t n) {
    __builtin_memcpy(piece, static_cast<const uint8_t*>(from) + done, n);
  });
}

bool zero_user_bytes(VirtAddr address, size_t bytes) {
  return for_each_piece(address, bytes, Access::store,
                        [](uint8_t* piece, size_t, size_t n) { __builtin_memset(piece, 0, n); });
}

int append_user_string(Text& text, VirtAddr address, size_t limit) {
  for (;;) {
    const auto* piece = reinterpret_cast<char*>(reach_user_byte(address, Access::load));
    if (piece == nullptr) return -EFAULT;
    size_t length = page_size - address.page_offset();
    const auto* zero = static_cast<const char*>(__builtin_memchr(piece, 0, length));
    if (zero != nullptr) length = zero - piece + 1;
    if (text.size() + length > limit) return -ENAMETOOLONG;
    if (!text.append(piece, length)) return -ENOMEM;
    if (zero != nullptr) return 0;
    address += length;
  }
}

}  // namespace faultline::kernel
