// Benches that drive one RTL block, a cycle at a time, with seeded random traffic on all its ports
// at once, and check every answer and its cycle against the C++ model. Each throws at the first
// difference, and returns how often it saw each kind of event.
#pragma once

#include <map>
#include <string>

#include "tlm/rtl/ports.h"

namespace faultline::test {

using Tally = std::map<std::string, uint64_t>;

Tally drive_tlb(RtlBlock& block, const TlbConfig& config, uint64_t seed);
Tally drive_walker(RtlBlock& block, const WalkerConfig& config, uint64_t seed);
Tally drive_range_table(RtlBlock& block, unsigned entries, uint64_t seed);

}  // namespace faultline::test
