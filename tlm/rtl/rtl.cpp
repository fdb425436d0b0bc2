#include "tlm/rtl/rtl.h"

#include <fmt/core.h>
#include <unistd.h>

#include "hw/core/parameters.h"
#include "hw/machine.h"
#include "hw/mmu/pager.h"
#include "hw/mmu/radix_walker.h"
#include "hw/mmu/tlb.h"
#include "tlm/rtl/adapters.h"
#include "tlm/rtl/lockstep.h"

namespace faultline {
namespace {

// The largest that the RTL is checked at. An LRU matrix grows with the square of the ways.
constexpr uint64_t max_ways = 1024;
constexpr uint64_t max_entries = 8192;

struct NamedTlb {
  TlbName id;
  std::string name;
  const TlbConfig& config;
};

std::vector<NamedTlb> tlbs_of(const MmuConfig& mmu) {
  std::vector<NamedTlb> tlbs;
  if (!mmu.unified_tlb) tlbs.push_back({TlbName::itlb, "itlb", mmu.itlb});
  tlbs.push_back({TlbName::dtlb, "dtlb", mmu.dtlb});
  if (mmu.l2tlb.entries != 0) tlbs.push_back({TlbName::l2tlb, "l2tlb", mmu.l2tlb});
  return tlbs;
}

std::vector<std::string> modules_in(const std::string& folder) {
  std::vector<std::string> found;
  for (const char* file : {"/tlb.sv", "/walker.sv", "/range_table.sv"}) {
    if (access((folder + file).c_str(), R_OK) == 0) found.push_back(folder + file);
  }
  return found;
}

[[noreturn]] void refuse(std::string_view setting, std::string_view covered) {
  throw InputError(
      fmt::format("the RTL does not cover {}: it has {}. Change that, or set "
                  "rtl.mode = off",
                  setting, covered));
}

void limit(const std::string& key, uint64_t value, uint64_t most, std::string_view things) {
  if (value <= most) return;
  refuse(fmt::format("{} = {}", key, value), fmt::format("at most {} {}", most, things));
}

void validate(const NamedTlb& tlb) {
  const TlbConfig& config = tlb.config;
  if (config.policy == TlbPolicy::random) {
    refuse(tlb.name + ".policy = random", "lru, plru and fifo");
  }
  if (config.superpage_entries != 0) {
    refuse(fmt::format("{}.superpage_entries = {}", tlb.name, config.superpage_entries),
           "one array for all page sizes, which is 0");
  }
  limit(tlb.name + ".entries", config.entries, max_entries, "entries");
  limit(tlb.name + ".ways", config.ways, max_ways, "ways");
  if (config.ways == 0) {
    limit(tlb.name + ".entries", config.entries, max_ways, "fully associative entries");
  }
}

}  // namespace

void declare(Parameters& parameters, RtlConfig& config) {
  parameters.choice("rtl.mode", config.mode, {"off", "on", "lockstep"},
                    "Whether the RTL's TLBs, walker and interlock replace the models, or are "
                    "compared with them");
  parameters.text("rtl.sources", config.sources,
                  "A folder whose tlb.sv, walker.sv or range_table.sv takes the place of ours");
}

void validate(const RtlConfig& config, const MachineConfig& machine) {
  if (config.mode == RtlMode::off) return;
  const MmuConfig& mmu = machine.mmu;
  if (mmu.format == TableFormat::radix) refuse("mmu.format = radix", "sv39, sv48 and sv57");
  if (mmu.format == TableFormat::hashed) refuse("mmu.format = hashed", "sv39, sv48 and sv57");
  for (const NamedTlb& tlb : tlbs_of(mmu)) validate(tlb);
  limit("walker.cache_entries", mmu.walker.cache_entries, max_ways, "entries");
  if (!config.sources.empty() && modules_in(config.sources).empty()) {
    throw InputError(
        fmt::format("rtl.sources: {} is not a folder with a tlb.sv, walker.sv or range_table.sv "
                    "that can be read",
                    config.sources));
  }
}

RtlLibrary library_of(const RtlConfig& config, const std::string& folder) {
  return {folder, config.sources.empty() ? folder + "/user" : config.sources};
}

RtlBlocks::RtlBlocks(const RtlConfig& config, Machine& machine, RtlLibrary library)
    : lockstep_(config.mode == RtlMode::lockstep),
      context_(machine.context()),
      library_(std::move(library)) {
  const MmuConfig& mmu = machine.config().mmu;
  Pager& pager = machine.mmu().pager();
  for (const NamedTlb& tlb : tlbs_of(mmu)) pager.plug(tlb.id, make_tlb(tlb.name, tlb.config));
  pager.plug(make_walker(mmu.walker));
  range_table_ = make_range_table(machine.config().board.disk.interlock_entries);
  machine.board().disk().interlock().use(*range_table_);
}

RtlBlocks::~RtlBlocks() = default;

std::vector<std::string> RtlBlocks::user_modules() const {
  return modules_in(library_.user_folder);
}

std::unique_ptr<TlbUnit> RtlBlocks::make_tlb(const std::string& name, const TlbConfig& config) {
  RtlBlock& block = blocks_.emplace_back(name, library_, tlb_module(config), context_);
  auto rtl = std::make_unique<RtlTlb>(block, config);
  if (!lockstep_) return rtl;
  return std::make_unique<LockstepTlb>(std::make_unique<Tlb>(config, Random(context_.seed, name)),
                                       std::move(rtl), Referee(name, context_));
}

std::unique_ptr<WalkerUnit> RtlBlocks::make_walker(const WalkerConfig& config) {
  RtlBlock& block = blocks_.emplace_back("walker", library_, walker_module(config), context_);
  auto rtl = std::make_unique<RtlWalker>(block);
  if (!lockstep_) return rtl;
  return std::make_unique<LockstepWalker>(std::make_unique<RadixWalker>(config), std::move(rtl),
                                          Referee(block.name(), context_));
}

std::unique_ptr<RangeTable> RtlBlocks::make_range_table(uint64_t entries) {
  RtlBlock& block =
      blocks_.emplace_back("interlock", library_, range_table_module(entries), context_);
  auto rtl = std::make_unique<RtlRangeTable>(block, context_.clock);
  if (!lockstep_) return rtl;
  return std::make_unique<LockstepRangeTable>(std::move(rtl), Referee(block.name(), context_));
}

}  // namespace faultline
