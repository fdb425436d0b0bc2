// Units, parameters and metrics.
#include <gtest/gtest.h>

#include "hw/core/clock.h"
#include "hw/core/metrics.h"
#include "hw/core/parameters.h"
#include "hw/core/random.h"
#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/tests/support/refusal.h"

namespace faultline::test {
namespace {

TEST(Units, EverySpellingOfAValueReadsTheSame) {
  for (const char* text : {"64MiB", "64MB", "64 MiB", "64mib", "64M", " 64\u00a0MB ", "65536KiB",
                           "0.0625GiB", "67108864", "0x4000000", "67_108_864 B"}) {
    EXPECT_EQ(parse_size(text), 64U << 20) << text;
  }
  for (const char* text : {"2us", "2\u00b5s", "2\u03bcs", "2 US", "0.002ms", "2e3ns", "2e-6 s"}) {
    EXPECT_EQ(parse_time(text).value, 2'000'000U) << text;
  }
  EXPECT_EQ(parse_frequency("1.5GHz"), 1'500'000'000U);
  EXPECT_EQ(parse_frequency("800 mhz"), 800'000'000U);
  EXPECT_EQ(parse_count("1e+9"), 1'000'000'000U);
  EXPECT_EQ(parse_count("18446744073709551615"), UINT64_MAX);
  EXPECT_EQ(parse_time("0").value, 0U);
  EXPECT_EQ(parse_real("2 %"), 0.02);
  EXPECT_TRUE(parse_flag("TRUE"));
  EXPECT_FALSE(parse_flag("Off"));
}

TEST(Units, WhatIsAmbiguousOrWrongIsRefusedWithItsCause) {
  EXPECT_TRUE(has(refusal([] { parse_time("2"); }), "has no unit"));
  EXPECT_TRUE(has(refusal([] { parse_time("1,5ms"); }), "has a comma"));
  EXPECT_TRUE(has(refusal([] { parse_time("0.1ps"); }), "whole multiple of 1ps"));
  EXPECT_TRUE(has(refusal([] { parse_time("2MiB"); }), "is not a time"));
  EXPECT_TRUE(has(refusal([] { parse_size("-1"); }), "is negative"));
  EXPECT_TRUE(has(refusal([] { parse_size("16777216TiB"); }), "is too large"));
  EXPECT_TRUE(has(refusal([] { parse_count("18446744073709551616"); }), "is too large"));
  EXPECT_TRUE(has(refusal([] { parse_count("1.5"); }), "whole"));
  EXPECT_TRUE(has(refusal([] { parse_count("1k"); }), "is not a whole number"));
  EXPECT_TRUE(has(refusal([] { parse_count(""); }), "is not a whole number"));
  EXPECT_TRUE(has(refusal([] { parse_real("nan"); }), "is not a number"));
  EXPECT_TRUE(has(refusal([] { parse_real("+-1"); }), "is not a number"));
  EXPECT_TRUE(has(refusal([] { parse_flag("maybe"); }), "neither true nor false"));
}

TEST(Text, AQuoteIsCutBetweenCharacters) {
  const std::string start(119, 'a');
  EXPECT_EQ(quote(start + "µs"), "'" + start + "...'");
  EXPECT_EQ(quote(start + "ms"), "'" + start + "m...'");
}

// The sockets carry time, so the plain path rests on this.
TEST(Clock, ACycleSurvivesTheWayThroughTime) {
  for (const uint64_t hertz : {1'000'000'000ULL, 700'000'000ULL, 2'999'999'999ULL, 32'768ULL}) {
    const Clock clock(hertz);
    for (uint64_t cycle = 1; cycle < uint64_t{1} << 38; cycle += 1 + cycle / 7) {
      const Time start = clock.time_of(Cycles{cycle});
      ASSERT_EQ(clock.cycle_at(start).value, cycle) << hertz;
      ASSERT_EQ(clock.cycle_at(start + Time{1}).value, cycle + 1) << hertz;
    }
  }
}

TEST(Units, ValuesAreWrittenShortAndReadBackExactly) {
  EXPECT_EQ(format_size(1536 * kib), "1536KiB");
  EXPECT_EQ(format_time(microseconds(4200)), "4.2ms");
  EXPECT_EQ(format_time(nanoseconds(16'666'667)), "16666.667us");
  EXPECT_EQ(format_frequency(1'500'000'000), "1.5GHz");
  EXPECT_EQ(with_separators(102'400), "102,400");
  EXPECT_EQ(readable_ns(4'051'234), "4.051 ms");
  Random random(1, "units");
  for (int round = 0; round < 2000; ++round) {
    const uint64_t scale = round % 2 == 0 ? 1'000'000 : mib;
    const uint64_t value = (random.next() >> random.below(64)) * (round % 3 == 0 ? 1 : scale);
    ASSERT_EQ(parse_size(format_size(value)), value);
    ASSERT_EQ(parse_time(format_time(Time{value})).value, value);
    ASSERT_EQ(parse_frequency(format_frequency(value)), value);
  }
}

struct ParameterTable : ::testing::Test {
  enum class Policy { lru, second_chance };

  ParameterTable() {
    table.count("dtlb.entries", entries, {1, 4096}, "entries", "");
    table.choice("dtlb.policy", policy, {"lru", "second-chance"}, "");
    table.list("mmu.level_bits", bits, {1, 20}, "");
    table.time("wave.to", until, {Time{}, Time::never()}, "");
    table.time_ns("kernel.tick", tick_ns, {microseconds(1), seconds(1)}, "");
    table.real("disk.error_rate", rate, {0, 1}, "");
  }

  uint64_t entries = 32;
  Policy policy = Policy::lru;
  std::vector<uint64_t> bits;
  Time until = Time::never();
  uint64_t tick_ns = 2000;
  double rate = 0;
  Parameters table;
};

TEST_F(ParameterTable, SettingChangesTheFieldAndNotTheDefault) {
  table.set("dtlb.entries", "1280 entries");
  table.set("dtlb.policy", "Second_Chance");
  table.set("mmu.level_bits", "[10, 9]");
  table.set("kernel.tick", "1.5ms");
  EXPECT_EQ(entries, 1280U);
  EXPECT_EQ(policy, Policy::second_chance);
  EXPECT_EQ(bits, (std::vector<uint64_t>{10, 9}));
  EXPECT_EQ(tick_ns, 1'500'000U);
  EXPECT_EQ(to_text(table.at("dtlb.entries").default_value), "32");
  EXPECT_EQ(to_text(table.at("kernel.tick").default_value), "2us");
  EXPECT_EQ(to_text(table.at("wave.to").default_value), "never");
  for (const Parameter& parameter : table.all()) {
    table.set(parameter.key, to_text(parameter.default_value));
    EXPECT_EQ(parameter.get(), parameter.default_value) << parameter.key;
  }
}

TEST_F(ParameterTable, ARefusalNamesTheKeyAndWhatWouldBeRight) {
  EXPECT_EQ(refusal([&] { table.set("dtlb.entries", "0"); }),
            "dtlb.entries: '0' is out of range; it takes 1 to 4096");
  EXPECT_EQ(refusal([&] { table.set("dtlb.entrys", "1"); }),
            "unknown parameter 'dtlb.entrys'; did you mean 'dtlb.entries'?");
  EXPECT_TRUE(has(refusal([&] { table.set("dtlb.policy", "mru"); }), "lru, second-chance"));
  EXPECT_TRUE(has(refusal([&] { table.set("mmu.level_bits", "10,21"); }), "1 to 20"));
  EXPECT_TRUE(has(refusal([&] { table.set("kernel.tick", "1000.5ns"); }), "multiple of 1ns"));
  EXPECT_TRUE(has(refusal([&] { table.set("disk.error_rate", "101%"); }), "0 to 1"));
  EXPECT_EQ(entries, 32U);
  EXPECT_TRUE(bits.empty());
  EXPECT_THROW(table.real("disk.error_rate", rate, {0, 1}, ""), std::logic_error);
}

struct MetricTable : ::testing::Test {
  MetricTable() {
    metrics.counter({"accesses", "", ""}, accesses);
    metrics.counter({"misses", "", ""}, misses);
    metrics.ratio({"rate", "ratio", ""}, "misses", "accesses");
    metrics.gauge({"level", "", ""}, [this] { return level; });
    metrics.distribution({"latency", "ns", ""}, latency, 0.001);
  }

  void happen(uint64_t more_accesses, uint64_t more_misses, uint64_t picoseconds) {
    accesses += more_accesses;
    misses += more_misses;
    latency.add(picoseconds);
    ++level;
  }
  double value(const std::string& name) const { return as_double(metrics.read().at(name)); }

  uint64_t accesses = 0;
  uint64_t misses = 0;
  double level = 0;
  Distribution latency;
  Metrics metrics;
};

TEST_F(MetricTable, PercentilesAreValuesThatOccurred) {
  EXPECT_EQ(value("latency.p99"), 0);
  EXPECT_EQ(value("rate"), 0);
  for (uint64_t sample = 1; sample <= 200; ++sample) latency.add(sample * 1000);
  EXPECT_EQ(value("latency.mean"), 100.5);
  EXPECT_EQ(value("latency.p50"), 100);
  EXPECT_EQ(value("latency.p99"), 198);
  EXPECT_EQ(value("latency.max"), 200);
}

TEST_F(MetricTable, RegionsAddUpAndLeaveOutTheRest) {
  happen(1000, 1000, 9000);
  EXPECT_FALSE(metrics.read().contains("roi.misses"));
  metrics.end_region();  // With none open, it means nothing.
  metrics.begin_region();
  metrics.begin_region();
  metrics.end_region();
  happen(10, 1, 1000);
  metrics.end_region();
  happen(1000, 1000, 9000);
  EXPECT_EQ(value("roi.level"), 2);
  metrics.begin_region();
  uint64_t late = 0;
  metrics.counter({"late", "", ""}, late);
  late = 5;
  happen(30, 9, 3000);
  EXPECT_EQ(value("roi.misses"), 10);
  EXPECT_EQ(value("roi.rate"), 0.25);
  EXPECT_EQ(value("roi.latency.mean"), 2);
  EXPECT_EQ(value("roi.latency.max"), 3);
  EXPECT_EQ(value("roi.late"), 5);
  EXPECT_EQ(value("misses"), 2010);
}

TEST_F(MetricTable, ALapCoversOnlyItsOwnStretch) {
  happen(10, 10, 9000);
  EXPECT_EQ(as_double(metrics.read_lap().at("rate")), 1);
  happen(10, 5, 1000);
  const MetricValues lap = metrics.read_lap();
  EXPECT_EQ(as_double(lap.at("rate")), 0.5);
  EXPECT_EQ(as_double(lap.at("latency.max")), 1);
  EXPECT_EQ(value("rate"), 0.75);
}

TEST_F(MetricTable, WhatARunCannotGiveIsAbsentAndSoIsWhatDerivesFromIt) {
  bool produced = false;
  metrics.only_when([&] { return produced; },
                    [&] {
                      metrics.duration({"busy", "ns", ""}, [] { return Time{1500}; });
                    });
  metrics.ratio({"share", "ratio", ""}, "busy", "accesses");
  metrics.before_reading([this] { accesses = 3; });
  EXPECT_FALSE(metrics.read().contains("busy"));
  EXPECT_FALSE(metrics.read().contains("share"));
  produced = true;
  EXPECT_EQ(value("busy"), 1.5);
  EXPECT_EQ(value("share"), 0.5);
}

}  // namespace
}  // namespace faultline::test
