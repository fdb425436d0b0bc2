// Sv39, Sv48, Sv57 and PMP against the privileged specification.
#include <gtest/gtest.h>

#include <tuple>

#include "testbench/tests/hw/mmu_rig.h"

namespace faultline::test {
namespace {

constexpr uint64_t va = 0x12'3456'7000;
constexpr uint64_t step = FlatMemory::latency + 1;

class Sv39 : public testing::Test, protected MmuRig {
 protected:
  double metric(const std::string& name) const { return (*this)[name]; }
  Fault fault_with(uint64_t flags, Access kind, Requester by = user) {
    map(va, frame, flags);
    fence();
    return access(va, kind, by).fault;
  }
};

TEST_F(Sv39, AColdWalkReadsThreeTwoOrOneEntriesByPageSize) {
  for (const unsigned level : {0, 1, 2}) {
    const uint64_t base = (level + 1) * gib;
    const uint64_t last = (uint64_t{4096} << 9 * level) - 1;
    map(base, frame, user_page, level);
    const double before = metric("walker.reads");
    EXPECT_EQ(cycles_of(base), 4 + 1 + (3 - level) * step);
    EXPECT_EQ(metric("walker.reads") - before, 3 - level);
    EXPECT_EQ(load(base + last).address.value, frame + last);
  }
  EXPECT_EQ(metric("walker.walks"), 3);
  EXPECT_EQ(metric("walker.latency_ns.max"), 1 + 3 * step);
  EXPECT_EQ(metric("walker.latency_ns.p50"), 1 + 2 * step);
  EXPECT_EQ(metric("walker.level1.reads"), 1);
  EXPECT_EQ(metric("walker.level2.from_dram"), 2);
  // The three root entries share a line.
  EXPECT_EQ(metric("walker.level3.from_dram"), 1);
  EXPECT_EQ(metric("walker.level3.from_l1"), 2);
  EXPECT_FALSE(metrics.read().contains("walker.level4.reads"));
}

TEST_F(Sv39, AAndDAreSetLastOfAll) {
  uint64_t& read_only = map(va, frame, Pte::v | Pte::r | Pte::u);
  EXPECT_EQ(store(va).fault, Fault::not_permitted);
  EXPECT_EQ(read_only & used, 0);
  uint64_t& misaligned = map(0, frame + 4096, rwx | Pte::u, 1);
  EXPECT_EQ(store(0).fault, Fault::misaligned_superpage);
  EXPECT_EQ(misaligned & used, 0);
  EXPECT_EQ(load(va).fault, Fault::none);
  EXPECT_EQ(read_only & used, Pte::a);
  EXPECT_EQ(metric("walker.writes"), 1);
}

TEST_F(Sv39, AStoreThatHitsACleanEntrySetsDInMemory) {
  uint64_t& leaf = map(va, frame, rwx | Pte::u | Pte::a);
  Shortcut shortcut;
  shortcut.make(*load(va).anchor);
  EXPECT_EQ(cycles_of(va, Access::store), 1 + 4 * step);
  EXPECT_EQ(leaf & used, used);
  EXPECT_FALSE(shortcut.holds());
  EXPECT_EQ(cycles_of(va, Access::store), 0);
  EXPECT_EQ(metric("dtlb.misses"), 1);
  EXPECT_EQ(metric("walker.walks"), 2);
}

TEST_F(Sv39, ALoadsAnchorServesStoresOnlyWhereAStoreWouldChangeNothing) {
  map(0);
  map(0x1000, frame, user_page & ~Pte::d);
  map(0x2000, frame, user_page & ~Pte::w);
  EXPECT_TRUE(load(0).writable);
  EXPECT_FALSE(load(0x1000).writable);
  EXPECT_FALSE(load(0x2000).writable);
  write(pmpaddr0, frame >> 2);
  write(pmpcfg0, 0x19);
  EXPECT_FALSE(load(0).writable);
}

TEST_F(Sv39, AStoreThatHitsACleanSecondLevelEntrySetsDToo) {
  uint64_t& leaf = map(va, frame, rwx | Pte::u);
  fetch(va);
  EXPECT_EQ(store(va).fault, Fault::none);
  EXPECT_EQ(leaf & used, used);
  EXPECT_EQ(metric("l2tlb.hits"), 1);
}

TEST_F(Sv39, AClearedABitIsSetAgainOnlyAfterAFence) {
  uint64_t& leaf = map(va);
  load(va);
  leaf &= ~Pte::a;
  load(va);
  EXPECT_EQ(leaf & Pte::a, 0);
  fence(va);
  load(va);
  EXPECT_EQ(leaf & Pte::a, Pte::a);
}

TEST_F(Sv39, EachRightAndPrivilegeIsChecked) {
  const uint64_t base = Pte::v | Pte::u | used;
  EXPECT_EQ(fault_with(base | Pte::x, Access::load), Fault::not_permitted);
  EXPECT_EQ(fault_with(base | Pte::r | Pte::x, Access::store), Fault::not_permitted);
  EXPECT_EQ(fault_with(base | Pte::r | Pte::w, Access::fetch), Fault::not_permitted);
  EXPECT_EQ(fault_with(rwx | used, Access::load), Fault::wrong_privilege);
  EXPECT_EQ(fault_with(rwx | used, Access::fetch, supervisor), Fault::none);
  EXPECT_EQ(fault_with(user_page, Access::fetch, {Privilege::supervisor, true}),
            Fault::wrong_privilege);
}

TEST_F(Sv39, SumAndMxrActAtOnceAndGiveNoShortcut) {
  map(va);
  map(0, frame, Pte::v | Pte::x | Pte::u | used);
  for (int pass = 0; pass < 2; ++pass) {
    const Translation with_sum = store(va, {Privilege::supervisor, true, false});
    const Translation with_mxr = load(0, {Privilege::user, false, true});
    EXPECT_EQ(with_sum.fault, Fault::none);
    EXPECT_EQ(with_mxr.fault, Fault::none);
    EXPECT_EQ(with_sum.anchor, nullptr);
    EXPECT_EQ(with_mxr.anchor, nullptr);
    EXPECT_EQ(store(va, supervisor).fault, Fault::wrong_privilege);
    EXPECT_EQ(load(0).fault, Fault::not_permitted);
  }
  EXPECT_EQ(metric("walker.walks"), 2);
}

TEST_F(Sv39, ANonCanonicalAddressFaultsEvenWhenItsLowBitsWouldHit) {
  const uint64_t high = 0xffff'ffc0'0000'0000;
  map(va);
  map(high);
  EXPECT_EQ(load(va).fault, Fault::none);
  EXPECT_EQ(load(high).fault, Fault::none);
  for (unsigned bit = 39; bit < 64; ++bit) {
    EXPECT_EQ(load(va | uint64_t{1} << bit).fault, Fault::non_canonical);
    EXPECT_EQ(load(high ^ uint64_t{1} << bit).fault, Fault::non_canonical);
  }
}

TEST_F(Sv39, ReservedEncodingsFault) {
  EXPECT_EQ(fault_with(user_page & ~Pte::v, Access::load), Fault::not_present);
  EXPECT_EQ(fault_with(user_page & ~Pte::r, Access::store), Fault::reserved_encoding);
  EXPECT_EQ(fault_with(Pte::v, Access::load), Fault::reserved_encoding);
  for (unsigned bit = 54; bit < 64; ++bit) {
    EXPECT_EQ(fault_with(user_page | uint64_t{1} << bit, Access::load), Fault::reserved_encoding);
  }
  for (const uint64_t bit : {Pte::a, Pte::d, Pte::u, Pte::pbmt_nc}) {
    mmu.set_envcfg(UINT64_MAX);
    map(va);
    uint64_t& pointer = entry(va, 1);
    pointer |= bit;
    fence();
    EXPECT_EQ(load(va).fault, Fault::reserved_encoding);
    pointer &= ~bit;
  }
  EXPECT_EQ(fault_with(user_page | 0x300, Access::load), Fault::none);
}

TEST_F(Sv39, AFenceWithAsidZeroIsNotAFenceOfAll) {
  map(va);
  switch_to(1);
  load(va);
  fence({}, 0);
  fence(va, 0);
  EXPECT_FALSE(load(va).missed);
  fence(va, 0x1'0001);
  EXPECT_TRUE(load(va).missed);
  fence();
  EXPECT_TRUE(load(va).missed);
  EXPECT_EQ(metric("mmu.fences"), 4);
}

TEST_F(Sv39, AFenceAnywhereInASuperpageDropsAllOfIt) {
  map(0, frame, user_page, 1);
  Shortcut shortcut;
  shortcut.make(*load(0x1000).anchor);
  fetch(0x5000);
  map(0, frame + 2 * mib, user_page, 1);
  fence(0x1f'f000);
  EXPECT_FALSE(shortcut.holds());
  EXPECT_EQ(load(0x1000).address.value, frame + 2 * mib + 0x1000);
  EXPECT_EQ(fetch(0x5000).address.value, frame + 2 * mib + 0x5000);
}

TEST_F(Sv39, RepeatedHitsLeaveNothingThatOutlivesTheirConditions) {
  map(va, frame, user_page & ~Pte::x & ~Pte::w);
  for (uint64_t asid = 1; asid < 200; ++asid) {
    EXPECT_TRUE(load(va).missed);
    for (const uint64_t line : {1, 2, 3})
      EXPECT_EQ(load(va + 64 * line).address.value, frame + 64 * line);
    EXPECT_EQ(store(va).fault, Fault::not_permitted);
    EXPECT_EQ(fetch(va).fault, Fault::not_permitted);
    EXPECT_EQ(load(va, supervisor).fault, Fault::wrong_privilege);
    EXPECT_EQ(load(va, machine).address.value, va);
    for (uint64_t i = 0; i < asid; ++i) switch_to(1000 + i);
    switch_to(asid);
  }
  EXPECT_EQ(metric("dtlb.hits"), 199 * 5);
}

TEST_F(Sv39, GInAPointerMakesAllBelowItGlobal) {
  map(va);
  entry(va, 2) |= Pte::g;
  load(va);
  switch_to(9);
  EXPECT_FALSE(load(va).missed);
}

TEST_F(Sv39, PhysicalAddressesAndAsidsKeepAllTheirBits) {
  const uint64_t high = 0xff'ffff'ffff'f000;
  map(va, high);
  switch_to(0xffff);
  EXPECT_EQ(load(va + 8).address.value, high + 8);
  EXPECT_EQ(load(va + 8).address.value, high + 8);
  switch_to(0x7fff);
  EXPECT_TRUE(load(va).missed);
}

TEST_F(Sv39, ASatpWriteWithAnUnsupportedModeChangesNothing) {
  const uint64_t before = *mmu.read_csr(satp);
  for (const uint64_t mode : {1, 7, 9, 10, 11, 14, 15}) {
    write(satp, mode << 60 | uint64_t{3} << 44 | 0x1234);
    EXPECT_EQ(mmu.read_csr(satp), before);
  }
}

TEST_F(Sv39, AStandardMachineLacksTheCsrsOfOtherSchemes) {
  for (const unsigned csr :
       {FAULTLINE_CSR_REFILL_ENTRY, FAULTLINE_CSR_HASHED_TABLE, FAULTLINE_CSR_SEGMENT_BASE}) {
    EXPECT_EQ(mmu.read_csr(csr), std::nullopt);
  }
}

TEST_F(Sv39, MachineModeAndBareModeAreNotTranslated) {
  EXPECT_EQ(load(va, machine).address.value, va);
  write(satp, 0);
  const Translation bare = load(va);
  EXPECT_EQ(bare.address.value, va);
  EXPECT_NE(bare.anchor, nullptr);
  EXPECT_FALSE(mmu.translates(Privilege::user));
  EXPECT_EQ(metric("dtlb.accesses"), 0);
  EXPECT_EQ(now.value, 0);
}

TEST_F(Sv39, ATableOutsideMemoryIsAnAccessFault) {
  entry(va, 2) = Pte::of(1, Pte::v).bits;
  EXPECT_EQ(trap_cause(store(va).fault, Access::store), 7);
  EXPECT_EQ(trap_cause(fetch(0).fault, Access::fetch), 12);
}

TEST_F(Sv39, PeekingChangesNothing) {
  uint64_t& leaf = map(va, frame, Pte::v | Pte::x);
  const MetricValues before = metrics.read();
  EXPECT_EQ(mmu.peek(VirtAddr{va + 5}, memory).address.value, frame + 5);
  EXPECT_EQ(mmu.peek(VirtAddr{0}, memory).fault, Fault::not_present);
  EXPECT_EQ(leaf & used, 0);
  EXPECT_EQ(metrics.read(), before);
}

TEST_F(Sv39, SignalsFollowAMiss) {
  using Change = std::tuple<Signal, uint64_t, uint64_t>;
  struct Log : SignalSink {
    void change(Signal signal, Time at, uint64_t value) override {
      changes.emplace_back(signal, at.value / 1000, value);
    }
    void pulse(Signal signal, Time at) override { change(signal, at, 1); }
    void advance(Time /*now*/) override {}
    std::vector<Change> changes;
  } log;
  context.tracer.attach(log, Detail::mmu);
  map(va);
  load(va);
  fence();

  const uint64_t end = 5 + 3 * step;
  std::vector<Change> expected{{Signal::mmu_vaddr, 0, va},
                               {Signal::mmu_dtlb_miss, 0, 1},
                               {Signal::mmu_l2tlb_miss, 4, 1},
                               {Signal::mmu_walk_level, 5, 3},
                               {Signal::mmu_walk_level, 5 + step, 2},
                               {Signal::mmu_walk_level, 5 + 2 * step, 1},
                               {Signal::mmu_walk_level, end, 0},
                               {Signal::mmu_l2tlb_miss, end, 0},
                               {Signal::mmu_dtlb_miss, end, 0},
                               {Signal::mmu_paddr, end, frame},
                               {Signal::mmu_flush, end, 1}};
  EXPECT_TRUE(std::is_permutation(log.changes.begin(), log.changes.end(), expected.begin(),
                                  expected.end()));
}

TEST(Mmu, Sv48AndSv57WalkFourAndFiveLevels) {
  MmuRig sv48({"mmu.format=sv48"}, 9, {12, 21, 30, 39, 48});
  MmuRig sv57({"mmu.format=sv57"}, 10, {12, 21, 30, 39, 48, 57});
  for (const auto& [rig, levels] : {std::pair{&sv48, 4}, {&sv57, 5}}) {
    const uint64_t half = uint64_t{1} << (11 + 9 * levels);
    rig->map(half - 1);
    rig->map(-half);
    EXPECT_EQ(rig->load(half - 1).address.value, MmuRig::frame + 4095);
    EXPECT_EQ(rig->load(-half).address.value, MmuRig::frame);
    EXPECT_EQ(rig->load(half).fault, Fault::non_canonical);
    EXPECT_EQ((*rig)["walker.reads"], 2 * levels);
  }
}

TEST(Mmu, TheWalkCacheSkipsTheLevelsThatItHolds) {
  MmuRig rig({"walker.cache_entries=3"});
  const auto reads = [&](uint64_t address) {
    const double before = rig["walker.reads"];
    rig.map(address);
    EXPECT_EQ(rig.load(address).address.value, MmuRig::frame);
    return rig["walker.reads"] - before;
  };
  EXPECT_EQ(reads(0), 3);
  EXPECT_EQ(reads(0x1000), 1);
  EXPECT_EQ(reads(2 * mib), 2);
  EXPECT_EQ(reads(4 * mib), 2);  // Its pointer takes the place of the one to address 0.
  EXPECT_EQ(reads(0x2000), 2);
  rig.fence(0x2000);
  EXPECT_EQ(reads(0x2000), 1);
  rig.fence({}, 0);
  EXPECT_EQ(reads(0x2000), 3);
  rig.switch_to(1);
  EXPECT_EQ(reads(0x2000), 3);
  EXPECT_EQ(rig["walker.cache_hits"], 5);
}

TEST(Mmu, WalkerAndFenceLatenciesAreCharged) {
  MmuRig rig({"walker.latency=5", "mmu.fence_latency=30", "l2tlb.entries=0"});
  rig.map(va);
  rig.fence();
  EXPECT_EQ(rig.now.value, 30);
  EXPECT_EQ(rig.cycles_of(va), 5 + 3 * (FlatMemory::latency + 5));
}

TEST(Mmu, SoftwareAdBitsFaultInsteadOfBeingSet) {
  MmuRig rig({"mmu.ad_bits=software"});
  uint64_t& leaf = rig.map(va, MmuRig::frame, MmuRig::rwx | Pte::u);
  EXPECT_EQ(rig.load(va).fault, Fault::ad_clear);
  leaf |= Pte::a;
  EXPECT_EQ(rig.load(va).fault, Fault::none);
  EXPECT_EQ(rig.store(va).fault, Fault::ad_clear);
  EXPECT_EQ(trap_cause(Fault::ad_clear, Access::store), 15);
  EXPECT_EQ(rig["walker.writes"], 0);
}

TEST(Mmu, SvpbmtMakesAPageNonCacheable) {
  for (const bool present : {true, false}) {
    MmuRig rig({present ? "mmu.svpbmt=true" : "mmu.svpbmt=false"});
    rig.mmu.set_envcfg(UINT64_MAX);
    rig.map(0);
    rig.map(0x1000, MmuRig::frame, MmuRig::user_page | Pte::pbmt_nc);
    rig.map(0x2000, MmuRig::frame, MmuRig::user_page | Pte::pbmt);
    EXPECT_TRUE(rig.load(0).cacheable);
    EXPECT_EQ(rig.load(0x1000).fault, present ? Fault::none : Fault::reserved_encoding);
    EXPECT_TRUE(!present || !rig.load(0x1000).cacheable);
    EXPECT_EQ(rig.load(0x2000).fault, Fault::reserved_encoding);
  }
}

using Protection = Sv39;

TEST_F(Protection, TheLowestMatchingEntryDecides) {
  write(satp, 0);
  write(pmpaddr0, frame >> 2 | 0x1ff);  // NAPOT, 4 KiB.
  write(pmpaddr0 + 1, frame >> 2);
  write(pmpaddr0 + 2, (frame + 0x2000) >> 2);  // The top of a range.
  write(pmpcfg0, 0x0c'00'19);
  EXPECT_EQ(load(frame + 0xfff).fault, Fault::none);
  EXPECT_EQ(fetch(frame + 0xfff).fault, Fault::pmp_denied);
  EXPECT_EQ(fetch(frame + 0x1000).fault, Fault::none);
  EXPECT_EQ(load(frame + 0x1fff).fault, Fault::pmp_denied);
  EXPECT_EQ(store(frame + 0x2000).fault, Fault::none);
  EXPECT_EQ(store(frame - 1).fault, Fault::none);
  EXPECT_EQ(store(frame, machine).fault, Fault::none);

  write(pmpcfg0 + 2, 0);
  EXPECT_EQ(load(frame - 1, supervisor).fault, Fault::pmp_denied);
  EXPECT_EQ(load(frame - 1, machine).fault, Fault::none);
}

TEST_F(Protection, ALockBindsMachineModeAndFreezesTheEntry) {
  write(pmpaddr0, frame >> 2);
  write(pmpaddr0 + 1, (frame + 0x1000) >> 2);
  write(pmpcfg0, 0x89'00);
  write(pmpcfg0, 0);
  write(pmpaddr0, 0);
  write(pmpaddr0 + 1, 0);
  EXPECT_EQ(mmu.read_csr(pmpcfg0), 0x89'00);
  EXPECT_EQ(mmu.read_csr(pmpaddr0), frame >> 2);
  EXPECT_EQ(store(frame, machine).fault, Fault::pmp_denied);
  EXPECT_EQ(load(frame, machine).fault, Fault::none);
}

TEST_F(Protection, RegistersShowAGrainOf64Bytes) {
  write(pmpaddr0, UINT64_MAX);
  EXPECT_EQ(mmu.read_csr(pmpaddr0), 0x3f'ffff'ffff'fff0);
  write(pmpcfg0, 0x18);
  EXPECT_EQ(mmu.read_csr(pmpaddr0), 0x3f'ffff'ffff'ffff);
  write(pmpaddr0, 0);
  EXPECT_EQ(mmu.read_csr(pmpaddr0), 7);
  EXPECT_EQ(mmu.read_csr(pmpcfg0 + 1), std::nullopt);
  write(pmpaddr0 + 16, 0x100);
  EXPECT_EQ(mmu.read_csr(pmpaddr0 + 16), 0);
}

TEST_F(Protection, CanTreatTheLinesOfOnePageDifferently) {
  map(va);
  write(pmpaddr0, (frame + 64) >> 2);
  write(pmpaddr0 + 1, (frame + 128) >> 2);
  write(pmpcfg0, 0x08'0f);
  for (int pass = 0; pass < 3; ++pass) EXPECT_EQ(load(va).fault, Fault::none);
  EXPECT_EQ(load(va + 64).fault, Fault::pmp_denied);
}

TEST_F(Protection, CoversTheWalkerAndTheTranslatedAddress) {
  map(va, frame, rwx | Pte::u | Pte::a);
  write(pmpaddr0, root >> 2 | 0x7f'ffff);  // NAPOT, 64 MiB: all the tables.
  write(pmpcfg0, 0x18);
  EXPECT_EQ(load(va).fault, Fault::pmp_denied);
  write(pmpcfg0, 0x19);
  EXPECT_EQ(store(va).fault, Fault::pmp_denied);
  EXPECT_EQ(load(va).fault, Fault::none);

  EXPECT_TRUE(write(pmpaddr0 + 1, frame >> 2));
  write(pmpcfg0, 0x18'19);
  const Translation denied = load(va);
  EXPECT_EQ(denied.fault, Fault::pmp_denied);
  EXPECT_EQ(denied.anchor, nullptr);
  EXPECT_EQ(load(va + 64).fault, Fault::none);
}

}  // namespace
}  // namespace faultline::test
