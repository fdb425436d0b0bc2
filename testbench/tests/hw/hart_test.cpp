// The hart's timing, and the exactness of its fast paths. What instructions compute is checked
// against QEMU by the system tests.
#include "hw/cpu/hart.h"

#include <gtest/gtest.h>

#include "hw/core/parameters.h"
#include "hw/core/random.h"
#include "testbench/tests/hw/hart_rig.h"

namespace faultline {
namespace {

// As the GNU assembler encodes them. Those of 16 bits are compressed.
constexpr uint32_t c_nop = 0x0001;
constexpr uint32_t c_addi_a0_1 = 0x0505;
constexpr uint32_t addi_a0_1 = 0x0015'0513;
constexpr uint32_t addi_a0_2 = 0x0025'0513;
constexpr uint32_t mul_a0_a0_a0 = 0x02a5'0533;
constexpr uint32_t div_a0_a0_a0 = 0x02a5'4533;
constexpr uint32_t ld_a0_a1 = 0x0005'b503;
constexpr uint32_t sd_a0_a1 = 0x00a5'b023;
constexpr uint32_t sw_a2_a1 = 0x00c5'a023;
constexpr uint32_t add_a1_a1_a2 = 0x00c5'85b3;
constexpr uint32_t and_a1_a1_a3 = 0x00d5'f5b3;
constexpr uint32_t amoadd_d_a0_a0_a1 = 0x00a5'b52f;
constexpr uint32_t lr_d_a0_a1 = 0x1005'b52f;
constexpr uint32_t sc_d_a0_a0_a1 = 0x18a5'b52f;
constexpr uint32_t bne_zero_zero_4 = 0x0000'1263;
constexpr uint32_t beq_zero_zero_4 = 0x0000'0263;
constexpr uint32_t fadd_d = 0x0200'7053;
constexpr uint32_t fdiv_d = 0x1a00'7053;
constexpr uint32_t csrr_a0_mscratch = 0x3400'2573;
constexpr uint32_t ecall = 0x0000'0073;
constexpr uint32_t fence_i = 0x0000'100f;
constexpr uint32_t wfi = 0x1050'0073;
constexpr unsigned a0 = 10, a1 = 11, a2 = 12, a3 = 13;
constexpr unsigned mie = 0x304, mtvec = 0x305;

using test::jump;
using Rig = test::HartRig;

constexpr uint64_t miss = 12 + test::FlatBus::latency_ns;

TEST(Hart, EachLatencyParameterSetsTheCostOfItsClass) {
  const struct {
    const char* key;
    uint32_t instruction;
    uint64_t besides;
  } cases[] = {{"cpu.alu_latency", addi_a0_1, 0},
               {"cpu.multiply_latency", mul_a0_a0_a0, 0},
               {"cpu.divide_latency", div_a0_a0_a0, 0},
               {"cpu.load_latency", ld_a0_a1, 1},
               {"cpu.store_latency", sd_a0_a1, 1},
               {"cpu.atomic_latency", amoadd_d_a0_a0_a1, 2},
               {"cpu.branch_latency", bne_zero_zero_4, 0},
               {"cpu.branch_latency", jump(4), 1},
               {"cpu.taken_penalty", beq_zero_zero_4, 1},
               {"cpu.taken_penalty", jump(4), 1},
               {"cpu.float_latency", fadd_d, 0},
               {"cpu.float_divide_latency", fdiv_d, 0},
               {"cpu.system_latency", csrr_a0_mscratch, 0},
               {"cpu.trap_latency", ecall, 0}};
  for (const auto& [key, instruction, besides] : cases) {
    CpuConfig config;
    Parameters parameters;
    declare(parameters, config);
    parameters.set(key, "100");
    Rig rig(true, config);
    rig.emit(sd_a0_a1).emit(instruction).step();  // Brings code and data into the caches.
    EXPECT_EQ(rig.step(), 100 + besides) << key;
  }
}

TEST(Hart, EffectiveAccessTimeIsTheMeanOverLoadsAndStores) {
  Rig rig;
  rig.emit(ld_a0_a1, 10).emit(wfi).hart.run(Cycles{1000});
  EXPECT_EQ(rig.count("cpu.memory_accesses"), 10);
  EXPECT_DOUBLE_EQ(as_double(rig.metrics.read().at("mmu.effective_access_ns")), 1 + miss / 10.0);
}

TEST(Hart, TheFrequencyTurnsCyclesIntoTime) {
  Rig rig(true, {.frequency = 3'000'000'000});
  rig.emit(jump(0)).hart.run(Cycles{3000});
  EXPECT_EQ(rig.hart.now().value, rig.hart.cycle().value * 1000 / 3);
}

TEST(Hart, ALineIsFetchedOnEnteringItAndAfterEachJump) {
  for (const bool fast : {true, false}) {
    Rig rig(fast, {}, {.l1i{.latency = Cycles{5}}});
    rig.emit(addi_a0_1, 20).jump_to(0);
    // Each round enters two lines, and runs 20 additions and a jump of 2 cycles.
    constexpr uint64_t round = 2 * 5 + 20 + 2;
    rig.hart.run(Cycles{2 * miss + 1000 * round});
    EXPECT_EQ(rig.x(a0), 20'000);
    EXPECT_EQ(rig.count("cpu.instructions"), 21'000);
    EXPECT_EQ(rig.count("l1i.accesses"), 2000);
    EXPECT_EQ(rig.count("l1i.misses"), 2);
  }
}

TEST(Hart, AJumpToAStraddlingInstructionFetchesBothItsLines) {
  for (const bool fast : {true, false}) {
    Rig rig(fast);
    rig.end = line_size - 2;
    rig.hart.registers().pc = VirtAddr{dram_base.value + rig.end};
    rig.emit(addi_a0_1).jump_to(line_size - 2).hart.run(Cycles{2 * miss + 3000});
    EXPECT_EQ(rig.x(a0), 1000);
    EXPECT_EQ(rig.count("l1i.accesses"), 2000);
  }
}

TEST(Hart, AStoreRewritesTheVeryNextInstruction) {
  Rig rig;
  rig.emit(sw_a2_a1).emit(addi_a0_1).emit(wfi);
  rig.x(a1) = dram_base.value + 4;
  rig.x(a2) = addi_a0_2;
  rig.hart.run(Cycles{1000});
  EXPECT_EQ(rig.x(a0), 2);
}

// Each round decodes over 1 KiB anew, so the 24 MiB for decoded code fill up on the way.
TEST(Hart, CodeThatKeepsRewritingItselfOutlastsTheRoomForDecodedCode) {
  Rig rig;
  rig.emit(sw_a2_a1).jump_to(line_size).end = line_size;
  rig.emit(addi_a0_1).emit(c_nop, 28).jump_to(0);
  rig.x(a1) = dram_base.value + line_size;
  rig.x(a2) = addi_a0_2;
  constexpr uint64_t rounds = 25'000;
  constexpr uint64_t round = 2 + 2 + 1 + 28 + 2;
  rig.hart.run(Cycles{2 * miss + 12 + rounds * round});
  EXPECT_EQ(rig.x(a0), 2 * rounds);
}

TEST(Hart, DmaRewritesCodeThatHasRun) {
  Rig rig;
  rig.emit(addi_a0_1).jump_to(0).hart.run(Cycles{miss + 300});
  ASSERT_EQ(rig.x(a0), 100);
  rig.end = 0;
  rig.emit(addi_a0_2).memory.dma_wrote({dram_base, 4});
  rig.hart.run(Cycles{2 * (miss + 300)});
  EXPECT_EQ(rig.x(a0), 300);
}

TEST(Hart, DmaToTheReservedBytesFailsTheStoreConditional) {
  for (const uint64_t offset : {4, 8}) {
    Rig rig;
    rig.emit(lr_d_a0_a1).emit(sc_d_a0_a0_a1).step();
    rig.hart.dma_wrote({PhysAddr{rig.x(a1) + offset}, 4});
    rig.step();
    EXPECT_EQ(rig.x(a0), offset < 8 ? 1 : 0);
  }
}

TEST(Hart, FenceIEmptiesTheInstructionCache) {
  Rig rig;
  rig.emit(fence_i).emit(addi_a0_1).step();
  EXPECT_EQ(rig.step(), 12 + 1);
}

TEST(Hart, WaitingIsIdleTimeAndEndsOnAnEnabledInterrupt) {
  Rig rig;
  rig.emit(wfi).emit(addi_a0_1).hart.run(Cycles{1000});
  const uint64_t busy = miss + 2;
  ASSERT_EQ(rig.hart.cycle().value, busy);
  rig.hart.set_interrupt_lines({.mtip = true});
  rig.hart.run(Cycles{10'000'000});
  EXPECT_TRUE(rig.hart.waiting());
  rig.hart.poke_csr(mie, 1 << 7);
  EXPECT_FALSE(rig.hart.waiting());
  rig.step();
  rig.step();
  EXPECT_EQ(rig.x(a0), 1);
  EXPECT_EQ(rig.count("cpu.busy_cycles"), busy + 1);
  EXPECT_EQ(as_double(rig.metrics.read().at("time.idle_ns")), 10'000'000 - busy);
}

TEST(Hart, AHandlerThatTrapsForEverStopsTheRun) {
  Rig rig;
  rig.hart.poke_csr(mtvec, 0x40);
  rig.emit(ecall).hart.run(Cycles{100'000});
  ASSERT_TRUE(rig.context.run.ended());
  EXPECT_EQ(rig.context.run.outcome().status, ExitStatus::stopped);
  EXPECT_NE(rig.context.run.outcome().reason.find("exception 11 at pc 0x80000000"),
            std::string::npos);
}

// A loop over several lines whose accesses wander, often misaligned, over more than the caches
// hold.
void emit_random_loop(Rig& rig, uint64_t seed) {
  Random random(seed, "program");
  const uint32_t plain[] = {c_nop,           c_addi_a0_1,     addi_a0_1, mul_a0_a0_a0,
                            ld_a0_a1,        sd_a0_a1,        fadd_d,    bne_zero_zero_4,
                            beq_zero_zero_4, csrr_a0_mscratch};
  for (int count = 0; count < 150; ++count) {
    rig.emit(plain[random.below(std::size(plain))]);
    if (random.below(10) == 0) rig.emit(add_a1_a1_a2).emit(and_a1_a1_a3);
  }
  rig.jump_to(0);
  rig.x(a2) = 4 * (1 + random.below(100));
  rig.x(a3) = dram_base.value + 0x8fff;
}

TEST(Hart, NeitherFastPathsNorTheLengthOfASliceChangeAnything) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    const CachesConfig small{.l1i{seed % 2 == 0 ? 256 : kib, 2, Cycles{seed % 3}},
                             .l1d{kib, 4, Cycles{1}},
                             .l2{2 * kib, 2, Cycles{9}}};
    Rig plain(false, {}, small);
    Rig fast(true, {}, small, seed % 5);
    emit_random_loop(plain, seed);
    emit_random_loop(fast, seed);
    const Cycles end{100'000};
    plain.hart.run(end);
    Random random(seed, "slices");
    while (fast.hart.cycle() < end) {
      fast.hart.run(std::min(end, fast.hart.cycle() + Cycles{1 + random.below(1 << seed % 14)}));
    }
    EXPECT_EQ(fast.metrics.read(), plain.metrics.read()) << seed;
    EXPECT_EQ(fast.hart.registers().pc, plain.hart.registers().pc) << seed;
    EXPECT_TRUE(fast.bus.bytes == plain.bus.bytes) << seed;
    EXPECT_GT(plain.count("l1d.misses"), 100) << seed;
  }
}

}  // namespace
}  // namespace faultline
