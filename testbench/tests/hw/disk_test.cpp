// The controller, driven as the virtio specification says and as it forbids.
#include <gtest/gtest.h>

#include <numeric>

#include "hw/core/metrics.h"
#include "testbench/tests/support/signal_log.h"
#include "testbench/tests/support/virtqueue_fuzz.h"

namespace faultline {
namespace {

using test::DiskRig;
using Driver = test::VirtioDriver;
using Changes = test::SignalLog::Changes;

constexpr PhysRange page_a{dram_base + 0x10000, 4 * kib};
constexpr PhysRange page_b{dram_base + 0x20000, 4 * kib};
constexpr uint64_t interrupt_status = 0x60;
constexpr uint64_t device_status = 0x70;
constexpr uint8_t ok = 0, ioerr = 1, unsupp = 2;
constexpr uint64_t ms = milliseconds(1).value;

std::vector<uint8_t> bytes_of(DiskRig& rig, PhysRange range) {
  return {rig.memory.host(range.base), rig.memory.host(range.end())};
}

std::vector<uint8_t> fill(DiskRig& rig, PhysRange range) {
  Random random(range.base.value, "fill");
  for (uint64_t i = 0; i < range.size; ++i) *rig.memory.host(range.base + i) = random.next() | 1;
  return bytes_of(rig, range);
}

double metric(DiskRig& rig, const char* name) {
  Metrics metrics;
  rig.disk.declare(metrics);
  return as_double(metrics.read().at(name));
}

uint8_t status_of_read(DiskRig& rig, uint64_t sector, PhysRange buffer = page_a) {
  const uint16_t head = rig.driver.submit(Driver::in, sector, {buffer});
  rig.run();
  return rig.driver.status(head);
}

TEST(Disk, IdentifiesItselfAndNegotiates) {
  DiskRig rig;
  EXPECT_EQ(rig.read(0x00), 0x74726976);
  EXPECT_EQ(rig.read(0x04), 2);
  EXPECT_EQ(rig.read(0x08), 2);
  EXPECT_EQ(rig.read(0x100), DiskRig::capacity / 512);
  EXPECT_EQ(rig.read(device_status), 15);
  rig.write(0x14, 1);
  EXPECT_EQ(rig.read(0x10), 1) << "VIRTIO_F_VERSION_1";
  rig.write(0x30, 1);
  EXPECT_EQ(rig.read(0x34), 0) << "there is no second queue";
  EXPECT_FALSE(rig.disk.read({0x00, 2, Time{}}));

  rig.write(device_status, 0);
  EXPECT_EQ(rig.read(0x44), 0);
  rig.write(0x20, 1 << 28);
  rig.write(device_status, 11);
  EXPECT_EQ(rig.read(device_status), 3) << "a feature that was not offered";
  rig.disk.store().load(0);
  EXPECT_EQ(rig.read(0x08), 0) << "a vacant slot";
}

TEST(Disk, ReadsBackWhatWasWrittenAndTakesItsLatencyEachTime) {
  DiskRig rig;
  const std::vector<uint8_t> data = fill(rig, page_a);
  const uint16_t write = rig.driver.offer(Driver::out, 13, {page_a});
  const uint16_t read =
      rig.driver.submit(Driver::in, 13, {{page_b.base, 100}, {page_b.base + 100, 3996}});
  rig.run_until(milliseconds(2) - picoseconds(1));
  EXPECT_EQ(rig.driver.completed(), 0);
  EXPECT_EQ(rig.disk.lines(rig.now), 0);
  rig.run_until(milliseconds(2));
  EXPECT_EQ(rig.driver.completed(), 1);
  EXPECT_EQ(rig.disk.lines(rig.now), 1);
  EXPECT_EQ(rig.run(), milliseconds(4));

  EXPECT_EQ(bytes_of(rig, page_b), data);
  EXPECT_EQ(rig.driver.status(write), ok);
  EXPECT_EQ(rig.driver.used_head(1), read);
  EXPECT_EQ(rig.driver.used_length(0), 1);
  EXPECT_EQ(rig.driver.used_length(1), 4097);
  EXPECT_EQ(metric(rig, "disk.reads"), 1);
  EXPECT_EQ(metric(rig, "disk.bytes_written"), 4096);
  EXPECT_EQ(metric(rig, "disk.busy_ns"), 4e6);
  EXPECT_EQ(metric(rig, "disk.latency_ns.max"), 4e6);
  rig.driver.acknowledge();
  EXPECT_EQ(rig.disk.lines(rig.now), 0);
}

TEST(Disk, DataMovesInBurstsAtTheTimeOfTransfer) {
  // At this rate each burst takes a millisecond.
  DiskRig rig({.latency = milliseconds(10), .bandwidth = 2'048'000, .burst_size = 2 * kib});
  rig.driver.submit(Driver::out, 0, {page_a});
  rig.run_until(microseconds(8500));
  const std::vector<uint8_t> late = fill(rig, page_a);
  rig.run();
  ASSERT_EQ(rig.bursts.size(), 2);
  EXPECT_EQ(rig.bursts[0].at, milliseconds(8));
  EXPECT_EQ(rig.bursts[1].at, milliseconds(9));
  std::vector<uint8_t> stored(page_a.size);
  rig.disk.store().read(0, stored);
  EXPECT_EQ(stored[2047], 0);
  EXPECT_EQ(stored[2048], late[2048]);
  EXPECT_EQ(rig.events, 4) << "accept, two bursts, complete";
}

TEST(Disk, BusyTimeGrowsWithinAPhaseAndNotPastItsEnd) {
  DiskRig rig({.latency = milliseconds(10), .bandwidth = 4'096'000});  // The last 1 ms is transfer.
  Time reader;
  rig.disk.tell_time_by([&] { return reader; });
  rig.run_until(milliseconds(1));
  rig.driver.submit(Driver::in, 0, {page_a});
  reader = milliseconds(4);
  EXPECT_EQ(metric(rig, "disk.busy_ns"), 3e6);
  reader = milliseconds(20);
  EXPECT_EQ(metric(rig, "disk.busy_ns"), 9e6);
  rig.run();
  EXPECT_EQ(metric(rig, "disk.busy_ns"), 10e6);
}

TEST(Disk, SlowMemoryHoldsTheRequestUp) {
  DiskRig rig({.latency = Time{}});
  rig.driver.submit(Driver::in, 0, {page_a});
  EXPECT_EQ(rig.run(), rig.burst_time * 4);
}

TEST(Disk, RingIndicesWrapRound) {
  DiskRig rig({.latency = Time{}});
  for (int i = 0; i < 0x10002; ++i) rig.driver.submit(Driver::flush, 0, {});
  EXPECT_EQ(rig.driver.completed(), 2);
  EXPECT_EQ(status_of_read(rig, 0), ok);
}

TEST(Disk, HeaderDataAndStatusMayBeCutAnywhere) {
  DiskRig rig;
  rig.disk.store().load(mib, std::string(1024, 'a') + std::string(512, 'b'));
  rig.driver.at<uint64_t>(page_a.base + 8) = 2;
  rig.driver.at<uint8_t>(page_b.base + 512) = Driver::unanswered;
  rig.driver.offer_chain(
      {{page_a.base, 9}, {page_a.base + 9, 7}, {page_b.base, 513, Driver::device_writes}});
  rig.driver.notify();
  rig.run();
  EXPECT_EQ(rig.driver.at<char>(page_b.base + 511), 'b');
  EXPECT_EQ(rig.driver.at<uint8_t>(page_b.base + 512), ok);
}

TEST(Disk, DriverMayAskForNoInterrupt) {
  DiskRig rig;
  rig.driver.at<uint16_t>(Driver::available) = 1;
  rig.driver.submit(Driver::get_id, 0, {{page_a.base, 20}});
  EXPECT_STREQ(&rig.driver.at<char>(page_a.base), "faultline");
  EXPECT_EQ(rig.driver.used_length(0), 21);
  EXPECT_EQ(rig.read(interrupt_status), 0);
}

// "The device MUST write at least len bytes, beginning at the first device-writable buffer."
TEST(Disk, UsedLengthClaimsNoByteThatWasNotWritten) {
  DiskRig rig({.bad_sectors = {0}});
  EXPECT_EQ(status_of_read(rig, 0), ioerr);
  rig.driver.submit(Driver::out, 0, {page_a});
  rig.run();
  rig.driver.submit(Driver::get_id, 0, {{page_a.base, 512}});
  EXPECT_EQ(rig.driver.used_length(0), 0);
  EXPECT_EQ(rig.driver.used_length(1), 1) << "a write's first writable byte is its status";
  EXPECT_EQ(rig.driver.used_length(2), 20);
}

TEST(Disk, WrongRequestsGetAnErrorAndMoveNothing) {
  DiskRig rig({.interlock_entries = 1});
  constexpr uint64_t sectors = DiskRig::capacity / 512;
  EXPECT_EQ(status_of_read(rig, sectors - 7), ioerr);
  EXPECT_EQ(status_of_read(rig, UINT64_MAX - 3), ioerr);
  EXPECT_EQ(status_of_read(rig, 0, {page_a.base, 500}), ioerr);
  EXPECT_EQ(status_of_read(rig, 0, {PhysAddr{0x1000'0000}, 512}), ioerr);
  EXPECT_EQ(status_of_read(rig, 0, {dram_base + (DiskRig::memory_size - 511), 512}), ioerr);
  EXPECT_EQ(status_of_read(rig, 0, {PhysAddr{UINT64_MAX - 100}, 512}), ioerr);
  EXPECT_EQ(rig.driver.status(rig.driver.submit(Driver::in, 0, {page_a, page_b})), ioerr);
  EXPECT_EQ(rig.driver.status(rig.driver.submit(11, 0, {})), unsupp);
  EXPECT_TRUE(rig.bursts.empty());
  EXPECT_EQ(metric(rig, "disk.errors"), 8);
  EXPECT_EQ(status_of_read(rig, sectors - 8), ok);
}

TEST(Disk, MalformedQueueNeedsAResetAndThenWorks) {
  using Break = void (*)(Driver&);
  const std::pair<const char*, Break> cases[] = {
      {"loops",
       [](Driver& d) {
         d.descriptor(2) = {page_b.base.value, 1, 3, 1};
       }},
      {"past the end", [](Driver& d) { d.descriptor(1).next = Driver::queue_size; }},
      {"past the end", [](Driver& d) { d.at<uint16_t>(Driver::available + 4) = 0xffff; }},
      {"overran", [](Driver& d) { d.at<uint16_t>(Driver::available + 2) = 65; }},
      {"indirect", [](Driver& d) { d.descriptor(0).flags |= Driver::indirect; }},
      {"follows a writable", [](Driver& d) { d.descriptor(2).flags = 0; }},
      {"empty", [](Driver& d) { d.descriptor(1).length = 0; }},
      {"4 GiB", [](Driver& d) { d.descriptor(1).length = UINT32_MAX; }},
      {"too short", [](Driver& d) { d.descriptor(0).length = 15; }},
      {"no status", [](Driver& d) { d.descriptor(0).flags = 0; }},
      {"outside DRAM", [](Driver& d) { d.descriptor(0).address = 0x1000; }},
      {"outside DRAM", [](Driver& d) { d.descriptor(2).address = UINT64_MAX; }},
      {"outside DRAM", [](Driver& d) { d.start(64, dram_base + (DiskRig::memory_size - 8)); }},
      {"power of two", [](Driver& d) { d.start(0); }},
      {"power of two", [](Driver& d) { d.start(2048); }},
  };
  for (const auto& [rule, spoil] : cases) {
    SCOPED_TRACE(rule);
    DiskRig rig;
    std::string told;
    rig.disk.on_malformed([&](std::string_view text) { told = text; });
    rig.driver.offer(Driver::in, 0, {page_a});
    spoil(rig.driver);
    rig.driver.notify();
    rig.run();
    EXPECT_NE(told.find(rule), std::string::npos) << told;
    EXPECT_EQ(rig.read(device_status), 64 + 15);
    EXPECT_EQ(rig.read(interrupt_status), 2);
    EXPECT_EQ(status_of_read(rig, 0), Driver::unanswered);
    EXPECT_EQ(metric(rig, "disk.malformed"), 1);
    rig.driver.start();
    EXPECT_EQ(status_of_read(rig, 0), ok);
  }
}

TEST(Disk, SurvivesRandomDrivers) {
  size_t malformed = 0;
  size_t bursts = 0;
  for (uint64_t seed = 0; seed < 300; ++seed) {
    Random random(seed, "driver");
    std::vector<uint8_t> input(600);
    for (uint8_t& byte : input) byte = random.next();
    test::VirtqueueFuzz fuzz(input);
    fuzz.run();
    malformed += fuzz.malformed;
    bursts += fuzz.bursts;
  }
  EXPECT_GT(malformed, 30);
  EXPECT_GT(bursts, 3000);
}

TEST(Disk, ResetDropsRequestsAndTheirLocks) {
  DiskRig rig;
  rig.driver.submit(Driver::in, 0, {page_a});
  rig.run_until(milliseconds(1));
  rig.write(device_status, 0);
  EXPECT_FALSE(rig.disk.interlock().guards_line_of(page_a));
  EXPECT_EQ(rig.run(), milliseconds(1));
  EXPECT_TRUE(rig.bursts.empty());
}

TEST(Interlock, ConflictsAreByteExactAndDependOnDirection) {
  DiskRig rig;
  const PhysRange incoming{page_a.base + 3, 512};
  rig.driver.offer(Driver::in, 0, {incoming});
  rig.driver.submit(Driver::out, 8, {page_b});
  const auto conflicts = [&](PhysAddr address, uint64_t size, bool write) {
    return rig.disk.interlock().conflicts({address, size}, write, rig.now);
  };
  EXPECT_FALSE(conflicts(page_a.base + 1, 2, true));
  EXPECT_TRUE(conflicts(page_a.base, 4, false));
  EXPECT_TRUE(conflicts(incoming.base + 511, 1, false));
  EXPECT_FALSE(conflicts(incoming.end(), 1, true));
  EXPECT_FALSE(conflicts(page_b.base, 8, false));
  EXPECT_TRUE(conflicts(page_b.base, 8, true)) << "locked from acceptance, though still queued";
  rig.run_until(milliseconds(2));
  EXPECT_FALSE(conflicts(incoming.base, 1, true));
  EXPECT_TRUE(conflicts(page_b.base, 8, true));
}

TEST(Interlock, FullTableKeepsRequestsInTheQueue) {
  DiskRig rig({.interlock_entries = 1});
  rig.driver.offer(Driver::in, 0, {page_a});
  rig.driver.submit(Driver::in, 8, {page_b});
  EXPECT_FALSE(rig.disk.interlock().guards_line_of(page_b));
  rig.run_until(milliseconds(2));
  EXPECT_TRUE(rig.disk.interlock().guards_line_of(page_b));
  rig.run();
  EXPECT_EQ(rig.driver.completed(), 2);
}

TEST(Disk, SignalsTellTheStoryOfAHardDiskWrite) {
  // 10 sectors a track, 1 ms each.
  DiskRig rig({.model = DiskModel::hdd, .bandwidth = 512'000, .rpm = 6000});
  test::SignalLog log;
  rig.context.tracer.attach(log, Detail::mmu);
  rig.run_until(milliseconds(1));
  rig.driver.submit(Driver::out, 15, {{page_a.base, 2 * kib}});
  rig.run();
  EXPECT_EQ(log.changes(Signal::disk_state),
            (Changes{{1 * ms, 1}, {2 * ms, 2}, {5 * ms, 3}, {9 * ms, 0}}));
  EXPECT_EQ(log.changes(Signal::disk_dma_active), (Changes{{5 * ms, 1}, {9 * ms, 0}}));
  EXPECT_EQ(log.changes(Signal::disk_dma_address),
            (Changes{{5 * ms, page_a.base.value}, {7 * ms, page_a.base.value + kib}}));
  EXPECT_EQ(log.changes(Signal::disk_queue_depth), (Changes{{1 * ms, 1}, {9 * ms, 0}}));
  EXPECT_EQ(log.changes(Signal::disk_locked_ranges), (Changes{{1 * ms, 1}, {9 * ms, 0}}));
  EXPECT_EQ(log.changes(Signal::disk_write), (Changes{{1 * ms, 1}}));
  EXPECT_EQ(log.changes(Signal::disk_sector), (Changes{{1 * ms, 15}}));
  EXPECT_EQ(log.changes(Signal::disk_irq), (Changes{{9 * ms, 1}}));
}

TEST(Medium, HardDiskSeeksByTheRootOfTheDistanceAndStreams) {
  const auto disk = make_medium({.model = DiskModel::hdd,
                                 .bandwidth = 512'000,
                                 .rpm = 6000,
                                 .tracks = 102,
                                 .seek_min = milliseconds(2),
                                 .seek_max = milliseconds(12)});
  const auto plan = [&](uint64_t sector) { return disk->plan({sector, 2, false, Time{}, Time{}}); };
  const ServicePlan first = plan(268);  // 26 tracks: 2 ms + 10 ms x sqrt(25 / 100).
  EXPECT_EQ(first.rotate, milliseconds(7));
  EXPECT_EQ(first.transfer, milliseconds(8));
  EXPECT_EQ(plan(270).done, milliseconds(12)) << "the next sectors need no seek and no wait";
  EXPECT_EQ(plan(270).done, milliseconds(22)) << "the same ones need a whole turn";
  const ServicePlan far = plan(100'000);
  EXPECT_EQ(far.rotate - far.seek, milliseconds(12));
}

TEST(Medium, SsdChannelsWorkAtOnceBehindOneLink) {
  // A flash page takes 10 us on the link.
  const auto ssd = make_medium({.model = DiskModel::ssd,
                                .bandwidth = 819'200'000,
                                .channels = 2,
                                .flash_page_size = 8 * kib,
                                .read_time = microseconds(50),
                                .program_time = microseconds(300)});
  const auto done = [&](uint64_t page, bool write, Time at) {
    return ssd->plan({page * 16, 16, write, at, Time{}}).done - at;
  };
  EXPECT_EQ(done(0, false, Time{}), microseconds(60));
  EXPECT_EQ(done(2, false, Time{}), microseconds(110)) << "the same channel";
  EXPECT_EQ(done(1, false, Time{}), microseconds(70)) << "the other, which overtakes";
  EXPECT_EQ(done(0, true, seconds(1)), microseconds(310));
  EXPECT_EQ(done(2, false, seconds(1)), microseconds(370)) << "a read behind a program";
}

std::vector<uint8_t> statuses(const DiskConfig& config, uint64_t seed, uint64_t stride) {
  DiskRig rig(config, seed);
  std::vector<uint8_t> statuses;
  for (uint64_t i = 0; i < 1000; ++i) {
    statuses.push_back(status_of_read(rig, i * stride, {page_a.base, 512}));
  }
  return statuses;
}

// Counts are binomial; the margins are four standard deviations.
TEST(DiskFailures, ErrorsComeAtTheirRateAndFromTheSeed) {
  const DiskConfig config{.error_rate = 0.2};
  const std::vector<uint8_t> first = statuses(config, 1, 0);
  EXPECT_NEAR(std::reduce(first.begin(), first.end(), 0), 200, 51);
  EXPECT_EQ(statuses(config, 1, 0), first);
  EXPECT_NE(statuses(config, 2, 0), first);
}

TEST(DiskFailures, RandomBadSectorsStayBad) {
  const DiskConfig config{.bad_sector_rate = 0.2};
  const std::vector<uint8_t> all = statuses(config, 1, 1);
  EXPECT_NEAR(std::reduce(all.begin(), all.end(), 0), 200, 51);
  const std::vector<uint8_t> even = statuses(config, 1, 2);
  for (size_t i = 0; i < 500; ++i) ASSERT_EQ(even[i], all[2 * i]);
  EXPECT_NE(statuses(config, 2, 1), all);
}

TEST(DiskFailures, ChosenBadSectorFailsWhatTouchesItAndMovesNothing) {
  DiskRig rig({.bad_sectors = {900, 16}});
  const std::vector<uint8_t> before = fill(rig, page_a);
  EXPECT_EQ(status_of_read(rig, 9), ioerr);
  EXPECT_EQ(rig.now, milliseconds(2));
  EXPECT_EQ(status_of_read(rig, 16), ioerr);
  EXPECT_EQ(bytes_of(rig, page_a), before);
  EXPECT_EQ(status_of_read(rig, 8), ok);
  EXPECT_EQ(status_of_read(rig, 17), ok);
  EXPECT_EQ(metric(rig, "disk.errors"), 2);
}

TEST(DiskFailures, SpikesAddTheirLatency) {
  DiskRig rig({.spike_rate = 0.2, .spike_latency = milliseconds(30)});
  for (int i = 0; i < 1000; ++i) ASSERT_EQ(status_of_read(rig, 0), ok);
  const auto spikes = static_cast<uint64_t>(metric(rig, "disk.spikes"));
  EXPECT_NEAR(spikes, 200, 51);
  EXPECT_EQ(rig.now, milliseconds(2000 + 30 * spikes));
  EXPECT_EQ(metric(rig, "disk.latency_ns.p99"), 32e6);
}

TEST(DiskStore, WritesLieOverTheBaseImage) {
  DiskStore store;
  store.overlay(5000, [](uint64_t offset, std::span<uint8_t> bytes) {
    for (uint8_t& byte : bytes) byte = offset++ % 251;
  });
  store.write(4095, std::vector<uint8_t>{255, 254});
  std::vector<uint8_t> bytes(4);
  store.read(4094, bytes);
  EXPECT_EQ(bytes, (std::vector<uint8_t>{4094 % 251, 255, 254, 4097 % 251}));
  store.read(4999, bytes);
  EXPECT_EQ(bytes, (std::vector<uint8_t>{4999 % 251, 0, 0, 0}));
}

}  // namespace
}  // namespace faultline
