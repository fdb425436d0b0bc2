// A range of an address space whose pages are all treated alike.
#pragma once

#include "sw/kernel/memory/store.h"

namespace faultline::kernel {

// Contiguous memory that a segment register maps, past the page table. Whatever a segment cannot do
// (fork, a change to a part) detaches it; it then only supplies each page's first contents.
struct DirectSegment : Counted {
  DirectSegment(VirtAddr begin, uint64_t size, PhysAddr memory)
      : begin(begin), size(size), memory(memory) {}
  ~DirectSegment();

  VirtAddr begin;
  uint64_t size;
  PhysAddr memory;
  bool attached = true;
};

enum class HugeAdvice : uint8_t { none, wanted, unwanted };
enum class Role : uint8_t { other, heap, stack };

struct Region {
  VirtAddr begin;
  VirtAddr end;
  Protection protection;
  Ref<Store> store = {};  // Null for private anonymous memory.
  Ref<DirectSegment> segment = {};
  uint64_t first_index = 0;  // Of its first page, in the store or segment.
  bool shared = false;       // Writes go to the store. Otherwise they go to copies.
  bool may_write = true;     // False if it shares a file that was opened for reading.
  bool locked = false;
  bool inherited = true;  // By a forked child.
  // The page holds both text and data, and glibc's RELRO must not stop the text from running.
  bool stays_executable = false;
  HugeAdvice huge_advice = HugeAdvice::none;
  Role role = Role::other;
  Block home = no_block;  // The first of its slots under static swap.

  uint64_t size() const { return end - begin; }
  uint64_t pages() const { return size() >> page_shift; }
  bool contains(VirtAddr address) const { return address >= begin && address < end; }
  uint64_t index_of(VirtAddr address) const {
    return first_index + ((address - begin) >> page_shift);
  }
  Block home_of(VirtAddr address) const {
    return home == no_block ? no_block : home + ((address - begin) >> page_shift);
  }
  bool direct() const { return segment && segment->attached; }

  // Whether `next` goes on where this ends, as far as a program can tell.
  bool continued_by(const Region& next) const {
    return end == next.begin && protection == next.protection && store.get() == next.store.get() &&
           (!store || index_of(end) == next.first_index) && shared == next.shared &&
           may_write == next.may_write && locked == next.locked && inherited == next.inherited &&
           stays_executable == next.stays_executable && huge_advice == next.huge_advice &&
           role == next.role;
  }
};

}  // namespace faultline::kernel
