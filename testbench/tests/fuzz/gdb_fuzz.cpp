// GDB's packets: any bytes are survived, and any packet is acknowledged and gets a sound reply.
//
// Sources: testbench/debug/gdb_protocol.cpp
#include <cstdlib>

#include "hw/core/text.h"
#include "testbench/tests/support/gdb_target.h"

namespace faultline::test {
namespace {

// Chance seldom finds a checksum, so each line is also sent with the right one.
void send_as_packet(GdbProtocol& protocol, const std::string& body) {
  if (body.find_first_of("$#") != std::string::npos) return;
  const std::string output = protocol.receive(gdb_packet(body));
  if (output == "+") return;
  if (output.size() < 5 || output.size() > 2 * GdbProtocol::largest_packet ||
      output != "+" + gdb_packet(output.substr(2, output.size() - 5))) {
    std::abort();
  }
}

void try_all(std::string_view bytes) {
  FakeDebuggee debuggee;
  GdbProtocol protocol(debuggee);
  protocol.receive(bytes);
  for (const std::string& line : split(bytes, '\n')) {
    send_as_packet(protocol, line);
    protocol.halt_if_watched({FakeDebuggee::base + line.size(), 8, true, true});
  }
}

}  // namespace
}  // namespace faultline::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  faultline::test::try_all({reinterpret_cast<const char*>(data), size});
  return 0;
}
