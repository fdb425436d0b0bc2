#include <gtest/gtest.h>

#include "hw/core/random.h"
#include "testbench/tests/support/gdb_target.h"

namespace faultline::test {
namespace {

using State = GdbProtocol::State;

class GdbProtocolTest : public testing::Test {
 protected:
  void expect_reply(std::string_view command, std::string_view reply) {
    EXPECT_EQ(protocol.receive(gdb_packet(command)), "+" + gdb_packet(reply)) << command;
  }

  FakeDebuggee debuggee;
  GdbProtocol protocol{debuggee};
};

TEST_F(GdbProtocolTest, APacketMayArriveInPiecesAndBeAskedForAgain) {
  EXPECT_EQ(protocol.receive("+$?#"), "");
  EXPECT_EQ(protocol.receive("3f"), "+$S05#b8");
  EXPECT_EQ(protocol.receive("-"), "$S05#b8");
  EXPECT_EQ(protocol.receive("$?#40"), "-");
  EXPECT_EQ(protocol.receive("$cut off$?#3f"), "+$S05#b8");
}

TEST_F(GdbProtocolTest, RegistersAreLittleEndian) {
  expect_reply("P5=0102030405060708", "OK");
  EXPECT_EQ(debuggee.registers[5], 0x0807'0605'0403'0201U);
  expect_reply("p5", "0102030405060708");
  expect_reply("p40", "xxxxxxxxxxxxxxxx");
  expect_reply("p100000005", "E16");
}

TEST_F(GdbProtocolTest, AReadStopsAtTheEndOfMemoryAndAWriteIsWholeOrNothing) {
  expect_reply("M1ffe,2:abcd", "OK");
  expect_reply("M1fff,2:1122", "E0e");
  expect_reply("m1ffe,8", "abcd");
  expect_reply("m2000,1", "E0e");
  expect_reply("m1000,ffffffffffffffff", std::string(GdbProtocol::largest_packet, '0'));
}

TEST_F(GdbProtocolTest, MalformedArgumentsGetAnErrorAndUnknownCommandsNothing) {
  for (const char* command : {"m", "m1000", "m1000,", "m-1,1", "m10000000000000000,1", "M1000,2:ab",
                              "M1000,1:zz", "P5=01", "Z0,1000", "cxyz", "qRcmd,1"}) {
    expect_reply(command, "E16");
  }
  expect_reply(std::string(1 << 20, 'm'), "E16");
  for (const char* command : {"", "vMustReplyEmpty", "Z9,0,0"}) expect_reply(command, "");
  EXPECT_EQ(protocol.state(), State::halted);
}

TEST_F(GdbProtocolTest, TheDescriptionComesInParts) {
  expect_reply("qXfer:features:read:target.xml:0,4", "m<tar");
  expect_reply("qXfer:features:read:target.xml:4,100", "lget/>");
  expect_reply("qXfer:features:read:target.xml:ffffffffffffffff,4", "l");
}

TEST_F(GdbProtocolTest, ControlCHaltsOnlyARunningHart) {
  EXPECT_EQ(protocol.receive("\x03"), "");
  EXPECT_EQ(protocol.receive(gdb_packet("c")), "+");
  EXPECT_EQ(protocol.state(), State::running);
  EXPECT_EQ(protocol.receive("\x03"), gdb_packet("S02"));
  EXPECT_EQ(protocol.state(), State::halted);
}

TEST_F(GdbProtocolTest, AWatchpointSeesAnyOverlapOfItsKind) {
  expect_reply("Z2,1008,4", "OK");
  const auto store = [&](uint64_t address, uint64_t size) {
    return protocol.halt_if_watched({VirtAddr{address}, size, false, true});
  };
  EXPECT_EQ(store(0x1000, 8), "");
  EXPECT_EQ(store(0x100c, 8), "");
  EXPECT_EQ(store(0x1001, 8), gdb_packet("T05watch:1008;"));
  EXPECT_EQ(store(0x100b, 1), gdb_packet("T05watch:100b;"));
  EXPECT_EQ(protocol.halt_if_watched({VirtAddr{0x1008}, 4, true, false}), "");
  expect_reply("z2,1008,4", "OK");
  EXPECT_FALSE(protocol.has_watchpoints());
}

TEST_F(GdbProtocolTest, AnyPacketIsAcknowledgedAndAnyReplyIsWellFramed) {
  const char* const pieces[] = {
      "m", "M", "p", "P",    "Z",   "z", "c", "g", "qRcmd,", "0", "2", "1000", "ffffffffffffffff",
      ",", ":", "=", "\x03", "\xff"};
  Random random(1, "packets");
  for (int round = 0; round < 20'000; ++round) {
    std::string body;
    for (uint64_t count = random.below(8); count > 0; --count) {
      body += pieces[random.below(std::size(pieces))];
    }
    const std::string output = protocol.receive(gdb_packet(body));
    if (output == "+") continue;
    ASSERT_GE(output.size(), 5U) << body;
    ASSERT_EQ(output, "+" + gdb_packet(output.substr(2, output.size() - 5))) << body;
  }
}

}  // namespace
}  // namespace faultline::test
