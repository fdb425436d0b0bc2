// The whole platform, with the base protocol checked on each link from the hart to the board.
#include "hw/machine.h"
#include "testbench/tests/tlm/harness.h"
#include "testbench/tests/tlm/protocol_checker.h"
#include "tlm/board.h"
#include "tlm/caches.h"
#include "tlm/cpu.h"

namespace faultline {
namespace {

// It turns on Sv39 for its loads and stores, and its last store powers off.
constexpr uint32_t program[] = {
    0x00000417,  // auipc s0, 0
    0xfff00293,  // li    t0, -1
    0x3b029073,  // csrw  pmpaddr0, t0
    0x01f00293,  // li    t0, 0x1f
    0x3a029073,  // csrw  pmpcfg0, t0
    0x18051073,  // csrw  satp, a0
    0x3005a073,  // csrs  mstatus, a1
    0x7e843e23,  // sd    s0, 2044(s0)    It straddles two lines.
    0x7fc43483,  // ld    s1, 2044(s0)
    0xfe803c23,  // sd    s0, -8(zero)    The last doubleword of all.
    0x001002b7,  // lui   t0, 0x100
    0x00c2a023,  // sw    a2, 0(t0)
};

void load_program(Machine& machine) {
  constexpr PhysAddr root = dram_base + 0x1000;
  constexpr uint64_t readable_writable = 0x07;  // The walker has A and D to set.
  const uint64_t gigapages[] = {readable_writable, 0, dram_base.value >> 2 | readable_writable};
  std::memcpy(machine.board().memory().host(dram_base), program, sizeof program);
  std::memcpy(machine.board().memory().host(root), gigapages, sizeof gigapages);
  std::memcpy(machine.board().memory().host(root + 511 * 8), &gigapages[2], 8);
  auto& x = machine.hart().registers().x;
  x[10] = uint64_t{8} << 60 | root.value >> 12;
  x[11] = 1 << 17 | 1 << 11;  // MPRV, and MPP = S.
  x[12] = 0x5555;
}

void run_checked(bool fast_paths) {
  MachineConfig config;
  config.board.dram.size = gib;  // All of a gigapage.
  config.run.fast_paths = fast_paths;
  config.run.max_instructions = 100;
  Machine machine(config);
  load_program(machine);
  const volatile std::sig_atomic_t no_signal = 0;
  CpuModule cpu("cpu", machine, no_signal);
  MmuModule mmu("mmu", machine.mmu(), machine.context());
  CachesModule caches(
      "caches", machine.memory_system(), fast_paths ? &machine.board().dram_timing() : nullptr,
      [&] { machine.hart().end_slice(); }, machine.context());
  BoardModule board("board", machine.board(), machine.context());

  sc_core::sc_vector<test::ProtocolChecker> links("link", 3);
  const auto link = [&](size_t index, auto& initiator, auto& target) {
    initiator.bind(links[index].upstream);
    links[index].downstream.bind(target);
  };
  link(0, cpu.socket, mmu.virtual_socket);
  link(1, mmu.physical_socket, caches.mmu_socket);
  link(2, caches.bus_socket, board.socket);
  sc_core::sc_vector<sc_core::sc_signal<bool>> lines("line", 4);
  const auto wire = [&](size_t index, auto& from, auto& to) {
    from.bind(lines[index]);
    to.bind(lines[index]);
  };
  wire(0, board.msip, cpu.msip);
  wire(1, board.mtip, cpu.mtip);
  wire(2, board.meip, cpu.meip);
  wire(3, board.seip, cpu.seip);
  sc_core::sc_start();

  EXPECT_EQ(machine.context().run.outcome().status, ExitStatus::ok);
  EXPECT_EQ(machine.hart().registers().x[9], dram_base.value);
  // Each straddling access counts twice.
  EXPECT_EQ(as_double(machine.metrics().read().at("dtlb.accesses")), 2 + 2 + 1 + 1);
  EXPECT_EQ(links[0].transactions > 0, !fast_paths);
  EXPECT_EQ(links[1].transactions > 0, !fast_paths);
  EXPECT_GT(links[2].transactions, 0);
}

TEST(BaseProtocol, HoldsOnThePlainPath) { run_checked(false); }
TEST(BaseProtocol, HoldsWithFastPaths) { run_checked(true); }

}  // namespace
}  // namespace faultline
