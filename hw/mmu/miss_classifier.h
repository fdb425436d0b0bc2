// Says why a TLB missed, by comparing it with two imaginary ones that see the same uses.
//
//   first touch  It has never held the page, under this ASID.
//   flush        A fence has covered the page since it was loaded, so an endless TLB misses too.
//   capacity     As many other pages as it has entries were used since, so fully associative LRU
//                misses too.
//   conflict     The rest: its sets or its policy are to blame.
#pragma once

#include <array>
#include <deque>
#include <vector>

#include "hw/mmu/mmu_config.h"
#include "hw/mmu/replacement.h"
#include "hw/mmu/tlb_unit.h"

namespace faultline {

enum class MissClass : uint8_t { first_touch, flush, capacity, conflict };

class MissClassifier {
 public:
  // Stands for one page for ever. It holds the page's latest place in the imaginary LRU TLB.
  using Page = uint32_t*;

  struct Verdict {
    MissClass reason;
    Page page;
  };

  explicit MissClassifier(const TlbConfig& config);

  // The pages of one size and address space that lie in an aligned run of 2^group_bits have
  // consecutive Pages.
  static constexpr unsigned group_bits = 6;

  // For a miss that loads `entry`. The caller then reports the use.
  Verdict load(const TlbEntry& entry) {
    const uint64_t key = key_of(entry.base, entry.size_bits);
    const unsigned member = member_of(entry.base, entry.size_bits);
    Group* group = chain(key);
    if (group != nullptr && group->key == key && group->asid == asid_of(entry) &&
        group->sweeps_seen == sweeps_ && (group->unfenced >> member & 1) != 0) [[likely]] {
      return {why_replaced(&group->places[member]), &group->places[member]};
    }
    return load_anew(entry.base, entry.size_bits, asid_of(entry));
  }

  // The same with its use, for a page that was loaded before and has not been fenced since.
  MissClass reload(Page page) {
    const MissClass reason = why_replaced(page);
    use(page);
    return reason;
  }

  // For a miss that loads nothing, because it faults.
  MissClass classify(const TlbEntry& entry);

  void use(Page page) {
    if (!imagines_) return;
    if (holders_[*page] != page) return replace_oldest(page);
    order_.use(*page, oldest_);
  }

  void fence(const Fence& fence);

 private:
  static constexpr uint64_t any_asid = UINT64_MAX;

  // The history of 64 neighbouring pages of one size and address space.
  struct Group {
    uint64_t key = 0;
    uint64_t asid = 0;
    Group* next = nullptr;
    uint64_t loaded = 0;
    uint64_t unfenced = 0;
    uint64_t sweeps_seen = 0;
    std::array<uint32_t, 1 << group_bits> places{};
  };

  static uint64_t key_of(VirtAddr address, unsigned size_bits) {
    return address.value >> size_bits >> group_bits << group_bits | size_bits;
  }
  static unsigned member_of(VirtAddr address, unsigned size_bits) {
    return address.value >> size_bits & ((1 << group_bits) - 1);
  }
  static uint64_t asid_of(const TlbEntry& entry) {
    return entry.global ? any_asid : entry.asid.value;
  }
  // The ASID is left out, so that a fence finds an address in every space.
  Group*& chain(uint64_t key) {
    return chains_[static_cast<uint32_t>(key >> group_bits) * 0x9e37'79b1U >> chain_shift_];
  }

  void replace_oldest(Page page) {
    const uint32_t place = oldest_;
    *page = place;
    holders_[place] = page;
    oldest_ = order_.next_newer(place);
  }

  MissClass why_replaced(Page page) const {
    return imagines_ && holders_[*page] == page ? MissClass::conflict : MissClass::capacity;
  }

  Verdict load_anew(VirtAddr base, unsigned size_bits, uint64_t asid);
  MissClass classify(Group& group, unsigned member);
  Group* bring_to_front(uint64_t key, uint64_t asid);
  Group* add(uint64_t key, uint64_t asid);
  void link(Group& group);
  void catch_up(Group& group) const;
  void fence_page(VirtAddr address, unsigned size_bits, std::optional<Asid> asid);

  std::deque<Group> groups_;
  std::vector<Group*> chains_;
  unsigned chain_shift_;
  uint64_t sizes_seen_ = 0;

  // A sweep is a fence without an address. Sweeps are numbered, and reach a group when it is next
  // looked at.
  uint64_t sweeps_ = 0;
  uint64_t latest_full_sweep_ = 0;
  std::vector<uint64_t> latest_sweep_of_asid_;

  // The imaginary LRU TLB. There is none when the real one is just that.
  bool imagines_ = false;
  std::vector<Page> holders_;
  RecencyRings order_;
  uint32_t oldest_ = 0;
};

}  // namespace faultline
