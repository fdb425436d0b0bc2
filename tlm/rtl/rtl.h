// Puts the RTL's TLBs, walker and interlock table into a machine, in the models' place or beside
// them. This header includes neither SystemC nor Verilator.
#pragma once

#include <list>
#include <memory>
#include <string>

#include "hw/mmu/mmu_config.h"
#include "tlm/rtl/block.h"

namespace faultline {

class Machine;
class Parameters;
class RangeTable;
class TlbUnit;
class WalkerUnit;
struct MachineConfig;

enum class RtlMode : uint8_t { off, on, lockstep };

struct RtlConfig {
  RtlMode mode = RtlMode::off;
  std::string sources;  // Empty is what FAULTLINE_USER_RTL gave to the build.
};

void declare(Parameters& parameters, RtlConfig& config);
// Refuses, by name, what the RTL does not cover. `machine` must have passed its own validate().
void validate(const RtlConfig& config, const MachineConfig& machine);

// `folder` is share/faultline/rtl.
RtlLibrary library_of(const RtlConfig& config, const std::string& folder);

// Must last as long as the machine runs.
class RtlBlocks {
 public:
  // `config` must have passed validate() and not be off.
  RtlBlocks(const RtlConfig& config, Machine& machine, RtlLibrary library);
  ~RtlBlocks();

  std::list<RtlBlock>& blocks() { return blocks_; }
  // The files of the modules that are the user's and not ours.
  std::vector<std::string> user_modules() const;

 private:
  std::unique_ptr<TlbUnit> make_tlb(const std::string& name, const TlbConfig& config);
  std::unique_ptr<WalkerUnit> make_walker(const WalkerConfig& config);
  std::unique_ptr<RangeTable> make_range_table(uint64_t entries);

  bool lockstep_;
  Context& context_;
  RtlLibrary library_;
  std::list<RtlBlock> blocks_;
  std::unique_ptr<RangeTable> range_table_;
};

}  // namespace faultline
