// The pager's quick way through one load or store that nobody watches and nothing hinders: a hit in
// either TLB, or a walk to a 4 KiB page of Sv39, Sv48 or Sv57.
//
// It looks before it acts. Only when all that it has found is plain does it take the time, counts
// and fills that Pager::translate() would, and so it never has to fault, set A or D, or go back.
// radix_walker.h is the walk to read; this one only has to agree with it.
#pragma once

#include <cstring>

#include "hw/mmu/pager.h"
#include "hw/mmu/radix_walker.h"

namespace faultline {

// `Memory` has reaches(), host() and time_table_read(). What it reaches, PMP allows. `cached` is
// Pager::has_walk_cache().
template <Access kind, bool cached, class Memory>
class DirectPager {
 public:
  // The pager must allow it.
  DirectPager(Pager& pager, Memory memory, VirtAddr address, Privilege privilege, Cycles now)
      : pager_(pager),
        first_(pager.first_level(kind)),
        memory_(memory),
        address_(address),
        privilege_(privilege),
        now_(now) {}

  // False, with nothing changed, unless the translation has an anchor and `Memory` reaches it.
  bool translate() {
    if (!pager_.in_space(address_)) return false;
    now_ += first_.latency();
    if (const TlbHit hit = find(first_); hit.entry != nullptr) return serve_from_first(hit);
    const Cycles missed = now_;
    if (!serve_miss()) return false;
    pager_.miss_time_ += now_ - missed;
    return true;
  }

  const Translation& translation() const { return translation_; }
  Cycles now() const { return now_; }

 private:
  static constexpr RadixGeometry standard = RadixGeometry::standard(5);
  static constexpr unsigned page_bits = standard.page_bits();

  TlbHit find(const TlbLevel& level) const {
    return level.contents().find_likely<page_bits>(address_, pager_.regime_.asid);
  }

  bool accept(const TlbEntry& entry) {
    translation_ = pager_.through(entry, address_, nullptr);
    return plainly_allows(entry.pte, kind, privilege_) && memory_.reaches(translation_.address);
  }

  bool serve_from_first(TlbHit hit) {
    if (!accept(*hit.entry)) return false;
    pager_.count_hits(kind, 1);
    first_.use(hit.slot);
    translation_.anchor = first_.anchor(hit.slot);
    return true;
  }

  bool serve_miss() {
    TlbLevel* const second = pager_.second_;
    if (second != nullptr) [[likely]] {
      now_ += second->latency();
      if (const TlbHit hit = find(*second); hit.entry != nullptr) {
        return serve_from_second(*second, hit);
      }
    }
    if (!pager_.walks_plainly_ || !read_tables()) return false;
    time_walk();
    fill_after_walk(second);
    return true;
  }

  bool serve_from_second(TlbLevel& second, TlbHit hit) {
    if (!accept(*hit.entry)) return false;
    ++pager_.second_counts().hits;
    second.use(hit.slot);
    end_miss(first_.fill(*hit.entry, now_));
    return true;
  }

  // The loops over the levels are unrolled, so that their places stay in host registers.
  bool read_tables() {
    next_ = pager_.regime_.root;
    top_ = pager_.regime_.geometry.levels - 1;
    if (cached) consult_walk_cache();
#pragma GCC unroll 4
    for (unsigned level = standard.levels - 1; level != 0; --level) {
      if (passes(level) && !(read(level) && is_pointer(pte_))) return false;
    }
    if (!read(0)) return false;
    translation_ = {.address = next_ + offset(), .writable = pte_.has(Pte::w | Pte::d)};
    return plainly_allows(pte_, kind, privilege_) && memory_.reaches(translation_.address);
  }

  // This is a use of the cache's entry, but the ordinary walk would begin with the same.
  void consult_walk_cache() {
    const RadixWalker::Table table =
        pager_.radix_walker_->deepest_known_table(address_, pager_.regime_, now_);
    next_ = table.base;
    top_ = table.level;
    bits_above_ = bits_on_the_way_ = table.global ? Pte::g : 0;
  }

  // Every format has at least the levels of Sv39, and most runs no more.
  bool passes(unsigned level) const {
    if (level < 3) return !cached || level <= top_;
    return __builtin_expect(level <= top_, false);
  }

  bool read(unsigned level) {
    const PhysAddr place = next_ + standard.index(address_.value, level) * sizeof(Pte);
    if (!memory_.reaches(place)) return false;
    places_[level] = place;
    std::memcpy(&pte_.bits, memory_.host(place), sizeof(Pte));
    bits_on_the_way_ |= pte_.bits;
    // No entry is used that has a bit above its page number.
    next_ = PhysAddr{pte_.bits >> Pte::ppn_shift << page_bits};
    return true;
  }

  void time_walk() {
    const Cycles start = now_;
    now_ += pager_.config_.walker.latency;
    if (cached) pager_.walk_cache_hits_ += top_ + 1 != pager_.regime_.geometry.levels;
#pragma GCC unroll 4
    for (unsigned level = standard.levels - 1; level != 0; --level) {
      if (!passes(level)) continue;
      time_read(level);
      if (cached) remember_pointer(level);
    }
    time_read(0);
    ++pager_.walks_;
    pager_.walk_latency_.add((now_ - start).value);
  }

  void remember_pointer(unsigned level) {
    Pte pointer;
    std::memcpy(&pointer.bits, memory_.host(places_[level]), sizeof(Pte));
    const bool inherited = (bits_above_ & Pte::g) != 0;
    pager_.radix_walker_->remember(entry_for(address_, pointer, level, pager_.regime_, inherited),
                                   now_);
    bits_above_ |= pointer.bits;
  }

  void time_read(unsigned level) {
    pager_.tables_.count_read(level, memory_.time_table_read(places_[level], now_));
    now_ += pager_.config_.walker.latency;
  }

  void fill_after_walk(TlbLevel* second) {
    const bool global = (bits_on_the_way_ & Pte::g) != 0 && pager_.regime_.honours_global;
    const std::optional<KnownPages::Pages> pages = pager_.known_.find(address_, global);
    if (!pages) [[unlikely]] {
      return end_miss(fill_unknown_page(pager_, address_, pte_, global));
    }
    // Not const, or GCC would keep it in memory.
    TlbEntry entry = small_page(pager_, address_, pte_, global);
    pager_.second_counts().count_miss(second->refill<false>(entry, pages->second).reason);
    end_miss(first_.refill<true>(entry, pages->first));
  }

  // Without a second level, no page is ever known. The models' fills need no time.
  [[gnu::noinline, gnu::flatten]] static TlbLevel::Filled fill_unknown_page(Pager& pager,
                                                                            VirtAddr address,
                                                                            Pte leaf, bool global) {
    const TlbEntry entry = small_page(pager, address, leaf, global);
    TlbLevel& first = pager.first_level(kind);
    const TlbLevel::Filled in_first = first.fill(entry, Cycles{});
    if (TlbLevel* const second = pager.second_) {
      const TlbLevel::Filled in_second = second->fill(entry, Cycles{});
      pager.second_counts().count_miss(in_second.reason);
      pager.known_.add(address, global,
                       {first.page_of(in_first.slot), second->page_of(in_second.slot)});
    }
    return in_first;
  }

  // What entry_for() gives, with a size that the compiler knows.
  static TlbEntry small_page(const Pager& pager, VirtAddr address, Pte leaf, bool global) {
    return {VirtAddr{address.value >> page_bits << page_bits}, leaf, pager.regime_.asid, page_bits,
            global};
  }

  void end_miss(TlbLevel::Filled in_first) {
    pager_.counts_[Pager::side(kind)].count_miss(in_first.reason);
    translation_.anchor = first_.anchor(in_first.slot);
  }

  uint64_t offset() const { return address_.value % (uint64_t{1} << page_bits); }

  Pager& pager_;
  TlbLevel& first_;
  Memory memory_;
  VirtAddr address_;
  Privilege privilege_;
  Cycles now_;
  Translation translation_;

  unsigned top_ = 0;                              // The level at which the walk begins.
  std::array<PhysAddr, standard.levels> places_;  // Of the entries on the way, by level.
  Pte pte_;                                       // The last of them,
  PhysAddr next_;                                 // and the table or frame that it leads to.
  uint64_t bits_on_the_way_ = 0;
  uint64_t bits_above_ = 0;  // Those before the entry that is being timed.
};

}  // namespace faultline
