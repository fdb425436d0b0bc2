// A hart with its MMU and caches on a flat bus, and the means to put a program there.
#pragma once

#include <cstring>
#include <string>

#include "hw/core/metrics.h"
#include "hw/cpu/hart.h"
#include "hw/memory/access_path.h"
#include "hw/mmu/mmu.h"
#include "testbench/tests/hw/flat_bus.h"
#include "testbench/tests/hw/instructions.h"

namespace faultline::test {

// It starts in M-mode, with floating point on and a1 pointing to data.
struct HartRig {
  static constexpr unsigned mstatus = 0x300;

  explicit HartRig(bool fast_paths = true, const CpuConfig& cpu = {},
                   const CachesConfig& caches = {}, uint64_t compile_after = 5,
                   const MmuConfig& mmu_config = {}, uint64_t dram_size = mib)
      : context(cpu.frequency),
        bus(dram_size),
        memory(caches, bus.dram(), context),
        mmu(mmu_config, context),
        hart(cpu, {fast_paths, compile_after}, context, mmu, memory) {
    bus.grants_windows = fast_paths;
    memory.connect(bus, bus);
    path.connect(memory);
    hart.connect(path);
    hart.declare(metrics);
    memory.declare(metrics);
    hart.poke_csr(mstatus, 1 << 13);
    x(11) = dram_base.value + 0x8000;
  }

  HartRig& emit(uint32_t bits, unsigned times = 1) {
    const size_t size = (bits & 3) == 3 ? 4 : 2;
    for (; times > 0; --times, end += size) std::memcpy(&bus.bytes[end], &bits, size);
    return *this;
  }
  HartRig& jump_to(int32_t offset) { return emit(jump(offset - static_cast<int32_t>(end))); }
  // How many cycles the next instruction takes.
  uint64_t step() {
    const Cycles start = hart.cycle();
    hart.run(start + Cycles{1});
    return (hart.cycle() - start).value;
  }
  uint64_t& x(unsigned index) { return hart.registers().x[index]; }
  uint64_t count(const std::string& name) { return std::get<uint64_t>(metrics.read().at(name)); }

  Context context;
  FlatBus bus;
  MemorySystem memory;
  Mmu mmu;
  AccessPath path{mmu};
  Hart hart;
  Metrics metrics;
  size_t end = 0;
};

}  // namespace faultline::test
