#include "hw/cpu/next_round.h"

#include <gtest/gtest.h>

#include "hw/cpu/decoder.h"
#include "testbench/tests/hw/hart_rig.h"

namespace faultline::test {
namespace {

enum Register : unsigned { spare = 5, place, value, sum, hot, cursor, stride };
constexpr uint32_t call = 0xef;

// For a loop of `body`, and the access at index `access` in it.
std::vector<uint32_t> steps_of(const std::vector<uint32_t>& body, uint64_t access) {
  HartRig rig;
  rig.emit(0x0001).step();  // A fetch opens the window.
  rig.end = line_size - 8;
  for (const uint32_t bits : body) rig.emit(bits);
  rig.jump_to(line_size - 8);
  Block nowhere;
  std::vector<uint32_t> steps;
  for (const Instruction& step : steps_to_next_address(
           dram_base + (line_size - 8 + 4 * access), rig.memory.windows(), Decoder({}, nowhere))) {
    steps.push_back(step.bits);
  }
  return steps;
}

TEST(NextRound, KeepsJustWhatLeadsToTheAddress) {
  const uint32_t advance = add(cursor, cursor, stride);
  const uint32_t index = ld(spare, cursor);
  const uint32_t address = add(place, spare, hot);
  const std::vector<uint32_t> body{index, address, ld(value, place), add(sum, sum, value), advance};
  EXPECT_EQ(steps_of(body, 2), (std::vector{advance, index, address}));
  EXPECT_EQ(steps_of(body, 0), std::vector{advance});
}

TEST(NextRound, KeepsWhatOnlyTheRoundAfterNeeds) {
  const uint32_t address = add(place, place, stride);
  const uint32_t growth = slli(stride, stride, 1);
  EXPECT_EQ(steps_of({sd(sum, place), address, growth}, 0), (std::vector{address, growth}));
}

TEST(NextRound, LeavesWhatCannotOrNeedNotBeForeseen) {
  EXPECT_TRUE(steps_of({ld(value, place), add(place, value, hot)}, 0).empty());
  EXPECT_TRUE(steps_of({ld(value, place), add(place, place, stride), call}, 0).empty());
  EXPECT_TRUE(steps_of({ld(value, place), addi(place, place, 8)}, 0).empty());
  EXPECT_EQ(steps_of({ld(value, place), addi(place, place, 1024)}, 0).size(), 1);
}

// Looking ahead loads through guesses at frames, here from pages that the program never reaches.
TEST(NextRound, LookingAheadPastTheEndOfDramIsHarmless) {
  HartRig rig(true, {}, {.l1i{}, .l1d{kib, 4, Cycles{1}}}, 1);
  rig.emit(ld(spare, cursor)).emit(add(place, spare, cursor)).emit(ld(value, place));
  rig.emit(add(cursor, cursor, stride)).jump_to(0);
  constexpr uint64_t rounds = 200;
  rig.x(stride) = 4 * kib;
  rig.x(cursor) = dram_base.value + mib - rounds * 4 * kib;
  for (uint64_t at = mib - rounds * 4 * kib; at < mib; at += 4 * kib) rig.bus.bytes[at] = line_size;
  while (rig.hart.instructions() < 5 * (rounds - 2)) rig.hart.run(rig.hart.cycle() + Cycles{200});
  EXPECT_EQ(rig.count("cpu.exceptions"), 0);
  EXPECT_EQ(rig.count("l1d.misses"), rig.count("cpu.memory_accesses"));
}

}  // namespace
}  // namespace faultline::test
