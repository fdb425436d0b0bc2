// What GDB's `monitor` can ask: the TLBs, the walk of an address, and the metrics so far.
#pragma once

#include <string>
#include <string_view>

namespace faultline {

class Machine;

// Returns whole lines, and never none: for a bad command, they say what is wrong.
std::string run_monitor_command(Machine& machine, std::string_view command);

}  // namespace faultline
