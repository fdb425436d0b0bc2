// Loads and stores that miss their shortcuts but meet nothing unusual, which is nearly all of them.
//
// A direct access is one host function from the TLBs to the fill of the L1D, made of the models'
// own steps. It cannot trap or reach a device, so the hart stays in its chain of blocks.
#include "hw/cpu/core.h"
#include "hw/mmu/direct_pager.h"
#include "hw/mmu/mmu.h"

namespace faultline {
namespace {

// Memory as a DirectPager sees it, through an L1D of so many usual ways.
template <size_t ways>
struct DirectMemory {
  bool reaches(PhysAddr address) const { return memory.windows().reaches(address); }
  const uint8_t* host(PhysAddr address) const { return memory.windows().host(address); }
  ServedBy time_table_read(PhysAddr address, Cycles& now) {
    return memory.time_data<ways>(address, false, Master::walker, now).by;
  }

  MemorySystem& memory;
};

// The access began at `start`, and has its translation at `now`.
template <Access kind, size_t ways>
DirectResult finish(Core& core, MemorySystem& memory, VirtAddr address,
                    const Translation& translation, Cycles start, Cycles now) {
  constexpr bool write = kind == Access::store;
  LineAnchor& line = *memory.time_data<ways>(translation.address, write, Master::hart, now).line;
  ++core.data_accesses;
  core.data_cycles += now - start;
  if (write) memory.write_watch().wrote(translation.address);
  uint8_t* const host = memory.windows().host(translation.address);
  core.open_shortcut(address, kind, translation, line, host);
  return {host, now - start};
}

template <Access kind, size_t ways, bool walk_cache>
[[gnu::flatten]] DirectResult translated(Core& core, uint64_t address, Cycles start) {
  MemorySystem& memory = core.memory;
  memory.warm_host_cache(core.likely_frames.guess(VirtAddr{address}));

  DirectPager<kind, walk_cache, DirectMemory<ways>> pager(core.pager, {memory}, VirtAddr{address},
                                                          core.requester.privilege, start);
  if (!pager.translate()) return {};
  core.likely_frames.note(VirtAddr{address}, pager.translation().address);
  if (core.state == HartState::user) core.user_translation += pager.now() - start;
  return finish<kind, ways>(core, memory, VirtAddr{address}, pager.translation(), start,
                            pager.now());
}

template <Access kind, size_t ways>
[[gnu::flatten]] DirectResult untranslated(Core& core, uint64_t address, Cycles start) {
  const Translation same{
      .address = PhysAddr{address}, .anchor = &core.no_tlb_entry, .writable = true};
  if (!core.memory.windows().reaches(same.address)) return {};
  core.likely_frames.note(VirtAddr{address}, same.address);
  return finish<kind, ways>(core, core.memory, VirtAddr{address}, same, start, start);
}

DirectResult decline(Core& /*core*/, uint64_t /*address*/, Cycles /*start*/) { return {}; }

template <size_t ways>
DirectAccesses choose(const Core& core) {
  if (!core.data_translated) {
    return {untranslated<Access::load, ways>, untranslated<Access::store, ways>};
  }
  if (core.pager.has_walk_cache()) {
    return {translated<Access::load, ways, true>, translated<Access::store, ways, true>};
  }
  return {translated<Access::load, ways, false>, translated<Access::store, ways, false>};
}

}  // namespace

void Core::choose_direct_access() {
  const bool unwatched = opens_shortcuts && !reports_accesses;
  const PhysRange plain = unwatched ? mmu.plain_range(requester.privilege) : PhysRange{};
  memory.windows().limit_reach(plain);
  const InnerCache& l1d = memory.l1d();
  if (plain.size == 0 || !l1d.present()) {
    direct = {decline, decline};
  } else if (l1d.usual_ways() == 4) {
    direct = choose<4>(*this);
  } else {
    direct = l1d.usual_ways() == 8 ? choose<8>(*this) : choose<0>(*this);
  }
}

}  // namespace faultline
