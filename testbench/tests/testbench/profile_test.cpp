#include <gtest/gtest.h>

#include <numeric>

#include "testbench/report/profiler.h"

namespace faultline {
namespace {

using Activity = Timeline::Activity;

TEST(Timeline, KeepsSlicesWithinItsBudgetAndAllTheTimeInItsBins) {
  Timeline timeline;
  const uint64_t count = Timeline::slice_budget + 5000;
  for (uint64_t i = 0; i < count; ++i) {
    timeline.add({Activity::kernel, 0}, microseconds(10 * i), microseconds(10 * i + 1));
    timeline.add({Activity::kernel, 0}, microseconds(10 * i + 1), microseconds(10 * i + 3));
  }

  const Timeline::Track& track = timeline.tracks().begin()->second;
  EXPECT_EQ(track.slices.size(), Timeline::slice_budget);
  EXPECT_EQ(track.slices[1], std::pair(microseconds(10), microseconds(13)));
  EXPECT_EQ(timeline.bin_width(), microseconds(512));  // The least that spans 1.25 s.
  EXPECT_EQ(track.busy[0], microseconds(51 * 3 + 2).value);
  EXPECT_EQ(std::reduce(track.busy.begin(), track.busy.end()), microseconds(3 * count).value);
}

TEST(PageMap, MergesRowsAndColumnsAndLosesNoEvent) {
  PageMap map(12);
  for (uint64_t page = 0; page < 1000; ++page) map.add(1, VirtAddr{page << 12}, microseconds(page));

  EXPECT_EQ(map.row_bits(), 15U);
  EXPECT_EQ(map.column_width(), microseconds(4));
  ASSERT_EQ(map.rows().size(), 125U);
  for (const auto& [key, row] : map.rows()) {
    EXPECT_EQ(row[2 * key.second], 4U);
    EXPECT_EQ(row[2 * key.second + 1], 4U);
  }
}

TEST(Profiler, PutsThrashingInTheWindowsThatThrashedAndTellsDiskWaitFromOtherIdling) {
  Profiler profiler(4096, microseconds(10));
  const auto set = [&](Signal signal, uint64_t us, uint64_t value) {
    profiler.change({microseconds(us), value, static_cast<uint32_t>(signal)});
  };
  set(Signal::disk_queue_depth, 1, 1);
  set(Signal::cpu_state, 3, 2);
  set(Signal::disk_queue_depth, 8, 0);
  set(Signal::kernel_thrashing, 20, 1);
  set(Signal::kernel_thrashing, 40, 0);
  set(Signal::kernel_thrashing, 60, 1);
  profiler.end(microseconds(75));

  EXPECT_EQ(profiler.profile().disk_wait, microseconds(5));
  const std::vector thrashed = {std::pair(microseconds(10), microseconds(30)),
                                std::pair(microseconds(50), microseconds(70))};
  EXPECT_EQ(profiler.profile().timeline.tracks().at({Activity::thrashing, 0}).slices, thrashed);
}

TEST(Profiler, GivesLaterProcessesOneLaneBetweenThem) {
  Profiler profiler(4096, microseconds(10));
  for (uint32_t pid = 1; pid <= 500; ++pid) {
    profiler.process_named(pid, "child");
    profiler.fault({microseconds(pid), microseconds(pid + 1), {}, {}, pid, FaultType::minor});
  }
  // With one for all the others, and one for minor faults.
  EXPECT_EQ(profiler.profile().timeline.tracks().size(), Profile::most_lanes + 2);
  EXPECT_EQ(profiler.profile().fault_map.rows().size(), Profile::most_lanes + 1);
}

}  // namespace
}  // namespace faultline
