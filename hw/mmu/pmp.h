// Physical memory protection: 16 entries with a grain of 64 bytes, so all of a line is alike.
// A check takes no time. Left out: Smepmp.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "hw/core/types.h"

namespace faultline {

class Pmp {
 public:
  // A quick test for the usual set-ups, in which one entry allows everything that is left.
  bool plainly_open(PhysAddr address) const { return address - open_.base < open_.size; }

  // Addresses at which everything is allowed; not always all of them.
  PhysRange open_range(Privilege privilege) const {
    const bool unhindered = privilege == Privilege::machine && region_count_ == 0;
    return unhindered ? PhysRange{PhysAddr{}, UINT64_MAX} : open_;
  }

  // For an access within one line. The lowest entry that matches decides.
  bool allows(PhysAddr address, Access kind, Privilege privilege) const {
    if (plainly_open(address)) [[likely]] {
      return true;
    }
    const bool machine = privilege == Privilege::machine;
    for (unsigned i = 0; i < region_count_; ++i) {
      const Region& region = regions_[i];
      if (address - region.range.base >= region.range.size) continue;
      constexpr uint8_t needs[] = {x, r, w};
      return (region.config & needs[static_cast<unsigned>(kind)]) != 0 ||
             (machine && (region.config & locked) == 0);
    }
    return machine;
  }

  std::optional<uint64_t> read_csr(unsigned number) const {
    if (number - pmpaddr0 < 64) return number - pmpaddr0 < entries ? address(number - pmpaddr0) : 0;
    if (number - pmpcfg0 >= 16 || number % 2 != 0) return std::nullopt;
    const unsigned first = (number - pmpcfg0) * 4;
    uint64_t value = 0;
    for (unsigned i = 0; i < 8 && first + i < entries; ++i) {
      value |= uint64_t{configs_[first + i]} << 8 * i;
    }
    return value;
  }

  // False when the CSR is not one of PMP's.
  bool write_csr(unsigned number, uint64_t value) {
    if (!read_csr(number)) return false;
    if (number >= pmpaddr0) {
      write_address(number - pmpaddr0, value);
    } else {
      for (unsigned i = 0; i < 8; ++i) write_config((number - pmpcfg0) * 4 + i, value >> 8 * i);
    }
    decode();
    return true;
  }

 private:
  static constexpr unsigned entries = 16;
  static constexpr unsigned pmpcfg0 = 0x3a0;
  static constexpr unsigned pmpaddr0 = 0x3b0;
  static constexpr uint8_t r = 1;
  static constexpr uint8_t w = 2;
  static constexpr uint8_t x = 4;
  static constexpr uint8_t locked = 0x80;
  static constexpr uint8_t matching = 0x18;
  static constexpr uint8_t tor = 0x08;
  static constexpr uint8_t na4 = 0x10;
  static constexpr uint8_t napot = 0x18;
  // The bits of a pmpaddr that lie within the grain.
  static constexpr uint64_t within_grain = line_size / 4 - 1;

  struct Region {
    PhysRange range;
    uint8_t config = 0;
  };

  uint8_t mode(unsigned entry) const { return configs_[entry] & matching; }
  bool is_locked(unsigned entry) const { return (configs_[entry] & locked) != 0; }

  uint64_t address(unsigned entry) const {
    return mode(entry) == napot ? addresses_[entry] | within_grain >> 1
                                : addresses_[entry] & ~within_grain;
  }

  void write_address(unsigned entry, uint64_t value) {
    if (entry >= entries || is_locked(entry)) return;
    if (entry + 1 < entries && is_locked(entry + 1) && mode(entry + 1) == tor) return;
    addresses_[entry] = value & ((uint64_t{1} << 54) - 1);
  }

  // NA4 is finer than the grain and becomes NAPOT; W without R is reserved and loses its W.
  void write_config(unsigned entry, uint8_t value) {
    if (entry >= entries || is_locked(entry)) return;
    value &= locked | matching | r | w | x;
    if ((value & matching) == na4) value |= napot;
    if ((value & r) == 0) value &= ~w;
    configs_[entry] = value;
  }

  PhysRange range(unsigned entry) const {
    const uint64_t word = address(entry);
    if (mode(entry) == napot) {
      const uint64_t mask = word ^ (word + 1);
      return {PhysAddr{(word & ~mask) * 4}, (mask + 1) * 4};
    }
    const uint64_t bottom = entry == 0 ? 0 : addresses_[entry - 1] & ~within_grain;
    if (mode(entry) != tor || word <= bottom) return {};
    return {PhysAddr{bottom * 4}, (word - bottom) * 4};
  }

  void decode() {
    region_count_ = 0;
    for (unsigned entry = 0; entry < entries; ++entry) {
      if (range(entry).size != 0) regions_[region_count_++] = {range(entry), configs_[entry]};
    }
    open_ = find_open();
  }

  // The first region that allows everything, less those before it: of two pieces, the one with
  // more room for DRAM.
  PhysRange find_open() const {
    unsigned first = 0;
    while (first < region_count_ && (~regions_[first].config & (r | w | x)) != 0) ++first;
    if (first == region_count_) return {};
    PhysRange open = regions_[first].range;
    for (unsigned i = 0; i < first; ++i) {
      const PhysRange hole = regions_[i].range;
      if (!hole.overlaps(open)) continue;
      const PhysRange below{open.base, std::max(hole.base, open.base) - open.base};
      const PhysRange above{hole.end(), std::max(open.end(), hole.end()) - hole.end()};
      open = room_for_dram(below) > room_for_dram(above) ? below : above;
    }
    return open;
  }

  static uint64_t room_for_dram(PhysRange range) {
    return std::max(range.end(), dram_base) - std::max(range.base, dram_base);
  }

  PhysRange open_;
  unsigned region_count_ = 0;
  std::array<Region, entries> regions_{};  // The entries that match anything, in order.
  std::array<uint8_t, entries> configs_{};
  std::array<uint64_t, entries> addresses_{};
};

}  // namespace faultline
