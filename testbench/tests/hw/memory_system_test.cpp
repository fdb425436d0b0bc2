#include "hw/memory/memory_system.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <list>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "hw/core/random.h"
#include "testbench/tests/hw/flat_bus.h"
#include "testbench/tests/support/refusal.h"

namespace faultline {
namespace {

struct Caches {
  explicit Caches(const CachesConfig& config = {}) : system(config, bus.dram(), context) {
    system.connect(bus, bus);
    metrics.counter({"cpu.instructions", "", ""}, instructions);
    system.declare(metrics);
  }

  // How many cycles the access takes.
  uint64_t time(uint64_t offset, Access kind = Access::load, bool cacheable = true) {
    last = {.address = dram_base + offset, .kind = kind, .cacheable = cacheable};
    const Cycles start = now;
    EXPECT_TRUE(system.transport(last, now));
    return (now - start).value;
  }
  uint64_t count(const std::string& name) { return std::get<uint64_t>(metrics.read().at(name)); }

  Context context;
  test::FlatBus bus;
  MemorySystem system;
  Metrics metrics;
  uint64_t instructions = 0;
  PhysicalAccess last;
  Cycles now;
};

constexpr uint64_t dram = test::FlatBus::latency_ns;

TEST(Caches, EachLevelThatIsLookedInAddsItsLatency) {
  Caches caches({.l1i{.latency = Cycles{2}},
                 .l1d{.latency = Cycles{3}},
                 .l2{.size = 256 * kib, .latency = Cycles{20}}});
  EXPECT_EQ(caches.time(0), 3 + 20 + dram);
  EXPECT_EQ(caches.last.served_by, ServedBy::dram);
  EXPECT_EQ(caches.time(56), 3);
  EXPECT_EQ(caches.last.served_by, ServedBy::l1);
  EXPECT_EQ(caches.time(0, Access::fetch), 2 + 20);
  EXPECT_EQ(caches.last.served_by, ServedBy::l2);
  EXPECT_EQ(caches.time(0, Access::fetch), 2);
}

TEST(Caches, ASizeOfZeroLeavesTheLevelOut) {
  Caches no_l1({.l1i{.size = 0}, .l1d{.size = 0}});
  EXPECT_EQ(no_l1.time(0), 12 + dram);
  EXPECT_EQ(no_l1.time(0), 12);
  EXPECT_EQ(no_l1.time(0, Access::fetch), 12);

  Caches none({.l1i{.size = 0}, .l1d{.size = 0}, .l2{.size = 0}});
  EXPECT_EQ(none.time(0), dram);
  EXPECT_EQ(none.time(0, Access::store), dram);
  EXPECT_EQ(none.bus.line_writes, 1);
}

TEST(Caches, ADirtyLineReachesDramOnlyWhenTheL2EvictsItAndDoesNotHoldTheHart) {
  Caches caches({.l1i{}, .l1d{line_size, 1, Cycles{1}}, .l2{2 * line_size, 2, Cycles{10}}});
  caches.time(0, Access::store);
  caches.time(64);  // Pushes the dirty line into the L2, as its most recently used.
  caches.time(128);
  EXPECT_EQ(caches.count("l1d.writebacks"), 1);
  EXPECT_EQ(caches.bus.line_writes, 0);
  EXPECT_EQ(caches.time(192), 1 + 10 + dram);
  EXPECT_EQ(caches.count("l2.writebacks"), 1);
  EXPECT_EQ(caches.bus.line_writes, 1);
}

TEST(Caches, ADmaWriteDropsJustTheLinesThatItCovers) {
  Caches caches;
  for (const uint64_t offset : {0, 64, 128, 192}) caches.time(offset, Access::store);
  caches.system.dma_wrote({dram_base + 100, 50});
  EXPECT_EQ(caches.time(0), 1);
  EXPECT_EQ(caches.time(64), 1 + 12 + dram);
  EXPECT_EQ(caches.time(128), 1 + 12 + dram);
  EXPECT_EQ(caches.time(192), 1);
}

TEST(Caches, AnUncachedAccessGoesToTheBusEveryTime) {
  Caches caches;
  EXPECT_EQ(caches.time(0, Access::load, false), dram);
  EXPECT_EQ(caches.time(0, Access::load, false), dram);
  EXPECT_EQ(caches.count("l1d.accesses"), 0);
}

TEST(Caches, ALockedRangeIsNotReachedDirectly) {
  Caches caches;
  caches.time(4096);
  ASSERT_NE(caches.last.host, nullptr);
  caches.bus.locked = {dram_base + 4096, 4096};
  caches.system.close_windows(caches.bus.locked);
  caches.time(4096);
  EXPECT_EQ(caches.last.host, nullptr);
  caches.time(4088);
  EXPECT_EQ(caches.last.host, &caches.bus.bytes[4088]);
  caches.time(8192);
  EXPECT_EQ(caches.last.host, &caches.bus.bytes[8192]);
}

TEST(Caches, WindowsGrowBackOnceTheBusGrantsMore) {
  Caches caches;
  caches.system.windows().limit_reach(caches.bus.dram());
  caches.bus.locked = {dram_base + 4096, 4096};
  for (const uint64_t offset : {0, 8192}) caches.time(offset);
  EXPECT_FALSE(caches.system.windows().reaches(dram_base));
  caches.bus.locked.size = 0;
  caches.bus.locked.base = dram_base;
  for (int turn = 0; turn < 1000; ++turn) caches.time(turn % 2 * 8192);
  EXPECT_EQ(caches.system.windows().reach().range.size, caches.bus.bytes.size());
}

TEST(Caches, TheLastLineOfTheLargestDramIsToldFromItsNeighbours) {
  UseClock uses;
  InnerCache inner({4 * kib, 4}, uses);
  OuterCache outer({4 * kib, 4});
  const PhysAddr last = dram_base + (1024 * gib - line_size);
  inner.fill<4>(last, true);
  outer.fill<4>(last, true);
  for (uint64_t way = 1; way <= 4; ++way) {
    const PhysAddr other{last.value - way * 256 * gib + (way == 4 ? kib : 0)};
    ASSERT_EQ(inner.touch<4>(other, false), nullptr);
    ASSERT_FALSE(outer.touch<4>(other, false));
    for (const Victim victim : {inner.fill<4>(other, false).victim, outer.fill<4>(other, false)}) {
      EXPECT_EQ(victim.dirty && victim.line == last, way == 4);
    }
  }
}

TEST(Caches, OneCacheWorksWithoutAHierarchy) {
  for (const uint64_t ways : {4, 8, 16}) {
    const CacheConfig shape{16 * ways * line_size, ways};
    UseClock uses;
    InnerCache inner(shape, uses);
    OuterCache outer(shape);
    ASSERT_TRUE(inner.has_usual_shape());
    EXPECT_EQ(inner.touch_usual(dram_base, false), nullptr);
    const LineAnchor* line = inner.fill(dram_base, false).line;
    EXPECT_EQ(inner.touch_usual(dram_base + 63, false), line);
    EXPECT_FALSE(outer.touch_or_fill(dram_base, true).hit);
    EXPECT_TRUE(outer.touch_or_fill(dram_base, false).hit);
    for (uint64_t way = 1; way <= ways; ++way) {
      EXPECT_EQ(outer.touch_or_fill(dram_base + way * kib, false).victim.dirty, way == ways);
    }
  }
}

TEST(Caches, AShapeThatCannotExistIsRefused) {
  const auto refusal = [](CacheConfig l1d, uint64_t dram_size) {
    return test::refusal([&] { validate(CachesConfig{.l1i{}, .l1d = l1d}, dram_size); });
  };
  EXPECT_TRUE(test::has(refusal({.size = 32 * kib, .ways = 3}, gib), "does not suit l1d.ways = 3"));
  EXPECT_NO_THROW(validate(CachesConfig{.l1i{}, .l1d{.size = 48 * kib, .ways = 12}}, gib));
  EXPECT_TRUE(test::has(refusal({.ways = 0}, 128 * gib), "too few for dram.size"));
}

TEST(Caches, EachParameterReachesItsOwnCache) {
  for (const std::string name : {"l1i", "l1d", "l2"}) {
    const auto misses = [&](const char* size, const char* ways) {
      CachesConfig config{.l1i{.size = 0}, .l1d{.size = 0}, .l2{.size = 0}};
      Parameters parameters;
      declare(parameters, config);
      parameters.set(name + ".size", size);
      parameters.set(name + ".ways", ways);
      parameters.set(name + ".latency", "7");
      Caches caches(config);
      const Access kind = name == "l1i" ? Access::fetch : Access::load;
      EXPECT_EQ(caches.time(0, kind), 7 + dram);
      for (const uint64_t offset : {1024, 0, 1024}) caches.time(offset, kind);
      return caches.count(name + ".misses");
    };
    EXPECT_EQ(misses("1KiB", "1"), 4) << name;
    EXPECT_EQ(misses("1KiB", "2"), 2) << name;
    EXPECT_EQ(misses("2KiB", "1"), 2) << name;
  }
}

// A list for each set, from the most recently used line on.
struct NaiveCache {
  struct Line {
    uint64_t number;
    bool dirty;
  };

  bool access(uint64_t address, bool write) {
    const uint64_t number = address / line_size;
    std::list<Line>& set = sets[number % sets.size()];
    const auto found = std::find_if(set.begin(), set.end(),
                                    [&](const Line& line) { return line.number == number; });
    const bool hit = found != set.end();
    set.push_front({number, write || (hit && found->dirty)});
    if (hit) set.erase(found);
    if (set.size() > ways) {
      writebacks += set.back().dirty ? 1 : 0;
      set.pop_back();
    }
    return hit;
  }

  std::vector<std::list<Line>> sets;
  size_t ways;
  uint64_t writebacks = 0;
};

void compare_with_naive_model(const std::string& name, size_t sets, size_t ways) {
  const CacheConfig shape{sets * ways * line_size, sets == 1 ? 0 : ways, Cycles{1}};
  const CacheConfig none{.size = 0};
  Caches caches(name == "l2" ? CachesConfig{none, none, shape} : CachesConfig{none, shape, none});
  NaiveCache naive{std::vector<std::list<NaiveCache::Line>>(sets), ways};
  Random random(sets, name);
  for (int step = 0; step < 3000; ++step) {
    const uint64_t offset = random.below(3 * sets * ways) * line_size;
    if (random.below(50) == 0) {
      const PhysRange range{dram_base + offset, (1 + random.below(2 * sets)) * line_size};
      caches.system.dma_wrote(range);
      for (auto& set : naive.sets) {
        set.remove_if([&](auto line) { return range.contains(PhysAddr{line.number * line_size}); });
      }
    }
    const bool write = random.below(3) == 0;
    caches.time(offset, write ? Access::store : Access::load);
    ASSERT_EQ(caches.last.served_by != ServedBy::dram,
              naive.access(dram_base.value + offset, write))
        << name << ", " << sets << " sets of " << ways << ", step " << step;
  }
  EXPECT_EQ(caches.count(name + ".writebacks"), naive.writebacks);
  EXPECT_EQ(caches.bus.line_writes, naive.writebacks);
}

TEST(Caches, EveryShapeAgreesWithANaiveModel) {
  const std::pair<size_t, size_t> shapes[] = {{16, 1}, {8, 4},  {3, 5},  {1, 24}, {4, 8},  {2, 16},
                                              {1, 70}, {16, 4}, {64, 4}, {32, 8}, {16, 16}};
  for (const auto& [sets, ways] : shapes) {
    compare_with_naive_model("l1d", sets, ways);
    compare_with_naive_model("l2", sets, ways);
  }
}

}  // namespace
}  // namespace faultline
