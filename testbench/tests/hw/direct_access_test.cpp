// Direct accesses and looking ahead serve the host alone: the machine must not be able to tell.
#include <gtest/gtest.h>

#include "hw/core/random.h"
#include "hw/memory/dram.h"
#include "testbench/tests/hw/hart_rig.h"
#include "testbench/tests/hw/mmu_rig.h"

namespace faultline::test {
namespace {

enum Register : unsigned {
  state = 5,
  spare,
  place,
  value,
  sum,
  mask,
  hot,
  cursor,
  stride,
  wrap,
  own
};

constexpr uint32_t mret = 0x3020'0073;
constexpr unsigned mtvec = 0x305, mepc = 0x341;

struct CountingPort : VirtualPort {
  explicit CountingPort(VirtualPort& to) : inner(to) {}
  void transport(VirtualAccess& access, Cycles& now) override {
    inner.transport(access, now);
    served_misses += access.fault == Fault::none && access.parts[0].translation.missed;
  }
  VirtualPort& inner;
  uint64_t served_misses = 0;
};

struct Shape {
  const char* name;
  Settings mmu;
  CachesConfig caches{.l1i{}, .l1d{4 * kib, 4, Cycles{1}}, .l2{16 * kib, 8, Cycles{12}}};
  unsigned levels = 3;
  Privilege privilege = Privilege::user;
  uint64_t hertz = 1'000'000'000;
};

void PrintTo(const Shape& shape, std::ostream* out) { *out << shape.name; }

// A program that reads and writes at random under tables of every kind of entry, while the test
// plays a careless kernel between slices. All chance comes from the shape's name.
class Wanderer : public HartRig {
 public:
  Wanderer(const Shape& shape, bool fast)
      : HartRig(fast, {.frequency = shape.hertz}, shape.caches, 5, mmu_config(shape.mmu), 4 * mib),
        port(path),
        dram_({.trefi = 2000}, context),
        shape_(shape),
        random_(1, shape.name) {
    if (!fast) mmu.forgo_shortcuts();
    memory.connect(bus, dram_);
    hart.connect(port);
    mmu.declare(metrics);
    dram_.declare(metrics);
    for (uint64_t offset = frames; offset < 2 * frames; offset += 8) word(offset) = random_.next();
    write_program();
    write_tables();
    enter();
  }

  void run_a_slice() {
    hart.run(hart.cycle() + Cycles{1 + random_.below(uint64_t{2} << random_.below(15))});
    const VirtAddr page{random_.next() & pages};
    Cycles unseen = hart.cycle();
    switch (random_.below(24)) {
      case 0: return mmu.fence({}, {}, unseen);
      case 1: return mmu.fence({}, Asid{random_.below(2)}, unseen);
      case 2: return mmu.fence(page, {}, unseen);
      case 3: return switch_to(random_.below(2));
      case 4: return memory.dma_wrote({dram_base + random_.below(2 * frames), 4 * kib});
      case 5: return lock({dram_base + random_.below(2 * frames) / 64 * 64, kib});
      case 6: entry(page.value, 1 + random_.below(shape_.levels - 1)) ^= Pte::g; return;
      default: lock({dram_base, 0});
    }
    if (!Pte{entry(page.value, 1)}.leaf()) entry(page.value, 0) = random_leaf();
  }

  CountingPort port;

 private:
  // 64 pages in each of four regions of 2 MiB, which lie in two of 1 GiB.
  static constexpr uint64_t pages = 0x4020'0000 + 0x3'f000;
  static constexpr uint64_t code = 0x10'0000;
  static constexpr uint64_t handler = 0x800;
  static constexpr uint64_t root = 0x1000;
  static constexpr uint64_t frames = 128 * kib;  // So many bytes from here on hold the data.

  uint64_t& word(uint64_t offset) { return *reinterpret_cast<uint64_t*>(&bus.bytes[offset]); }
  static uint64_t pte(uint64_t offset, uint64_t flags) {
    return (dram_base.value + offset) >> 12 << 10 | flags;
  }
  uint64_t owner() const { return shape_.privilege == Privilege::user ? Pte::u : 0; }

  uint64_t& entry(uint64_t address, unsigned level) {
    uint64_t table = root;
    for (unsigned at = shape_.levels - 1;; --at) {
      uint64_t& bits = word(table + (address >> (12 + 9 * at) & 511) * 8);
      if (at == level) return bits;
      if (bits == 0) bits = pte(last_table_ += 4 * kib, Pte::v);
      table = (bits >> 10 << 12) - dram_base.value;
    }
  }

  uint64_t random_leaf() {
    constexpr uint64_t oddities[] = {Pte::v, Pte::r, Pte::w, Pte::u,       Pte::a,
                                     Pte::d, Pte::g, Pte::x, Pte::pbmt_nc, uint64_t{1} << 54};
    uint64_t bits = pte(frames + random_.below(frames), 0xc7 | owner());
    if (random_.below(8) == 0) bits ^= oddities[random_.below(std::size(oddities))];
    if (random_.below(50) == 0) bits ^= uint64_t{1} << 33;  // Nothing answers there.
    return bits;
  }

  void write_tables() {
    entry(code, 0) = pte(0, 0x4b | owner());
    entry(0x4020'0000, 1) = pte(2 * mib, 0xc7 | owner());
    for (const uint64_t region : {0x0, 0x20'0000, 0x4000'0000}) {
      for (uint64_t page = 0; page < 64; ++page) entry(region + page * 4096, 0) = random_leaf();
    }
  }

  void write_program() {
    emit(slli(spare, state, 13)).emit(bit_xor(state, state, spare));
    emit(srli(spare, state, 7)).emit(bit_xor(state, state, spare));
    emit(slli(spare, state, 17)).emit(bit_xor(state, state, spare));
    emit(bit_and(place, state, mask)).emit(ld(value, place));
    emit(add(sum, sum, value)).emit(sd(sum, place));
    emit(srli(place, state, 20)).emit(bit_and(place, place, mask)).emit(sd(state, place));
    // An index from an array, which looking ahead must load too, and a page that stays in use.
    emit(add(cursor, cursor, stride)).emit(bit_and(cursor, cursor, wrap)).emit(ld(place, cursor));
    emit(bit_and(place, place, mask)).emit(lh(value, place)).emit(add(sum, sum, value));
    emit(ld(value, hot)).jump_to(0);

    end = handler;  // Skips the instruction.
    emit(i_type(0x73, 2, own, 0, mepc)).emit(addi(own, own, 4));
    emit(i_type(0x73, 1, 0, own, mepc)).emit(mret);
    x(state) = random_.next();
    x(mask) = pages + 0xff8;
    x(hot) = 0x5000;
    x(stride) = 200;
    x(wrap) = 0x3ff8;
  }

  // PMP closes a line below the tables to stores, and half of the superpage's data to everything.
  void enter() {
    hart.poke_csr(MmuRig::pmpaddr0, (dram_base.value + 0xf00) >> 2 | 7);
    hart.poke_csr(MmuRig::pmpaddr0 + 2, (dram_base.value + 2 * mib + 128 * kib) >> 2);
    hart.poke_csr(MmuRig::pmpcfg0, 0x0f'00'19);
    hart.poke_csr(0x30a, uint64_t{1} << 62);  // menvcfg.PBMTE
    hart.poke_csr(mtvec, dram_base.value + handler);
    hart.poke_csr(mepc, code);
    hart.poke_csr(mstatus, static_cast<uint64_t>(shape_.privilege) << 11);
    hart.registers().pc = VirtAddr{dram_base.value + handler + 12};
    switch_to(0);
  }

  void switch_to(uint64_t asid) {
    const uint64_t mode = 8 + shape_.levels - 3;
    hart.poke_csr(MmuRig::satp, mode << 60 | asid << 44 | (dram_base.value + root) >> 12);
  }

  void lock(PhysRange range) {
    bus.locked = range;
    if (range.size != 0) memory.close_windows(range);
  }

  Dram dram_;
  const Shape& shape_;
  Random random_;
  uint64_t last_table_ = root;
};

const Settings small{"dtlb.entries=4", "l2tlb.entries=32"};
Settings operator+(Settings first, const Settings& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

const Shape shapes[] = {
    {"Usual", small},
    {.name = "Supervisor", .mmu = small, .privilege = Privilege::supervisor},
    {.name = "Sv48", .mmu = small + Settings{"mmu.format=sv48"}, .levels = 4},
    {.name = "Sv57", .mmu = small + Settings{"mmu.format=sv57"}, .levels = 5},
    {"WalkCache", small + Settings{"walker.cache_entries=2", "walker.latency=3"}},
    {.name = "Sv57WalkCache",
     .mmu = small + Settings{"mmu.format=sv57", "walker.cache_entries=3"},
     .levels = 5},
    {"OneLevel", {"dtlb.entries=8", "dtlb.ways=2", "dtlb.latency=2", "l2tlb.entries=0"}},
    {"Plru", small + Settings{"dtlb.entries=8", "dtlb.policy=plru", "l2tlb.policy=plru"}},
    {"FifoAndRandom", small + Settings{"dtlb.policy=fifo", "l2tlb.policy=random"}},
    {"OddSets", {"dtlb.entries=6", "dtlb.ways=2", "dtlb.superpage_entries=1", "l2tlb.entries=36"}},
    {"Unified", small + Settings{"mmu.unified_tlb=true", "mmu.global_entries=false"}},
    {"SoftwareAd", small + Settings{"mmu.ad_bits=software", "mmu.svpbmt=false"}},
    {"EightAndSixteenWays", small, {{}, {8 * kib, 8, Cycles{3}}, {32 * kib, 16, Cycles{9}}}},
    {"FourAndFourWays", small, {{}, {4 * kib, 4, Cycles{0}}, {4 * kib, 4, Cycles{9}}}},
    {"OddCaches", small, {{}, {3 * kib, 2, Cycles{1}}, {15 * kib, 5, Cycles{9}}}},
    {"NoL2", small, {{}, {4 * kib, 4, Cycles{1}}, {.size = 0}}},
    {"SlowL2", small, {{}, {4 * kib, 4, Cycles{1}}, {16 * kib, 8, Cycles{3000}}}},
    {.name = "NoWholePeriod", .mmu = small, .hertz = 2'300'000'000},
};

using DirectAccess = testing::TestWithParam<Shape>;

TEST_P(DirectAccess, ChangesNothingThatTheMachineCanSee) {
  Wanderer plain(GetParam(), false);
  Wanderer fast(GetParam(), true);
  while (plain.hart.instructions() < 300'000) {
    plain.run_a_slice();
    fast.run_a_slice();
    ASSERT_FALSE(plain.context.run.ended()) << plain.context.run.outcome().reason;
    ASSERT_EQ(fast.hart.cycle(), plain.hart.cycle()) << plain.hart.instructions();
  }
  EXPECT_EQ(fast.metrics.read(), plain.metrics.read());
  for (unsigned index = 0; index < 32; ++index) EXPECT_EQ(fast.x(index), plain.x(index)) << index;
  EXPECT_TRUE(fast.bus.bytes == plain.bus.bytes);

  // A TLB miss goes through the port unless it is direct.
  EXPECT_LT(fast.port.served_misses, plain.port.served_misses * 2 / 3);
  for (const char* name : {"cpu.exceptions", "dtlb.flush_misses", "dtlb.capacity_misses",
                           "walker.walks", "l1d.writebacks", "dram.refresh_stalls"}) {
    EXPECT_GT(plain.count(name), 20) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, DirectAccess, testing::ValuesIn(shapes),
                         [](const auto& shape) { return shape.param.name; });

}  // namespace
}  // namespace faultline::test
