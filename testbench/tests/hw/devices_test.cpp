// Offsets and bits are spelt out from the devices' specifications.
#include <gtest/gtest.h>

#include <cstring>

#include "hw/board.h"

namespace faultline {
namespace {

// A device's registers, all of one size.
struct Registers {
  uint64_t operator[](uint64_t offset) { return device.read({offset, size, now}).value(); }
  void set(uint64_t offset, uint64_t value) {
    ASSERT_TRUE(device.write({offset, size, now}, value));
  }
  uint32_t lines() const { return device.lines(now); }

  Device& device;
  unsigned size;
  Time now{};
};

TEST(Clint, TimerFollowsMtimecmpAtOnce) {
  Timebase timebase;
  Clint clint(timebase);
  Registers registers{clint, 8, microseconds(1)};
  EXPECT_EQ(clint.next_event(registers.now), Time::never());
  EXPECT_EQ(registers[0xbff8], 10);
  registers.set(0x4000, 10);
  EXPECT_EQ(registers.lines(), 2);
  EXPECT_EQ(clint.next_event(registers.now), Time::never());
  registers.set(0x4000, 25);
  EXPECT_EQ(registers.lines(), 0);
  EXPECT_EQ(clint.next_event(registers.now), nanoseconds(2500));
  registers.set(0xbff8, 24);
  EXPECT_EQ(clint.next_event(registers.now), nanoseconds(1100));
  EXPECT_EQ(timebase.read(microseconds(2)), 34);
}

TEST(Clint, TakesHalvesAndOneBitOfMsip) {
  Timebase timebase;
  Clint clint(timebase);
  Registers registers{clint, 4};
  registers.set(0x4004, 7);
  EXPECT_EQ(clint.peek({0x4000, 8, Time{}}), 0x7'ffff'ffff);
  registers.set(0, 0xff);
  registers.set(4, 0);
  EXPECT_EQ(registers[0], 1);
  EXPECT_EQ(registers.lines(), 1);
}

constexpr uint64_t s_enable = 0x2080, s_threshold = 0x201000, s_claim = 0x201004;

TEST(Plic, PriorityEnableAndThresholdTakeEffectAtOnce) {
  Plic plic;
  Registers registers{plic, 4};
  plic.set_input(3, true);
  EXPECT_EQ(registers[0x1000], 1 << 3);
  registers.set(s_enable, 1 << 3);
  EXPECT_EQ(registers.lines(), 0) << "priority 0 never interrupts";
  registers.set(3 * 4, 2);
  EXPECT_EQ(registers.lines(), 2);
  registers.set(s_threshold, 2);
  EXPECT_EQ(registers.lines(), 0);
  registers.set(0x2000, 1 << 3);
  EXPECT_EQ(registers.lines(), 1);
  registers.set(s_threshold, 1);
  registers.set(0x2000, 0);
  EXPECT_EQ(registers.lines(), 2);
  EXPECT_FALSE(plic.read({0, 8, Time{}}));
}

TEST(Plic, ClaimsGoByPriorityThenByNumber) {
  Plic plic;
  Registers registers{plic, 4};
  registers.set(s_enable, UINT32_MAX);
  for (const auto& [source, priority] : {std::pair{1, 1}, {31, 5}, {9, 5}}) {
    registers.set(source * 4, priority);
    plic.set_input(source, true);
  }
  EXPECT_EQ(plic.peek({s_claim, 4, Time{}}), 9);
  for (const uint64_t source : {9, 31, 1, 0}) EXPECT_EQ(registers[s_claim], source);
  EXPECT_EQ(registers.lines(), 0);
}

TEST(Plic, AfterCompletionALevelRequestsAgainAndAnEdgeDoesNot) {
  for (const bool edge : {false, true}) {
    Plic plic(edge ? 1 << 1 : 0);
    Registers registers{plic, 4};
    registers.set(4, 1);
    registers.set(s_enable, 1 << 1);
    plic.set_input(1, true);
    registers.set(s_claim, registers[s_claim]);
    EXPECT_EQ(registers[s_claim], edge ? 0 : 1);
  }
}

struct Typist : ConsoleInput {
  bool may_have_more() const override { return !left.empty(); }
  std::string take(size_t limit, Time /*now*/) override {
    std::string bytes = left.substr(0, limit);
    left.erase(0, limit);
    return bytes;
  }
  std::string left;
};

struct UartTest : testing::Test {
  // The level of the line once it has settled.
  bool interrupt() {
    registers.now += nanoseconds(10);
    uart.advance(registers.now);
    return uart.lines(registers.now + nanoseconds(10)) != 0;
  }

  std::string printed;
  Typist typist;
  Console console{[this](char byte) { printed += byte; }, &typist};
  Uart uart{console};
  Registers registers{uart, 1};
};

TEST_F(UartTest, DivisorWritesAreNotPrinted) {
  registers.set(3, 0x80);
  registers.set(0, 'x');
  EXPECT_EQ(registers[0], 'x');
  registers.set(3, 0x03);
  registers.set(0, 'y');
  EXPECT_EQ(printed, "y");
  EXPECT_EQ(registers[5], 0x60);
}

TEST_F(UartTest, EnablingTheTransmitInterruptWhileEmptyRaisesIt) {
  registers.set(1, 2);
  EXPECT_TRUE(interrupt());
  EXPECT_EQ(registers[2], 0x02);
  EXPECT_FALSE(interrupt()) << "reading IIR acknowledges it";
  registers.set(1, 0);
  registers.set(1, 2);
  EXPECT_TRUE(interrupt());
}

TEST_F(UartTest, EachNewCauseMakesAnEdge) {
  registers.set(1, 2);
  ASSERT_TRUE(interrupt());
  registers.set(0, 'a');
  EXPECT_EQ(registers.lines(), 0);
  EXPECT_EQ(uart.lines(uart.next_event(registers.now)), 1);
}

TEST_F(UartTest, InputComesAFifoAtATimeAndNeedsNoEventOnceItIsOver) {
  const std::string text = "seventeen letters";
  typist.left = text;
  EXPECT_EQ(uart.next_event(Time{}), Time::never()) << "nobody is listening";
  registers.set(2, 0x07);
  registers.set(1, 1);
  EXPECT_TRUE(interrupt());
  EXPECT_EQ(registers[2], 0xc4);
  std::string received;
  while ((registers[5] & 1) != 0) received += static_cast<char>(registers[0]);
  EXPECT_EQ(received, text.substr(0, 16));
  EXPECT_FALSE(interrupt());
  registers.now = uart.next_event(registers.now);
  EXPECT_TRUE(interrupt());
  EXPECT_EQ(registers[0], 's');
  EXPECT_EQ(uart.next_event(registers.now + seconds(1)), Time::never());
}

TEST_F(UartTest, LoopbackFeedsTheReceiver) {
  registers.set(4, 0x1a);
  registers.set(0, 'z');
  EXPECT_EQ(registers[6], 0x90);
  EXPECT_EQ(registers[0], 'z');
  EXPECT_EQ(printed, "");
}

TEST(PowerOff, EachCommandEndsTheRunInItsWay) {
  const auto outcome = [](uint64_t value) {
    RunControl run;
    PowerOff(run).write({0, 4, Time{}}, value);
    return run.ended() ? std::optional{run.outcome()} : std::nullopt;
  };
  EXPECT_EQ(outcome(0x5555).value().status, ExitStatus::ok);
  EXPECT_EQ(outcome(0x2a'3333).value().status, ExitStatus::failed);
  EXPECT_TRUE(outcome(0x2a'3333).value().reason.ends_with("42"));
  EXPECT_EQ(outcome(0x7777).value().status, ExitStatus::stopped);
  EXPECT_FALSE(outcome(0x1234));
}

struct HtifTest : testing::Test {
  static constexpr PhysAddr tohost = dram_base + 0x1000;
  static constexpr PhysAddr fromhost = dram_base + 0x1040;

  HtifTest() {
    board.console().output = [this](char byte) { printed += byte; };
    board.htif().place(tohost, fromhost);
  }
  uint64_t& word(PhysAddr address) {
    return *reinterpret_cast<uint64_t*>(board.memory().host(address));
  }
  void request(uint64_t value) {
    word(tohost) = value;
    board.htif().written();
  }

  Context context;
  Board board{BoardConfig{}, context};
  std::string printed;
};

TEST_F(HtifTest, PrintsAndExits) {
  request(0x0101'0000'0000'0000 | 'a');
  EXPECT_EQ(printed, "a");
  EXPECT_EQ(word(tohost), 0);
  EXPECT_FALSE(context.run.ended());
  request(5 << 1 | 1);
  EXPECT_EQ(context.run.outcome().status, ExitStatus::failed);
  EXPECT_TRUE(context.run.outcome().reason.ends_with("code 5"));
}

TEST_F(HtifTest, ProxiesWriteWithinDram) {
  const auto write = [&](uint64_t length) {
    const uint64_t call[] = {64, 1, dram_base.value + 32, length, 'h' | 'i' << 8};
    std::memcpy(board.memory().host(dram_base), call, sizeof call);
    request(dram_base.value);
    return static_cast<int64_t>(word(dram_base));
  };
  EXPECT_EQ(write(2), 2);
  EXPECT_EQ(word(fromhost), 1);
  EXPECT_EQ(write(gib), -14);
  EXPECT_EQ(printed, "hi");
  request(0x1000);
  EXPECT_EQ(context.run.outcome().status, ExitStatus::stopped);
}

}  // namespace
}  // namespace faultline
