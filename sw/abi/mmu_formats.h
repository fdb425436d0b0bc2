// The page-table formats, as both the MMU and the kernel read them.
#pragma once

#include <cstdint>

namespace faultline {

// A page-table entry, laid out as in Sv39. Every format uses it; a 4-byte entry is its low half.
struct Pte {
  static constexpr uint64_t v = 1 << 0;
  static constexpr uint64_t r = 1 << 1;
  static constexpr uint64_t w = 1 << 2;
  static constexpr uint64_t x = 1 << 3;
  static constexpr uint64_t u = 1 << 4;
  static constexpr uint64_t g = 1 << 5;
  static constexpr uint64_t a = 1 << 6;
  static constexpr uint64_t d = 1 << 7;
  static constexpr unsigned ppn_shift = 10;
  static constexpr uint64_t ppn_mask = ((uint64_t{1} << 44) - 1) << ppn_shift;
  static constexpr uint64_t reserved = uint64_t{0x27f} << 54;  // With N: there is no Svnapot.
  static constexpr uint64_t pbmt_nc = uint64_t{1} << 61;
  static constexpr uint64_t pbmt = uint64_t{3} << 61;

  uint64_t bits = 0;

  static constexpr Pte of(uint64_t ppn, uint64_t flags) { return {ppn << ppn_shift | flags}; }
  constexpr bool has(uint64_t flags) const { return (bits & flags) == flags; }
  constexpr bool has_any(uint64_t flags) const { return (bits & flags) != 0; }
  constexpr bool valid() const { return has(v); }
  constexpr bool leaf() const { return has_any(r | w | x); }
  // In pages of the format's size.
  constexpr uint64_t ppn() const { return (bits & ppn_mask) >> ppn_shift; }
  friend constexpr bool operator==(Pte, Pte) = default;
};

// Modes 14 and 15 are the two that RISC-V leaves for custom use.
enum class SatpMode : uint8_t { bare = 0, sv39 = 8, sv48 = 9, sv57 = 10, radix = 14, hashed = 15 };

struct Satp {
  static constexpr unsigned asid_shift = 44;
  static constexpr unsigned mode_shift = 60;

  SatpMode mode = SatpMode::bare;
  uint64_t asid = 0;
  uint64_t ppn = 0;  // The root table; in hashed mode, the number of the address space.

  constexpr uint64_t pack() const {
    return static_cast<uint64_t>(mode) << mode_shift | asid << asid_shift | ppn;
  }
  static constexpr Satp unpack(uint64_t bits) {
    return {static_cast<SatpMode>(bits >> mode_shift), bits >> asid_shift & 0xffff,
            bits & ((uint64_t{1} << asid_shift) - 1)};
  }
};

// In the custom modes, S-mode reaches physical address p at direct_window + p, past TLB and tables.
constexpr uint64_t direct_window = 0xffff'ffc0'0000'0000;

// How a radix table splits an address. Level 0 holds the leaves of the smallest pages.
struct RadixGeometry {
  static constexpr unsigned max_levels = 8;

  uint8_t levels = 0;
  uint8_t entry_size = 8;
  // An entry at level i covers 2^shift[i] bytes, and the whole space is 2^shift[levels].
  uint8_t shift[max_levels + 1] = {};
  uint64_t last_index[max_levels] = {};

  // `level_bits` has a byte for each level, level 0's lowest.
  static constexpr RadixGeometry of(unsigned page_bits, uint64_t level_bits,
                                    unsigned entry_size = 8) {
    RadixGeometry geometry;
    geometry.entry_size = entry_size;
    geometry.shift[0] = page_bits;
    for (; level_bits != 0; level_bits >>= 8, ++geometry.levels) {
      geometry.last_index[geometry.levels] = (uint64_t{1} << (level_bits & 0xff)) - 1;
      geometry.shift[geometry.levels + 1] = geometry.shift[geometry.levels] + (level_bits & 0xff);
    }
    return geometry;
  }
  // Sv39, Sv48 and Sv57 have 3, 4 and 5 levels.
  static constexpr RadixGeometry standard(unsigned levels) {
    return of(12, 0x09'0909'0909 >> 8 * (5 - levels));
  }

  constexpr unsigned page_bits() const { return shift[0]; }
  constexpr unsigned address_bits() const { return shift[levels]; }
  constexpr uint64_t entries(unsigned level) const { return last_index[level] + 1; }
  constexpr uint64_t index(uint64_t address, unsigned level) const {
    return address >> shift[level] & last_index[level];
  }
};

// An entry of the hashed table. The table is an array of them, and each heads a chain.
struct HashedEntry {
  static constexpr unsigned address_bits = 48;
  static constexpr unsigned space_bits = 24;

  uint64_t tag;      // 0 when the entry is empty.
  Pte pte;           // Always a leaf, of the smallest size.
  uint64_t next;     // The physical address of the next in the chain, or 0.
  uint32_t earlier;  // These two are free for a kernel's own use.
  uint32_t later;

  constexpr uint64_t page() const { return tag >> (space_bits + 1); }
  static constexpr uint64_t tag_of(uint64_t space, uint64_t page) {
    return (page << space_bits | (space & ((uint64_t{1} << space_bits) - 1))) << 1 | 1;
  }
  // Neighbouring pages get neighbouring buckets, from a place that depends on the address space.
  static constexpr uint64_t bucket_of(uint64_t space, uint64_t page, unsigned bucket_bits) {
    return (page ^ page >> bucket_bits ^ space * 0x9e37'79b1) & ((uint64_t{1} << bucket_bits) - 1);
  }
};

}  // namespace faultline
