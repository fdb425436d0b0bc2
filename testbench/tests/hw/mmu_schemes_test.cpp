// What the MMU has beyond the standard, and the combinations that it refuses.
#include <gtest/gtest.h>

#include "hw/core/random.h"
#include "hw/mmu/pager.h"
#include "hw/mmu/pmp.h"
#include "testbench/tests/hw/mmu_rig.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

constexpr uint64_t frame = MmuRig::frame;
constexpr unsigned radix_mode = 14;
constexpr unsigned hashed_mode = 15;

TEST(Radix, WalksAnySplitAtAnyPageSize) {
  struct Case {
    Settings settings;
    std::vector<unsigned> shifts;
  };
  for (Case shape :
       std::vector<Case>{{{"mmu.level_bits=[20]"}, {12, 32}},
                         {{"mmu.level_bits=[10, 10]", "mmu.entry_size=4B"}, {12, 22, 32}},
                         {{"mmu.level_bits=[3, 12, 7]", "mmu.page_size=8KiB"}, {13, 20, 32, 35}},
                         {{"mmu.page_size=512B"}, {9, 15, 21, 27, 33, 39}},
                         {{"mmu.page_size=16KiB"}, {14, 25, 36, 39}},
                         {{"mmu.page_size=64KiB"}, {16, 29, 39}}}) {
    SCOPED_TRACE(shape.settings[0]);
    shape.settings.emplace_back("mmu.format=radix");
    MmuRig rig(shape.settings, radix_mode, shape.shifts);
    const uint64_t page = uint64_t{1} << shape.shifts.front();
    const uint64_t end = uint64_t{1} << shape.shifts.back();
    rig.map(end - page);
    EXPECT_EQ(rig.load(end - 1).address.value, frame + page - 1);
    EXPECT_EQ(rig["walker.reads"], shape.shifts.size() - 1);
    EXPECT_FALSE(rig.load(end - page).missed);
    EXPECT_EQ(rig.load(end - page - 1).fault, Fault::not_present);
    EXPECT_EQ(rig.load(end).fault, Fault::non_canonical);
    EXPECT_EQ(rig.mmu.peek(VirtAddr{end - page}, rig.memory).address.value, frame);
  }
}

TEST(Radix, OnlySupervisorModeHasTheDirectWindow) {
  MmuRig rig({"mmu.format=radix"}, radix_mode);
  EXPECT_EQ(rig.store(direct_window + frame, MmuRig::supervisor).address.value, frame);
  EXPECT_EQ(rig.load(direct_window + frame).fault, Fault::non_canonical);
  EXPECT_EQ(rig["dtlb.hits"], 1);
  EXPECT_EQ(rig["walker.walks"], 0);

  rig.write(MmuRig::satp, uint64_t{8} << 60 | MmuRig::root >> 12);
  EXPECT_EQ(rig.load(direct_window + frame, MmuRig::supervisor).fault, Fault::not_present);
}

TEST(Radix, AChangeOfModeEmptiesTheTlbs) {
  MmuRig rig({"mmu.format=radix", "mmu.page_size=512B"});
  rig.map(0);
  EXPECT_EQ(rig.load(0).fault, Fault::none);
  rig.write(MmuRig::satp, uint64_t{radix_mode} << 60 | frame >> 9);
  EXPECT_EQ(rig.load(0).fault, Fault::not_present);
}

class Hashed : public testing::Test, protected MmuRig {
 protected:
  // One bucket, so every page is on one chain.
  Hashed() : MmuRig({"mmu.format=hashed", "l2tlb.entries=0"}, hashed_mode) {
    write(FAULTLINE_CSR_HASHED_TABLE, root);
    enter(1);
  }
  void enter(uint64_t space) { write(satp, uint64_t{hashed_mode} << 60 | space << 44 | space); }
  uint64_t& add(uint64_t space, uint64_t page, uint64_t to) {
    const uint64_t place = root + 32 * entries_;
    if (entries_++ != 0) memory.words[place - 32 + 16] = place;
    memory.words[place] = page << 25 | space << 1 | 1;
    return memory.words[place + 8] = to >> 12 << 10 | rwx | Pte::u;
  }
  double metric(const std::string& name) const { return (*this)[name]; }

  uint64_t entries_ = 0;
};

TEST_F(Hashed, ProbesAlongTheChainForSpaceAndPage) {
  add(2, 7, frame + 0x1000);
  add(1, 6, frame + 0x2000);
  uint64_t& leaf = add(1, 7, frame);
  EXPECT_EQ(cycles_of(0x7000, Access::store), 1 + (3 * 2 + 1) * (FlatMemory::latency + 1));
  EXPECT_EQ(load(0x7008).address.value, frame + 8);
  EXPECT_EQ(leaf & used, used);
  EXPECT_EQ(metric("walker.probes"), 3);
  EXPECT_EQ(metric("walker.reads"), 6);

  enter(2);
  EXPECT_EQ(load(0x7000).address.value, frame + 0x1000);
  EXPECT_EQ(load(0x6000).fault, Fault::not_present);
  EXPECT_EQ(metric("walker.probes"), 3 + 1 + 3);
  EXPECT_EQ(metric("walker.probes_per_walk.max"), 3);
  EXPECT_EQ(metric("walker.cache_hits"), 0);
  EXPECT_EQ(mmu.peek(VirtAddr{0x7000}, memory).address.value, frame + 0x1000);
}

TEST_F(Hashed, AChainThatLoopsEndsInAFault) {
  add(1, 1, frame);
  memory.words[root + 16] = root;
  EXPECT_EQ(load(0x2000).fault, Fault::reserved_encoding);
}

class SoftwareRefill : public testing::Test, protected MmuRig {
 protected:
  SoftwareRefill() : MmuRig({"mmu.refill=software"}, radix_mode) {}
  void refill(uint64_t flags, uint64_t level = 0) {
    write(FAULTLINE_CSR_REFILL_ENTRY, frame >> 12 << 10 | level << 8 | flags);
  }
  double metric(const std::string& name) const { return (*this)[name]; }
};

TEST_F(SoftwareRefill, AMissTrapsAndCostsTheHandlersTime) {
  EXPECT_EQ(trap_cause(load(0x5008).fault, Access::load), 25);
  EXPECT_EQ(mmu.read_csr(FAULTLINE_CSR_REFILL_ADDRESS), 0x5008);
  now += Cycles{40};
  refill(user_page);
  EXPECT_EQ(load(0x5008).address.value, frame + 8);
  EXPECT_EQ(fetch(0x5000).fault, Fault::none);  // From the second level.
  EXPECT_EQ(metric("mmu.refill_traps"), 1);
  EXPECT_EQ(metric("mmu.refill_latency_ns.max"), 4 + 40);
  EXPECT_EQ(metric("mmu.translation_ns"), 4 + 40 + 4);
  EXPECT_EQ(metric("dtlb.first_touch_misses"), 1);
  EXPECT_EQ(metric("walker.reads"), 0);
}

TEST_F(SoftwareRefill, AnInvalidEntryMakesTheRetryAPageFault) {
  store(0x5000);
  refill(0);
  EXPECT_EQ(store(0x5000).fault, Fault::not_present);
  EXPECT_EQ(store(0x5000).fault, Fault::tlb_miss);
  refill(0);
  switch_to(1);
  EXPECT_EQ(store(0x5000).fault, Fault::tlb_miss);
}

TEST_F(SoftwareRefill, LoadsSuperpagesAndTrapsAgainForD) {
  load(0x5000);
  refill(user_page & ~Pte::d, 1);
  EXPECT_EQ(load(0x1f'0000).address.value, frame + 0x1f'0000);
  EXPECT_EQ(store(0x6000).fault, Fault::tlb_miss);
  refill(user_page, 1);
  EXPECT_EQ(store(0x6000).fault, Fault::none);
  EXPECT_EQ(metric("dtlb.misses"), 1);
}

class Segmented : public testing::Test, protected MmuRig {
 protected:
  Segmented() : MmuRig({"mmu.segments=2"}) {}
  void set(uint64_t number, uint64_t start, uint64_t end, uint64_t limit, uint64_t base) {
    write(FAULTLINE_CSR_SEGMENT_SELECT, number);
    write(FAULTLINE_CSR_SEGMENT_START, start);
    write(FAULTLINE_CSR_SEGMENT_END, end);
    write(FAULTLINE_CSR_SEGMENT_LIMIT, limit);
    EXPECT_TRUE(write(FAULTLINE_CSR_SEGMENT_BASE, base));
  }
};

TEST_F(Segmented, ADirectSegmentNeedsNoTlbEntry) {
  set(0, gib, 2 * gib, 100 * mib, frame | Pte::v | Pte::r | Pte::w | FAULTLINE_SEGMENT_DIRECT);
  for (uint64_t offset = 0; offset < 100 * mib; offset += mib) {
    EXPECT_EQ(store(gib + offset).address.value, frame + offset);
  }
  EXPECT_EQ((*this)["dtlb.misses"], 0);
  EXPECT_EQ(load(gib + 100 * mib - 1).fault, Fault::none);
  EXPECT_EQ(load(gib + 100 * mib).fault, Fault::segment_limit);
  EXPECT_EQ(trap_cause(Fault::segment_limit, Access::load), 13);
  EXPECT_EQ(fetch(gib).fault, Fault::not_permitted);
  EXPECT_EQ(load(2 * gib).fault, Fault::not_present);
  EXPECT_EQ(load(gib, supervisor).fault, Fault::not_present);
  EXPECT_EQ(mmu.peek(VirtAddr{gib + 8}, memory).address.value, frame + 8);
}

TEST_F(Segmented, ARelocatedAddressIsPagedAndTheLowestSegmentWins) {
  set(1, 0, UINT64_MAX, gib, 4 * gib | rwx);
  map(4 * gib + 0x3000, frame, user_page & ~Pte::w);
  EXPECT_EQ(load(0x3010).address.value, frame + 0x10);
  EXPECT_EQ(store(0x3010).fault, Fault::not_permitted);
  EXPECT_EQ(load(4 * gib + 0x3000).fault, Fault::segment_limit);
  set(0, 0x3000, 0x3040, 0x40, root | rwx | FAULTLINE_SEGMENT_DIRECT);
  EXPECT_EQ(load(0x3010).address.value, root + 0x10);
  EXPECT_TRUE(load(0x3010).writable);
  set(0, 0x3000, 0x3040, 0x40, root | Pte::v | Pte::r | FAULTLINE_SEGMENT_DIRECT);
  EXPECT_FALSE(load(0x3010).writable);
  EXPECT_EQ(load(0x3040).address.value, frame + 0x40);
}

TEST(UseStamps, OrderFramesByTheirLatestUserAccess) {
  MmuRig rig;
  const auto stamp = [&](uint64_t address) {
    rig.write(FAULTLINE_CSR_USE_FRAME, address);
    return *rig.mmu.read_csr(FAULTLINE_CSR_USE_STAMP);
  };
  rig.map(0, frame);
  rig.map(0x1000, frame + 0x1000);
  rig.load(0);
  EXPECT_TRUE(rig.write(FAULTLINE_CSR_USE_ENABLE, 1));
  EXPECT_EQ(stamp(frame), 0);
  for (const uint64_t address : {0, 0x1000, 8}) EXPECT_EQ(rig.load(address).anchor, nullptr);
  rig.load(0x1000, {Privilege::supervisor, true});
  EXPECT_EQ(stamp(frame), 3);
  EXPECT_EQ(stamp(frame + 0x1fff), 2);
  rig.write(FAULTLINE_CSR_USE_STAMP, 0);
  EXPECT_EQ(stamp(frame + 0x1000), 4);
}

template <class Check>
void expect_refusal(Check check, const std::vector<std::string>& keys) {
  const std::string message = refusal(check);
  for (const std::string& key : keys) EXPECT_TRUE(has(message, key));
}

TEST(MmuConfig, RefusesImpossibleCombinationsByName) {
  for (const Settings& settings :
       std::vector<Settings>{{"dtlb.entries=40", "dtlb.ways=16"},
                             {"itlb.entries=4", "itlb.ways=8"},
                             {"l2tlb.entries=0", "l2tlb.superpage_entries=8"},
                             {"mmu.page_size=3KiB"},
                             {"mmu.entry_size=6B"},
                             {"mmu.format=sv48", "mmu.page_size=16KiB"},
                             {"mmu.format=hashed", "mmu.level_bits=[10, 10]"},
                             {"mmu.format=sv39", "mmu.entry_size=4B"},
                             {"mmu.refill=software", "itlb.entries=1"}}) {
    std::vector<std::string> keys;
    for (const std::string& setting : settings)
      keys.push_back(setting.substr(0, setting.find('=')));
    expect_refusal([&] { mmu_config(settings); }, keys);
  }
  for (const std::string split : {"[4, 4]", "[24, 24]", "[3, 3, 3, 3, 3, 3, 3, 3, 3]"}) {
    expect_refusal(
        [&] {
          mmu_config({"mmu.format=radix", "mmu.level_bits=" + split});
        },
        {"mmu.level_bits"});
  }
  expect_refusal(
      [] {
        mmu_config({"mmu.refill=software", "mmu.unified_tlb=true", "dtlb.ways=1"});
      },
      {"mmu.refill", "dtlb.ways"});
  expect_refusal([] { mmu_config({"mmu.page_size=16KiB"}); }, {"mmu.page_size = 16KiB"});
}

TEST(MmuConfig, RefusesTablesThatDoNotSuitTheDram) {
  const MmuConfig flat =
      mmu_config({"mmu.format=radix", "mmu.level_bits=[20]", "mmu.entry_size=4B"});
  validate(flat, 16 * mib);
  validate(flat, 14 * gib);
  expect_refusal([&] { validate(flat, 8 * mib); }, {"mmu.level_bits", "dram.size"});
  expect_refusal([&] { validate(flat, 15 * gib); }, {"mmu.entry_size", "dram.size"});
}

TEST(MmuConfig, RefusesSuperpagesAndPoolsThatCannotExist) {
  const MmuSettings kernel{.segment_pool = 65 * mib};
  validate(MmuConfig{}, kernel, true, 256 * mib);
  expect_refusal([&] { validate(MmuConfig{}, kernel, true, 255 * mib); },
                 {"kernel.segment_pool", "dram.size"});
  expect_refusal([&] { validate(mmu_config({"mmu.format=hashed"}), kernel, true, 256 * mib); },
                 {"kernel.huge_pages", "mmu.format"});
}

TEST(MmuConfig, RefusesKernelSettingsThatTheMmuCannotServe) {
  const auto refuse = [](const Settings& machine, MmuSettings kernel, const Settings& keys) {
    expect_refusal([&] { for_kernel(mmu_config(machine), kernel); }, keys);
  };
  refuse({}, {.tsb_entries = 64}, {"kernel.tsb_entries", "mmu.refill"});
  refuse({"mmu.refill=software"}, {.tsb_entries = 48}, {"kernel.tsb_entries"});
  refuse({}, {.hash_buckets = 64}, {"kernel.hash_buckets", "mmu.format"});
  refuse({"mmu.svpbmt=false"}, {.cache_user_data = false},
         {"kernel.cache_user_data", "mmu.svpbmt"});
  refuse({}, {.relocate = true}, {"kernel.relocate", "mmu.segments"});
  refuse({}, {.segment_pool = mib}, {"kernel.segment_pool", "mmu.segments"});
}

TEST(PluggedTlb, TranslationTimeIsWhatItsLookupsTake) {
  for (const char* unified : {"mmu.unified_tlb=false", "mmu.unified_tlb=true"}) {
    for (const uint64_t latency : {1, 7}) {
      MmuRig rig({"itlb.latency=3", "dtlb.latency=3", unified});
      for (const TlbName name : {TlbName::itlb, TlbName::dtlb}) {
        rig.mmu.pager().plug(name, std::make_unique<Tlb>(TlbConfig{.latency = Cycles{latency}},
                                                         Random(1, "plugged")));
      }
      rig.map(0x1000);
      const Cycles start = rig.now;
      for (const Access kind : {Access::load, Access::load, Access::fetch})
        rig.access(0x1000, kind);
      EXPECT_EQ(rig["mmu.translation_ns"], (rig.now - start).value) << unified << ", " << latency;
    }
  }
}

TEST(Pmp, TheOpenRangeHoldsOnlyWhatEveryEarlierEntryLeaves) {
  Random random(1, "pmp");
  uint64_t open_lines = 0;
  for (int round = 0; round < 300; ++round) {
    // Four ranges within 64 lines, each between the two addresses of a pair of entries.
    Pmp pmp;
    std::vector<uint64_t> rights(64, 0x10);
    uint64_t configs = 0;
    for (unsigned pair = 0; pair < 4; ++pair) {
      const uint64_t from = random.below(64), to = from + random.below(65 - from);
      const uint64_t given = random.below(2) == 0 ? 7 : 1;
      pmp.write_csr(MmuRig::pmpaddr0 + 2 * pair, from * line_size / 4);
      pmp.write_csr(MmuRig::pmpaddr0 + 2 * pair + 1, to * line_size / 4);
      configs |= (8 | given) << (16 * pair + 8);
      std::replace(rights.data() + from, rights.data() + to, uint64_t{0x10}, given);
    }
    pmp.write_csr(MmuRig::pmpcfg0, configs);
    for (uint64_t line = 0; line < 64; ++line) {
      const PhysAddr address{line * line_size};
      open_lines += pmp.open_range(Privilege::user).contains(address);
      ASSERT_EQ(pmp.allows(address, Access::store, Privilege::user), rights[line] == 7) << round;
    }
  }
  EXPECT_GT(open_lines, 1000);
}

TEST(Pmp, TheOpenRangeBeginsAboveTheFirmware) {
  Pmp pmp;
  pmp.write_csr(MmuRig::pmpaddr0, dram_base.value >> 2 | 0xffff);  // NAPOT, 512 KiB.
  pmp.write_csr(MmuRig::pmpaddr0 + 1, UINT64_MAX);
  pmp.write_csr(MmuRig::pmpcfg0, 0x1f'18);
  EXPECT_EQ(pmp.open_range(Privilege::supervisor).base, dram_base + 512 * kib);
  EXPECT_TRUE(pmp.open_range(Privilege::supervisor).contains(dram_base + 1023 * gib));
}

}  // namespace
}  // namespace faultline::test
