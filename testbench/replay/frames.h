// A fixed number of frames under one policy.
//
// Time is counted in references. A write-back ends at once, and nothing is flushed at the end. Left
// out: processes' shares, pinning, and every cost.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "sw/policy/policy.h"
#include "testbench/replay/steps.h"

namespace faultline::replay {

struct PolicyOptions {
  uint64_t seed = 1;
  uint64_t tick = 1000;  // In references, like the window.
  uint64_t window = 10'000;
  uint64_t hand_spread = 0;
};

struct Counts {
  uint64_t references = 0;
  uint64_t faults = 0;
  uint64_t writebacks = 0;
  uint64_t revalidations = 0;  // The minor faults of `nur`.
};

// Belady's optimal policy. It relies on being told of every reference, once and in order.
class Opt final : public policy::Policy {
 public:
  static constexpr uint32_t never = UINT32_MAX;

  // For each reference of `steps`, the number of the next one to the same page.
  static std::vector<uint32_t> next_uses(std::span<const Step> steps, PageIndex pages);

  Opt(policy::Memory& memory, const policy::Tuning& tuning, std::span<const uint32_t> next_uses)
      : Policy(memory, tuning), next_uses_(next_uses) {}

  void remove(policy::Page& page) override;
  policy::Page* choose() override { return heap_.front().page; }
  void used(policy::Page& page) override;

 private:
  struct Entry {
    uint64_t distance;
    policy::Page* page;  // Its value is the entry's place.
  };

  void insert(policy::Page& page) override;
  void settle(size_t place, Entry entry);

  std::span<const uint32_t> next_uses_;
  size_t now_ = 0;
  std::vector<Entry> heap_;
};

class Frames final : private policy::Memory {
 public:
  Frames(const policy::Kind& kind, uint64_t frames, const PolicyOptions& options);
  // Under `opt`. `next_uses` must outlive it.
  Frames(std::span<const uint32_t> next_uses, uint64_t frames);

  void run(const Steps& steps);

  const Counts& counts() const { return counts_; }
  // What each frame that has been used holds.
  std::vector<std::optional<PageIndex>> contents() const;

 private:
  struct Frame : policy::Page {
    PageIndex page;
  };
  static constexpr PageIndex no_page = UINT32_MAX;

  enum Bits : uint8_t {
    referenced_bit = 1,
    modified_bit = 2,
    dirty_bit = 4,
    valid_bit = 8,
    resident_bit = 16
  };

  template <bool tell_uses>
  void run_between_ticks(std::span<const Step> steps);
  void fault(PageIndex page);
  Frame& evict();
  Frame& take_empty_frame();
  void release(PageIndex page);

  uint8_t& bits_of(policy::Page& page) { return bits_[static_cast<Frame&>(page).page]; }
  bool take(policy::Page& page, Bits bit);

  bool evictable(policy::Page& /*page*/) override { return true; }
  bool referenced(policy::Page& page) override { return (bits_of(page) & referenced_bit) != 0; }
  bool take_referenced(policy::Page& page) override { return take(page, referenced_bit); }
  bool take_modified(policy::Page& page) override { return take(page, modified_bit); }
  bool dirty(policy::Page& page) override { return (bits_of(page) & dirty_bit) != 0; }
  bool start_write(policy::Page& page) override;
  void invalidate(policy::Page& page) override { take(page, valid_bit); }
  bool valid(policy::Page& page) override { return (bits_of(page) & valid_bit) != 0; }
  uint64_t virtual_time(policy::Page& /*page*/) override { return now_; }
  uint64_t last_use(policy::Page& /*page*/) override { return 0; }
  policy::Page* advice() override { return nullptr; }

  uint64_t capacity_;
  uint64_t tick_ = UINT64_MAX;
  policy::Tuning tuning_;
  policy::Slot slot_{*this, tuning_};
  std::optional<Opt> opt_;
  policy::Policy* policy_;

  uint64_t now_ = 0;  // References so far.
  uint64_t resident_ = 0;
  Counts counts_;
  std::deque<Frame> frames_;
  std::vector<Frame*> empty_frames_;
  std::vector<uint8_t> bits_;  // This and the next are indexed by page.
  std::vector<Frame*> frame_of_;
};

}  // namespace faultline::replay
