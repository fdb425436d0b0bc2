// Expected times are sums of the data sheet's figures. With a 1 ns clock they read as cycles.
#include "hw/memory/dram.h"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <algorithm>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "hw/memory/physical_memory.h"
#include "testbench/tests/support/refusal.h"
#include "testbench/tests/support/signal_log.h"

namespace faultline {
namespace {

constexpr uint64_t cl = 10, trcd = 13, trp = 17, tras = 50, twr = 23, burst = 4;
constexpr uint64_t row = 8 * kib;
constexpr uint64_t same_bank = 16 * row;

DramConfig round_figures() {
  return {.controller_latency = Time{},
          .tck = nanoseconds(1),
          .cl = cl,
          .trcd = trcd,
          .trp = trp,
          .tras = tras,
          .twr = twr,
          .trfc = 300,
          .trefi = 10'000};
}

struct Rig {
  explicit Rig(const DramConfig& config = round_figures()) : dram(config, context) {
    dram.declare(metrics);
  }

  // Nanoseconds from the access's arrival to its end.
  uint64_t time(uint64_t offset, uint64_t at, bool write = false, Master master = Master::hart,
                uint64_t size = line_size) {
    return dram.access({dram_base + offset, size}, write, master, nanoseconds(at)).value / 1000 -
           at;
  }
  double operator[](const char* name) const { return as_double(metrics.read().at(name)); }

  Context context;
  Dram dram;
  Metrics metrics;
};

TEST(Dram, RowMissHitAndConflict) {
  Rig rig;
  EXPECT_EQ(rig.time(0, 0), trcd + cl + burst);
  EXPECT_EQ(rig.time(row - line_size, 100), cl + burst);
  EXPECT_EQ(rig.time(row, 200), trcd + cl + burst);
  EXPECT_EQ(rig.time(same_bank, 300), trp + trcd + cl + burst);
  EXPECT_EQ(rig["dram.row_hits"], 1);
  EXPECT_EQ(rig["dram.row_misses"], 2);
  EXPECT_EQ(rig["dram.row_conflicts"], 1);
  EXPECT_EQ(rig["dram.row_hit_rate"], 0.25);
  EXPECT_EQ(rig["dram.busy_ns"], 4 * burst);
  EXPECT_EQ(rig["dram.latency_ns.mean"], (3 * trcd + trp) / 4.0 + cl + burst);
}

TEST(Dram, DefaultsAreDdr4At2400) {
  Rig rig(DramConfig{});
  EXPECT_EQ(rig.dram.access({dram_base, line_size}, false, Master::hart, Time{}),
            nanoseconds(20) + picoseconds(833) * (16 + 16 + 4));
}

TEST(Dram, RowStaysOpenForTras) {
  Rig rig;
  rig.time(0, 0);
  EXPECT_EQ(30 + rig.time(same_bank, 30), tras + trp + trcd + cl + burst);
}

TEST(Dram, WriteRecoversBeforeItsRowCloses) {
  Rig rig;
  rig.time(0, 0);
  const uint64_t written = 100 + rig.time(0, 100, true);
  EXPECT_EQ(rig.time(same_bank, written), twr + trp + trcd + cl + burst);
  EXPECT_EQ(rig["dram.writes"], 1);
  EXPECT_EQ(rig["dram.reads"], 2);
}

TEST(Dram, HartWaitsForDmaOnTheDataBus) {
  Rig rig;
  EXPECT_EQ(rig.time(0, 0, true, Master::dma, 16 * line_size), trcd + cl + 16 * burst);
  EXPECT_EQ(rig.time(row, 0, false, Master::walker), trcd + cl + 17 * burst);
  EXPECT_EQ(rig["dram.dma_lines"], 16);
  EXPECT_EQ(rig["dram.walker_lines"], 1);
}

TEST(Dram, RefreshStallsAndClosesRowsHoweverLongItWasIdle) {
  for (const uint64_t refresh : {uint64_t{10'000}, uint64_t{50'000'000'000}}) {
    Rig rig;
    rig.time(0, refresh - 100);
    EXPECT_EQ(rig.time(0, refresh + 20), 280 + trcd + cl + burst);
    EXPECT_EQ(rig.time(0, refresh + 9'000), cl + burst);
    EXPECT_EQ(rig.time(0, refresh + 10'300), trcd + cl + burst);
    EXPECT_EQ(rig["dram.refresh_stalls"], 1);
  }
}

TEST(Dram, EachSettingHasItsEffect) {
  // A row miss, and long after it an access at `second`.
  const auto times = [](const char* key, const char* value, uint64_t second) {
    DramConfig config = round_figures();
    Parameters parameters;
    declare(parameters, config);
    parameters.set(key, value);
    validate(config);
    Rig rig(config);
    const uint64_t first = rig.time(0, 0);
    return std::pair{first, rig.time(second, 10'100)};
  };
  using Times = std::pair<uint64_t, uint64_t>;
  constexpr uint64_t hit = cl + burst;
  constexpr uint64_t miss = trcd + hit;
  EXPECT_EQ(times("dram.trefi", "0", 0), Times(miss, hit));
  EXPECT_EQ(times("dram.trfc", "150", 0), Times(miss, 50 + miss));
  EXPECT_EQ(times("dram.tck", "2ns", 0), Times(2 * miss, 2 * hit));
  EXPECT_EQ(times("dram.controller_latency", "7ns", 0), Times(7 + miss, 200 + miss));
  EXPECT_EQ(times("dram.bus_width", "16", 0).first, trcd + cl + 4 * burst);
  EXPECT_EQ(times("dram.burst_length", "16", 0).first, trcd + cl + 2 * burst);

  DramConfig small = round_figures();
  small.banks = 2;
  small.row_size = kib;
  Rig rig(small);
  rig.time(0, 0);
  EXPECT_EQ(rig.time(kib, 100), miss);
  EXPECT_EQ(rig.time(2 * kib, 200), trp + miss);
}

TEST(Dram, FixedModelHasOneLatencyAndNoRows) {
  Rig rig({.model = DramModel::fixed, .latency = nanoseconds(100)});
  EXPECT_EQ(rig.time(0, 0), 100);
  EXPECT_EQ(rig.time(same_bank, 0, true, Master::dma, kib), 100);
  EXPECT_FALSE(rig.metrics.read().contains("dram.row_hits"));
}

TEST(Dram, ImpossibleGeometryIsRefused) {
  const std::pair<DramConfig, const char*> cases[] = {{{.size = mib + 1}, "dram.size"},
                                                      {{.trfc = 9360}, "dram.trfc"},
                                                      {{.banks = 12}, "dram.banks"},
                                                      {{.row_size = 3000}, "dram.row_size"}};
  for (const auto& refused : cases) {
    EXPECT_TRUE(test::has(test::refusal([&] { validate(refused.first); }), refused.second));
  }
}

TEST(Dram, SignalsShowEachAccess) {
  Rig rig;
  test::SignalLog log;
  rig.context.tracer.attach(log, Detail::mmu);
  rig.time(3 * row, 5, false, Master::walker);
  rig.time(3 * row, 100, true, Master::dma);
  using Changes = test::SignalLog::Changes;
  EXPECT_EQ(log.changes(Signal::dram_busy),
            (Changes{{5'000, 1}, {32'000, 0}, {100'000, 1}, {114'000, 0}}));
  EXPECT_EQ(log.changes(Signal::dram_master), (Changes{{5'000, 1}, {100'000, 2}}));
  EXPECT_EQ(log.changes(Signal::dram_bank), (Changes{{5'000, 3}}));
  EXPECT_EQ(log.changes(Signal::dram_row_hit), (Changes{{100'000, 1}}));
}

TEST(PhysicalMemory, RefusesWhatIsNotWhollyInside) {
  PhysicalMemory memory({dram_base, mib});
  uint8_t bytes[2] = {1, 2};
  EXPECT_TRUE(memory.write(dram_base + (mib - 2), bytes));
  EXPECT_FALSE(memory.write(dram_base + (mib - 1), bytes));
  EXPECT_FALSE(memory.read(PhysAddr{dram_base.value - 1}, bytes));
  EXPECT_FALSE(memory.read(PhysAddr{UINT64_MAX}, bytes));
  EXPECT_EQ(*memory.host(dram_base + (mib - 1)), 2);
}

TEST(PhysicalMemory, CostsOnlyWhatIsTouched) {
  PhysicalMemory memory({dram_base, 16 * gib});
  std::fill_n(memory.host(dram_base), 4 * mib, 7);
  for (uint64_t offset = gib; offset < 16 * gib; offset += 64 * mib) {
    *memory.host(dram_base + offset) = 1;
  }
  for (int call = 0; call < 100; ++call) memory.gather_huge_pages();
  std::vector<unsigned char> resident(16 * gib / getpagesize());
  ASSERT_EQ(mincore(memory.host(dram_base), 16 * gib, resident.data()), 0);
  EXPECT_LE(std::count(resident.begin(), resident.end(), 1), 4 * mib / getpagesize() + 15 * 16);
  EXPECT_EQ(*memory.host(dram_base + 3 * mib), 7);
  EXPECT_EQ(*memory.host(dram_base + 15 * gib), 1);
}

}  // namespace
}  // namespace faultline
