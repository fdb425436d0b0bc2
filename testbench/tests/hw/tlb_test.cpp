// Each TLB organisation against a naive model, and counts that can be worked out by hand.
#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "hw/core/random.h"
#include "hw/mmu/known_pages.h"
#include "testbench/tests/hw/mmu_rig.h"

namespace faultline::test {
namespace {

constexpr uint64_t page = 4096;
constexpr uint64_t megapage = 2 * mib;

struct Page {
  uint64_t base;
  uint64_t size;
  int asid;  // -1 is global.

  auto operator<=>(const Page&) const = default;
  bool fenced_by(std::optional<uint64_t> address, std::optional<uint64_t> of) const {
    return (!address || *address - base < size) && (!of || asid == static_cast<int>(*of));
  }
};

// Straight from the definitions in docs/mmu.md: every use updates every structure, by searching.
class NaiveTlb {
 public:
  NaiveTlb(const TlbConfig& config, const char* name) : config_(config), random_(1, name) {
    const uint64_t ways = config.ways == 0 ? config.entries : config.ways;
    sets_.resize(config.entries / ways, Set(ways));
    superpages_.resize(config.superpage_entries);
  }

  bool access(const Page& wanted) {
    Set& set = wanted.size > page && !superpages_.empty()
                   ? superpages_
                   : sets_[wanted.base / wanted.size % sets_.size()];
    auto way = std::ranges::find(set, wanted, &Way::holds);
    const bool hit = way != set.end();
    ++counts[hit ? "hits" : reason(wanted) + "_misses"];
    if (!hit) {
      way = std::ranges::find(set, std::optional<Page>(), &Way::holds);
      if (way == set.end()) way = set.begin() + victim(set);
      *way = {wanted, ++time_, 0};
      unfenced_.insert(wanted);
    }
    way->used = ++time_;
    std::erase(by_recency_, wanted);
    by_recency_.push_back(wanted);
    return hit;
  }

  void fence(std::optional<uint64_t> address, std::optional<uint64_t> asid) {
    const auto clear = [&](Set& set) {
      for (Way& way : set) {
        if (way.holds && way.holds->fenced_by(address, asid)) way.holds.reset();
      }
    };
    std::ranges::for_each(sets_, clear);
    clear(superpages_);
    std::erase_if(unfenced_, [&](const Page& held) { return held.fenced_by(address, asid); });
  }

  std::map<std::string, uint64_t> counts;

 private:
  struct Way {
    std::optional<Page> holds;
    uint64_t filled = 0;
    uint64_t used = 0;
  };
  using Set = std::vector<Way>;

  std::string reason(const Page& wanted) const {
    const auto place = std::ranges::find(by_recency_, wanted);
    if (place == by_recency_.end()) return "first_touch";
    if (!unfenced_.contains(wanted)) return "flush";
    const uint64_t others_since = by_recency_.end() - place - 1;
    return others_since >= config_.entries + config_.superpage_entries ? "capacity" : "conflict";
  }

  size_t victim(const Set& set) {
    switch (config_.policy) {
      case TlbPolicy::lru: return std::ranges::min_element(set, {}, &Way::used) - set.begin();
      case TlbPolicy::fifo: return std::ranges::min_element(set, {}, &Way::filled) - set.begin();
      case TlbPolicy::random: return random_.below(set.size());
      case TlbPolicy::plru: break;
    }
    auto first = set.begin();
    auto last = set.end();
    while (last - first > 1) {
      const auto middle = first + (last - first) / 2;
      const bool latest_is_low = std::ranges::max_element(first, last, {}, &Way::used) < middle;
      (latest_is_low ? first : last) = middle;
    }
    return first - set.begin();
  }

  TlbConfig config_;
  Random random_;
  std::vector<Set> sets_;
  Set superpages_;
  uint64_t time_ = 0;
  std::vector<Page> by_recency_;
  std::set<Page> unfenced_;
};

// Loads, switches and fences of every form, on an MMU and on naive TLBs. Like the hart, it serves
// what it can through anchors.
class Comparison {
 public:
  explicit Comparison(const Settings& settings)
      : rig_(settings), first_(rig_.config.dtlb, "dtlb"), second_(rig_.config.l2tlb, "l2tlb") {
    const uint64_t count = rig_.config.l2tlb.entries + 24;
    for (uint64_t i = 0; i < count; ++i) {
      const bool large = i % 7 == 3;
      const Page mapped{large ? gib + i * megapage : i * 3 * page, large ? megapage : page,
                        i % 5 == 0 ? -1 : 0};
      rig_.map(mapped.base, MmuRig::frame + i * megapage,
               MmuRig::user_page | (mapped.asid < 0 ? Pte::g : 0), large ? 1 : 0);
      pages_.push_back(mapped);
    }
    shortcuts_ = std::vector<Shortcut>(count);
  }

  void run(int steps) {
    for (int step = 0; step < steps && !testing::Test::HasFailure(); ++step) {
      const uint64_t draw = random_.below(2000);
      if (draw < 4) {
        switch_space();
      } else if (draw < 40) {
        fence(draw > 6, draw % 2 == 0);
      } else {
        load(pick());
      }
    }
    for (const std::string name :
         {"hits", "first_touch_misses", "flush_misses", "capacity_misses", "conflict_misses"}) {
      EXPECT_EQ(rig_["dtlb." + name], first_.counts[name]) << name;
      EXPECT_EQ(rig_["l2tlb." + name], second_.counts[name]) << name;
    }
    EXPECT_GT(shortcut_hits_, 0);
    EXPECT_GT(first_.counts["capacity_misses"], 0);
    EXPECT_GT(first_.counts["flush_misses"], 0);
  }

 private:
  // Low numbers are hot.
  size_t pick() { return random_.below(1 + random_.below(1 + random_.below(pages_.size()))); }

  void switch_space() {
    asid_ = random_.below(3);
    if (!rig_.switch_to(asid_)) return;
    for (Shortcut& shortcut : shortcuts_) shortcut.tags[0] = Tie::no_tag;
  }

  void fence(bool by_address, bool by_asid) {
    std::optional<uint64_t> address;
    std::optional<uint64_t> asid;
    const Page& target = pages_[pick()];
    if (by_address) address = target.base + random_.below(target.size);
    if (by_asid) asid = random_.below(3);
    rig_.fence(address, asid);
    first_.fence(address, asid);
    second_.fence(address, asid);
  }

  void load(size_t number) {
    Page wanted = pages_[number];
    if (wanted.asid == 0) wanted.asid = asid_;
    const bool hit = first_.access(wanted);
    if (!hit) second_.access(wanted);

    Shortcut& shortcut = shortcuts_[number];
    if (shortcut.holds() && random_.below(8) != 0) {
      EXPECT_TRUE(hit);
      shortcut.anchor->touch(rig_.context.uses);
      rig_.mmu.count_hits(Access::load, 1);
      ++shortcut_hits_;
      return;
    }
    const uint64_t offset = random_.below(wanted.size);
    const Translation translation = rig_.load(wanted.base + offset);
    EXPECT_EQ(translation.address.value, MmuRig::frame + number * megapage + offset);
    EXPECT_EQ(translation.missed, !hit);
    ASSERT_NE(translation.anchor, nullptr);
    shortcut.make(*translation.anchor);
  }

  MmuRig rig_;
  NaiveTlb first_;
  NaiveTlb second_;
  Random random_{7, "traffic"};
  std::vector<Page> pages_;
  std::vector<Shortcut> shortcuts_;
  int asid_ = 0;
  uint64_t shortcut_hits_ = 0;
};

class EveryPolicy : public testing::TestWithParam<std::string> {};

TEST_P(EveryPolicy, AgreesWithANaiveModelInEveryOrganisation) {
  struct Shape {
    int entries, ways, superpages, second_entries, second_ways, second_superpages;
  };
  for (const Shape& shape :
       {Shape{1, 0, 0, 16, 1, 0}, Shape{8, 0, 0, 32, 4, 0}, Shape{10, 0, 0, 40, 0, 0},
        Shape{16, 1, 0, 60, 5, 4}, Shape{12, 4, 3, 72, 12, 0}, Shape{70, 0, 0, 130, 65, 0}}) {
    SCOPED_TRACE(shape.entries);
    using std::to_string;
    Comparison({"dtlb.policy=" + GetParam(), "l2tlb.policy=" + GetParam(),
                "dtlb.entries=" + to_string(shape.entries), "dtlb.ways=" + to_string(shape.ways),
                "dtlb.superpage_entries=" + to_string(shape.superpages),
                "l2tlb.entries=" + to_string(shape.second_entries),
                "l2tlb.ways=" + to_string(shape.second_ways),
                "l2tlb.superpage_entries=" + to_string(shape.second_superpages)})
        .run(8000);
  }
}

INSTANTIATE_TEST_SUITE_P(Tlb, EveryPolicy, testing::Values("lru", "plru", "fifo", "random"),
                         [](const auto& info) { return info.param; });

void sweep(MmuRig& rig, Access kind, uint64_t pages, uint64_t stride, int passes) {
  for (uint64_t i = 0; i < pages; ++i) rig.map(i * stride);
  for (int pass = 0; pass < passes; ++pass) {
    for (uint64_t i = 0; i < pages; ++i) rig.access(i * stride, kind);
  }
}

// The same cases for each of the three TLBs. The L2 is reached through a D-TLB of one entry.
class EachTlb : public testing::TestWithParam<std::string> {
 protected:
  MmuRig& make(const Settings& shape) {
    Settings settings{GetParam() == "l2tlb" ? "dtlb.entries=1" : "l2tlb.entries=0"};
    for (const std::string& setting : shape) settings.push_back(GetParam() + "." + setting);
    return rig_.emplace(settings);
  }
  Access kind() const { return GetParam() == "itlb" ? Access::fetch : Access::load; }
  double metric(const std::string& name) const { return (*rig_)[GetParam() + "." + name]; }

  std::optional<MmuRig> rig_;
};

TEST_P(EachTlb, ReachIsItsEntriesAndOnePageMoreDefeatsLru) {
  for (const auto& [entries, ways] : {std::pair{40, 0}, {1280, 5}, {1536, 12}}) {
    const Settings shape{"entries=" + std::to_string(entries), "ways=" + std::to_string(ways)};
    sweep(make(shape), kind(), entries, page, 3);
    EXPECT_EQ(metric("misses"), entries);
    EXPECT_EQ(metric("first_touch_misses"), entries);
    EXPECT_EQ(metric("accesses"), 3 * entries);
    EXPECT_EQ(metric("reach_bytes"), entries * page);

    // Only the pages of the one overfull set miss again.
    sweep(make(shape), kind(), entries + 1, page, 3);
    EXPECT_EQ(metric("capacity_misses"), 2 * ((ways == 0 ? entries : ways) + 1));
  }
}

TEST_P(EachTlb, PagesOfOneSetConflict) {
  sweep(make({"entries=16", "ways=2"}), kind(), 3, 8 * page, 10);
  EXPECT_EQ(metric("conflict_misses"), 27);
  sweep(make({"entries=16", "ways=4"}), kind(), 3, 8 * page, 10);
  EXPECT_EQ(metric("misses"), 3);
}

TEST_P(EachTlb, PolicyPicksTheVictim) {
  // After 0 1 2 3 0, page 4 takes the place of page 1 under LRU, 2 under the tree, 0 under FIFO.
  for (const auto& [policy, victim] : {std::pair{"lru", 1}, {"plru", 2}, {"fifo", 0}}) {
    MmuRig& rig = make({"entries=4", "ways=0", std::string("policy=") + policy});
    for (const uint64_t number : {0, 1, 2, 3, 0, 4, victim}) {
      rig.map(number * page);
      rig.access(number * page, kind());
    }
    EXPECT_EQ(metric("misses"), 6) << policy;
  }
}

TEST_P(EachTlb, ASeparateArrayKeepsSuperpagesFromSmallPages) {
  for (const auto& [separate, misses] : {std::pair{0, 10}, {1, 5}}) {
    MmuRig& rig = make({"entries=4", "ways=0", "superpage_entries=" + std::to_string(separate)});
    rig.map(gib, MmuRig::frame, MmuRig::user_page, 1);
    for (int pass = 0; pass < 2; ++pass) {
      rig.access(gib + pass * page, kind());
      sweep(rig, kind(), 4, page, 1);
    }
    EXPECT_EQ(metric("misses"), misses);
    EXPECT_EQ(metric("reach_bytes"), megapage + (3 + separate) * page);
  }
}

TEST_P(EachTlb, LatencyIsPaidOnAHitAndOnAMiss) {
  MmuRig& rig = make({"latency=7"});
  rig.map(0);
  rig.map(page);
  EXPECT_EQ(rig.cycles_of(0, kind()), 7 + 1 + 3 * (FlatMemory::latency + 1));
  rig.access(page, kind());
  EXPECT_EQ(rig.cycles_of(0, kind()), 7);
  EXPECT_EQ(rig["mmu.translation_ns"], rig.now.value);
  EXPECT_EQ(rig["mmu.translation_share"], 1);
}

INSTANTIATE_TEST_SUITE_P(Tlb, EachTlb, testing::Values("itlb", "dtlb", "l2tlb"),
                         [](const auto& info) { return info.param; });

TEST(Tlb, AUnifiedFirstLevelServesFetchesFromTheDataEntries) {
  for (const bool unified : {false, true}) {
    MmuRig rig({unified ? "mmu.unified_tlb=true" : "mmu.unified_tlb=false"});
    rig.map(0);
    rig.load(0);
    EXPECT_EQ(rig.fetch(0).missed, !unified);
    EXPECT_EQ(rig["itlb.accesses"], 1);
    EXPECT_EQ(rig["dtlb.accesses"], 1);
  }
}

TEST(Tlb, ShortcutsChangeNoMetric) {
  const auto metrics_after_traffic = [](bool shortcuts) {
    MmuRig rig({"dtlb.entries=8", "dtlb.policy=plru", "dtlb.latency=2", "mmu.unified_tlb=true"});
    if (!shortcuts) rig.mmu.forgo_shortcuts();
    for (uint64_t i = 0; i < 12; ++i) rig.map(i * page, MmuRig::frame, MmuRig::rwx | Pte::u);
    Random random(3, "traffic");
    for (int i = 0; i < 5000; ++i) {
      rig.access(random.below(1 + random.below(12 * page)), static_cast<Access>(random.below(3)));
    }
    return rig.metrics.read();
  };
  EXPECT_EQ(metrics_after_traffic(true), metrics_after_traffic(false));
}

TEST(Tlb, TheRefillAfterAMissIsNotAHit) {
  MmuRig rig;
  rig.instructions = 500;
  sweep(rig, Access::load, 1, page, 4);
  EXPECT_EQ(rig["dtlb.hits"], 3);
  EXPECT_EQ(rig["dtlb.miss_rate"], 0.25);
  EXPECT_EQ(rig["dtlb.mpki"], 2);
  EXPECT_EQ(rig["l2tlb.hits"], 0);
}

TEST(Tlb, AMissThatFaultsHasAReasonToo) {
  MmuRig rig;
  EXPECT_TRUE(rig.load(0).missed);
  rig.map(0);
  rig.load(0);
  rig.entry(0) = 0;
  rig.fence(0);
  rig.load(0);
  EXPECT_EQ(rig["dtlb.first_touch_misses"], 2);
  EXPECT_EQ(rig["dtlb.flush_misses"], 1);
  EXPECT_EQ(rig["l2tlb.flush_misses"], 1);
}

TEST(Tlb, AsidBitsDecideWhichSpacesAreToldApart) {
  for (const auto& [bits, misses] : {std::pair{0, 1}, {1, 2}, {2, 4}}) {
    MmuRig rig({"mmu.asid_bits=" + std::to_string(bits)});
    rig.map(0);
    for (const uint64_t asid : {0, 1, 2, 3, 0, 1, 2, 3}) {
      rig.switch_to(asid);
      rig.load(0);
    }
    EXPECT_EQ(rig["dtlb.misses"], misses);
    EXPECT_EQ(*rig.mmu.read_csr(MmuRig::satp) >> 44 & 0xffff, misses - 1);
  }
}

TEST(Tlb, GlobalEntriesOutliveASwitchAndItsFence) {
  for (const bool honoured : {true, false}) {
    MmuRig rig({honoured ? "mmu.global_entries=true" : "mmu.global_entries=false"});
    rig.map(0, MmuRig::frame, MmuRig::user_page | Pte::g);
    rig.load(0);
    rig.fence({}, 0);
    EXPECT_EQ(rig.load(0).missed, !honoured);
    rig.switch_to(5);
    EXPECT_EQ(rig.load(0).missed, !honoured);
  }
}

TEST(KnownPages, NoPageOutlivesAnyNumberOfFences) {
  const auto known = std::make_unique<KnownPages>();
  uint32_t places[2][64] = {};
  const VirtAddr page{0x3000};
  known->add(page, false, {&places[0][3], &places[1][3]});
  EXPECT_EQ(known->find(page, false).value_or(KnownPages::Pages{}).second, &places[1][3]);
  EXPECT_FALSE(known->find(page + 0x1000, false));
  EXPECT_FALSE(known->find(page, true));
  for (int fences = 1; fences < 1 << 19; ++fences) {
    known->forget_all();
    if (known->find(page, false)) FAIL() << fences;
  }
}

}  // namespace
}  // namespace faultline::test
