// Each RTL block on its own.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <sstream>

#include "testbench/tests/rtl/benches.h"
#include "testbench/tests/support/process.h"
#include "tlm/rtl/adapters.h"
#include "tlm/rtl/lockstep.h"

namespace faultline::test {
namespace {

constexpr TlbConfig tlb_configs[] = {
    {.entries = 8, .ways = 0, .policy = TlbPolicy::lru, .latency = Cycles{0}},
    {.entries = 36, .ways = 12, .policy = TlbPolicy::lru, .latency = Cycles{4}},
    {.entries = 20, .ways = 5, .policy = TlbPolicy::plru, .latency = Cycles{1}},
    {.entries = 16, .ways = 4, .policy = TlbPolicy::fifo, .latency = Cycles{0}},
    {.entries = 10, .ways = 1, .policy = TlbPolicy::lru, .latency = Cycles{2}},
};
constexpr WalkerConfig walker_configs[] = {{.cache_entries = 0, .latency = Cycles{1}},
                                           {.cache_entries = 6, .latency = Cycles{3}}};
constexpr unsigned range_entries = 12;

// Every model here counts its lines, so that all the tests can share them.
struct Harness {
  explicit Harness(const RtlModule& module)
      : block(module.name, {share_path("rtl"), "", /*coverage=*/true}, module, context) {}

  std::string reason() const { return context.run.ended() ? context.run.outcome().reason : ""; }

  Context context;
  RtlBlock block;
};

void expect_seen(const Tally& tally, const std::vector<std::string>& events) {
  for (const std::string& event : events) EXPECT_TRUE(tally.contains(event)) << "no " << event;
}

class TlbTraffic : public testing::TestWithParam<TlbConfig> {};

TEST_P(TlbTraffic, AgreesWithTheModel) {
  Harness tlb(tlb_module(GetParam()));
  expect_seen(drive_tlb(tlb.block, GetParam(), 1),
              {"hit", "miss", "superpage hit", "global hit", "eviction", "fence", "stall"});
}

INSTANTIATE_TEST_SUITE_P(Geometries, TlbTraffic, testing::ValuesIn(tlb_configs));

class WalkerTraffic : public testing::TestWithParam<WalkerConfig> {};

TEST_P(WalkerTraffic, AgreesWithTheModel) {
  Harness walker(walker_module(GetParam()));
  const Tally tally = drive_walker(walker.block, GetParam(), 1);
  expect_seen(tally, {"leaf of 2^12", "leaf of 2^21", "leaf of 2^30", "leaf of 2^39",
                      "leaf of 2^48", "write", "memory stall", "fence in mid-walk"});
  for (const Fault fault :
       {Fault::not_present, Fault::reserved_encoding, Fault::misaligned_superpage,
        Fault::wrong_privilege, Fault::not_permitted, Fault::ad_clear, Fault::pmp_denied,
        Fault::no_device}) {
    expect_seen(tally, {fmt::format("fault {}", static_cast<int>(fault))});
  }
  EXPECT_EQ(tally.contains("cache hit"), GetParam().cache_entries != 0);
}

INSTANTIATE_TEST_SUITE_P(Geometries, WalkerTraffic, testing::ValuesIn(walker_configs));

TEST(RangeTableTraffic, AgreesWithTheModel) {
  Harness table(range_table_module(range_entries));
  expect_seen(drive_range_table(table.block, range_entries, 1), {"conflict", "no conflict"});
}

// Hits by line, from verilator_coverage's report in the format of lcov.
std::map<std::string, uint64_t> line_hits(const Arguments& counts, const TempFolder& folder) {
  const ProcessResult merged =
      run_process(Arguments{"verilator_coverage", "--write-info", folder / "all.info"} + counts);
  EXPECT_EQ(merged.status, 0) << merged;
  std::map<std::string, uint64_t> hits;
  std::istringstream report(read_text(folder / "all.info"));
  std::string file;
  for (std::string line; std::getline(report, line);) {
    if (line.starts_with("SF:")) file = line.substr(3);
    if (!line.starts_with("DA:")) continue;
    const size_t comma = line.find(',');
    hits[file + line.substr(2, comma - 2)] += std::stoull(line.substr(comma + 1));
  }
  return hits;
}

TEST(Benches, CoverNearlyEveryLineOfTheRtl) {
  const TempFolder folder;
  Arguments counts;
  const auto count = [&](const RtlModule& module, const auto& drive, const auto& config) {
    Harness harness(module);
    drive(harness.block, config, 2);
    counts.push_back(folder / std::to_string(counts.size()));
    harness.block.model().write_coverage(counts.back());
  };
  for (const TlbConfig& config : tlb_configs) count(tlb_module(config), drive_tlb, config);
  for (const auto& config : walker_configs) count(walker_module(config), drive_walker, config);
  count(range_table_module(range_entries), drive_range_table, range_entries);

  const std::map<std::string, uint64_t> hits = line_hits(counts, folder);
  size_t reached = 0;
  std::string missed;
  for (const auto& [line, times] : hits) {
    reached += times != 0 ? 1 : 0;
    if (times == 0) missed += " " + line;
  }
  fmt::print("{} of {} lines reached; missed:{}\n", reached, hits.size(), missed);
  EXPECT_GT(hits.size(), 150);
  EXPECT_GE(reached * 100, hits.size() * 95);
}

TEST(LruMatrix, GivesTheTextbookRows) {
  const auto model = RtlLibrary{share_path("rtl"), "", true}.load({"lru_matrix", {{"Ways", 4}}});
  std::map<std::string, Pin> pins;
  for (const RtlNet& net : model->nets()) pins.emplace(net.path, Pin(net));
  for (const char* input : {"use_set_i", "choose_set_i"}) pins.at(input).set(0);
  for (const char* input : {"use_i", "choose_i"}) pins.at(input).set(1);
  for (const unsigned way : {0, 1, 2, 3, 2, 1, 0, 3, 2, 3}) {
    pins.at("use_way_i").set(way);
    for (const unsigned clock : {0, 1}) {
      pins.at("clk_i").set(clock);
      model->eval();
    }
  }

  std::string rows;
  for (unsigned bit = 0; bit < 16; ++bit) {
    rows += fmt::format("{}{}", bit % 4 == 0 ? " " : "", pins.at("matrix_q_0").get() >> bit & 1);
  }
  EXPECT_EQ(rows, " 0100 0000 1100 1110");
  EXPECT_EQ(pins.at("victim_o").get(), 1);
}

// Every entry is invalid, and takes a millisecond to read.
struct SlowEmptyTables final : TablePort {
  Fault read(PhysAddr, unsigned, uint64_t& data, Cycles& now) override {
    data = 0;
    now += Cycles{1'000'000};
    return Fault::none;
  }
  Fault write(PhysAddr, uint64_t, Cycles&) override { return Fault::no_device; }
};

Fault walk(RtlWalker& walker, unsigned levels, uint64_t address, Cycles& now) {
  TranslationRequest request;
  request.address = VirtAddr{address};
  Regime regime;
  regime.geometry = RadixGeometry::standard(levels);
  SlowEmptyTables tables;
  return walker.walk(request, regime, tables, now).fault;
}

TEST(Walker, FaultsOnNonCanonicalAddresses) {
  Harness harness(walker_module(walker_configs[0]));
  RtlWalker walker(harness.block);
  Cycles now;
  for (const auto& [levels, bits] : {std::pair{3, 39}, {4, 48}, {5, 57}}) {
    const uint64_t half = uint64_t{1} << (bits - 1);
    EXPECT_EQ(walk(walker, levels, half - 1, now), Fault::not_present);
    EXPECT_EQ(walk(walker, levels, half, now), Fault::non_canonical);
    EXPECT_EQ(walk(walker, levels, -half - 1, now), Fault::non_canonical);
    EXPECT_EQ(walk(walker, levels, -half, now), Fault::not_present);
  }
}

TEST(Walker, IsNotClockedWhileItWaitsForMemory) {
  Harness harness(walker_module(walker_configs[0]));
  RtlWalker walker(harness.block);
  Cycles now;
  EXPECT_EQ(walk(walker, 3, 0, now), Fault::not_present);
  EXPECT_EQ(now, Cycles{1 + 1'000'000 + 1});
  EXPECT_EQ(harness.block.cycles(), 4);  // Request, access, answer, response.
}

TEST(Assertions, LockingALockedEntryEndsTheRun) {
  Harness harness(range_table_module(range_entries));
  RtlRangeTable table(harness.block, harness.context.clock);
  table.set(3, {dram_base, 512}, true, nanoseconds(10));
  EXPECT_EQ(harness.reason(), "");
  table.set(3, {dram_base, 512}, true, nanoseconds(20));
  ASSERT_TRUE(harness.context.run.ended());
  EXPECT_EQ(harness.context.run.outcome().status, ExitStatus::stopped);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "at 20.000 ns", harness.reason());
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "locks_and_unlocks_alternate", harness.reason());
}

TEST(Lockstep, StopsWhenTheRangeTablesDisagree) {
  Harness harness(range_table_module(range_entries));
  auto owned = std::make_unique<RtlRangeTable>(harness.block, harness.context.clock);
  RtlRangeTable& rtl = *owned;
  LockstepRangeTable both(std::move(owned), Referee("interlock", harness.context));
  both.set(0, {dram_base, 512}, true, Time{});
  EXPECT_TRUE(both.conflicts({dram_base, 8}, false, nanoseconds(1)));
  EXPECT_EQ(harness.reason(), "");

  rtl.clear(0, nanoseconds(2));
  EXPECT_TRUE(both.conflicts({dram_base, 8}, false, nanoseconds(3)));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "model: a conflict\n  RTL:   no conflict",
                      harness.reason());
}

TEST(Lint, IsCleanAtTheEdgesOfTheParameters) {
  const Arguments corners[] = {
      {"tlb", "-GWays=1"},
      {"tlb", "-GWays=2", "-GPolicy=1", "-GLatency=1"},
      {"tlb", "-GWays=1024"},
      {"tlb", "-GWays=40", "-GPolicy=1"},
      {"tlb", "-GSets=256", "-GWays=5", "-GPolicy=2", "-GLatency=7"},
      {"tlb", "-GSets=2048", "-GWays=4"},
      {"walker", "-GCacheEntries=0", "-GLatency=2"},
      {"range_table", "-GEntries=1"},
      {"range_table", "-GEntries=1024"},
  };
  for (const Arguments& corner : corners) {
    const ProcessResult lint =
        run_process(Arguments{"verilator", "--lint-only", "-Wall", "--assert", "--unroll-count",
                              "8", "faultline_pkg.sv", corner[0] + ".sv", "--top-module"} +
                        corner,
                    {.folder = source_path("rtl")});
    EXPECT_EQ(lint.status, 0) << corner[0] << " " << corner[1] << lint;
  }
}

}  // namespace
}  // namespace faultline::test
