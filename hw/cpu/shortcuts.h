// Host-side shortcuts past the modelled first-level TLB and cache, one for each recently used line.
//
// A shortcut exists only while an access to its line would hit in both and change nothing but their
// times of last use and the line's dirty bit. It sets those itself; hw/core/anchor.h says why that
// is exact.
#pragma once

#include <array>
#include <vector>

#include "hw/core/anchor.h"
#include "hw/core/types.h"
#include "hw/memory/line_anchor.h"

namespace faultline {

struct alignas(line_size) Shortcut {
  static constexpr unsigned for_reading = 0;
  static constexpr unsigned for_writing = 1;

  // The tag that an access matches only if it is also aligned, and so within the line.
  template <class T>
  static constexpr uint64_t tag_of(uint64_t address) {
    return address & ~(line_size - sizeof(T));
  }

  uint8_t* host(uint64_t address) const { return reinterpret_cast<uint8_t*>(address + to_host); }
  void stamp(uint64_t use) const {
    tlb_entry->stamp(use);
    cache_line->last_use = use;
  }

  uint64_t tags[2] = {Tie::no_tag, Tie::no_tag};  // The line's virtual address.
  uint64_t to_host = 0;
  Anchor* tlb_entry = nullptr;
  LineAnchor* cache_line = nullptr;
  PhysAddr physical;
  bool listed = false;
};

class Shortcuts {
 public:
  static constexpr size_t count = 1024;
  // Higher bits of an address are folded onto it, so that arrays which lie a power of two apart
  // do not share their shortcuts. The masked result is the shortcut's offset in the table.
  static constexpr unsigned fold = 10;
  static constexpr uint32_t index_mask = (count - 1) * sizeof(Shortcut);

  Shortcut& at(uint64_t address) { return shortcuts_[index_of(address)]; }

  // `physical` and `host` are those of `address`, anywhere in the line.
  [[gnu::always_inline]] void open(VirtAddr address, PhysAddr physical, const uint8_t* host,
                                   Anchor& tlb_entry, LineAnchor& cache_line, bool writable) {
    const size_t index = index_of(address.value);
    const uint64_t offset = address.value % line_size;
    Shortcut& shortcut = shortcuts_[index];
    cache_line.lend_to(shortcut.tags);
    shortcut.tags[Shortcut::for_reading] = address.value - offset;
    shortcut.tags[Shortcut::for_writing] = writable ? address.value - offset : Tie::no_tag;
    shortcut.to_host = reinterpret_cast<uint64_t>(host) - address.value;
    shortcut.tlb_entry = &tlb_entry;
    shortcut.cache_line = &cache_line;
    shortcut.physical = PhysAddr{physical.value - offset};

    ties_[index].hold(tlb_entry);
    if (!shortcut.listed) [[unlikely]]
      list(index);
  }

  // Takes time in proportion to the shortcuts opened since the last call.
  void close_all() {
    for (const uint32_t index : used_) {
      shortcuts_[index].tags[0] = shortcuts_[index].tags[1] = Tie::no_tag;
      shortcuts_[index].listed = false;
    }
    used_.clear();
  }

 private:
  [[gnu::noinline]] void list(size_t index) {
    shortcuts_[index].listed = true;
    ties_[index].guard(shortcuts_[index].tags);
    used_.push_back(static_cast<uint32_t>(index));
  }

  static size_t index_of(uint64_t address) {
    return (address ^ address >> fold) / line_size % count;
  }

  std::array<Shortcut, count> shortcuts_;
  std::array<Tie, count> ties_;  // To their TLB entries.
  std::vector<uint32_t> used_;
};

}  // namespace faultline
