// The board's modules on their bus, with the base protocol checked on the way in.
#include "tlm/board.h"

#include <tlm_utils/simple_target_socket.h>

#include "hw/board.h"
#include "hw/core/metrics.h"
#include "testbench/tests/support/signal_log.h"
#include "testbench/tests/support/virtio_driver.h"
#include "testbench/tests/tlm/harness.h"
#include "testbench/tests/tlm/protocol_checker.h"
#include "tlm/bus.h"
#include "tlm/disk.h"
#include "tlm/dram.h"

namespace faultline {
namespace {

using sc_core::sc_time;
using sc_core::wait;
using test::run_thread;
using Driver = test::VirtioDriver;

constexpr PhysAddr clint{0x200'0000}, plic{0xc00'0000}, uart{0x1000'0000}, virtio{0x1000'1000};
constexpr PhysRange buffer{dram_base + 0x10020, 4 * kib};
constexpr uint64_t disk_word = 0x6464'6464;

void settle() {
  while (sc_core::sc_pending_activity_at_current_time()) wait(sc_core::SC_ZERO_TIME);
}

struct Platform : DmaSnooper, ProbeListener {
  explicit Platform(const BoardConfig& config = {}) : board(config, context) {
    hart.socket.bind(checker.upstream);
    checker.downstream.bind(module.socket);
    module.msip(msip);
    module.mtip(mtip);
    module.meip(meip);
    module.seip(seip);
    board.declare(metrics);
    board.snoop(*this);
    board.listen(*this);
    board.disk().store().load(mib, std::string(8 * kib, 'd'));
    context.tracer.attach(signals, Detail::os);
  }

  void dma_wrote(PhysRange range) override { snooped.push_back(range); }
  void probed(Time at, probe::Event /*event*/, uint64_t /*payload*/) override { probed_at = at; }
  double operator[](const char* name) const { return as_double(metrics.read().at(name)); }

  // Returns when the disk accepted it.
  Time start_request(Driver::Type type) {
    driver.start();
    driver.submit(type, 0, {buffer});
    settle();
    return simulated_now();
  }

  Context context;
  Board board;
  Metrics metrics;
  test::SignalLog signals;
  test::Initiator hart{"hart"};
  test::ProtocolChecker checker{"checker"};
  BoardModule module{"board", board, context};
  sc_core::sc_signal<bool> msip, mtip, meip, seip;
  Driver driver{board.memory(),
                [this](uint64_t offset, uint32_t value) { hart.write(virtio + offset, value); }};
  std::vector<PhysRange> snooped;
  Time probed_at;
};

BoardConfig with_interlock(InterlockMode mode) {
  BoardConfig config;
  config.disk.interlock = mode;
  return config;
}

TEST(Board, EveryWrongAccessGetsItsResponse) {
  Platform p;
  run_thread([&] {
    uint64_t data = 0;
    const auto read = [&](PhysAddr address, unsigned size) {
      return p.hart.transport(tlm::TLM_READ_COMMAND, address, data, size);
    };
    EXPECT_EQ(read(PhysAddr{0}, 4), tlm::TLM_ADDRESS_ERROR_RESPONSE);
    EXPECT_EQ(read(dram_base + (256 * mib - 4), 8), tlm::TLM_ADDRESS_ERROR_RESPONSE);
    EXPECT_EQ(read(uart + 8, 1), tlm::TLM_ADDRESS_ERROR_RESPONSE);
    EXPECT_EQ(read(clint + 2, 4), tlm::TLM_BURST_ERROR_RESPONSE);
    unsigned char enable = 0xff;
    p.hart.payload.set_byte_enable_ptr(&enable);
    p.hart.payload.set_byte_enable_length(1);
    EXPECT_EQ(read(dram_base, 4), tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE);
    EXPECT_EQ(read(clint, 4), tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE);
  });
}

TEST(Board, PartsOfAnAccessMoveBytesOrTakeTime) {
  BoardConfig config;
  config.dram = {.size = 8 * gib, .model = DramModel::fixed, .latency = nanoseconds(70)};
  Platform p(config);
  run_thread([&] {
    const PhysAddr high = dram_base + 6 * gib;
    p.hart.write(high, 1);
    EXPECT_EQ(p.hart.now(), nanoseconds(70));
    EXPECT_EQ(*p.board.memory().host(high), 1);
    auto* attributes = new BusAttributes;
    p.hart.payload.set_extension(attributes);
    attributes->part = Part::data_only;
    EXPECT_EQ(p.hart.read(high), 1);
    EXPECT_EQ(p.hart.now(), nanoseconds(70));
    attributes->part = Part::timing_only;
    attributes->write = true;
    uint64_t data = 2;
    p.hart.transport(tlm::TLM_IGNORE_COMMAND, high, data, line_size);
    EXPECT_EQ(p.hart.now(), nanoseconds(140));
    EXPECT_EQ(*p.board.memory().host(high), 1);
  });
  EXPECT_EQ(p["dram.writes"], 2);
}

TEST(Board, DevicesSeeTheInitiatorsTimeAndAddTheirLatency) {
  Platform p({.dram = {}, .disk = {}, .device_latency = nanoseconds(35)});
  run_thread([&] {
    p.hart.delay = to_sc_time(microseconds(5));
    p.hart.write(PhysAddr{probe::base_address}, 0, 8);
    EXPECT_EQ(p.probed_at, microseconds(5));
    EXPECT_EQ(simulated_now(), Time{}) << "the probe port does not wait";
    EXPECT_EQ(p.hart.read(clint + 0xbff8, 8), 50);
    EXPECT_EQ(p.hart.now(), nanoseconds(5035));
  });
}

TEST(Board, TimerIsOneEventAndACancelledOneIsNone) {
  Platform p;
  run_thread([&] {
    p.hart.write(clint + 0x4000, 100'000, 8);
    wait(p.mtip.posedge_event());
    EXPECT_EQ(simulated_now(), milliseconds(10));
    EXPECT_LT(sc_core::sc_delta_count(), 10);
    p.hart.write(clint + 0x4000, 200'000, 8);
    settle();
    EXPECT_FALSE(p.mtip.read());
    p.hart.write(clint + 0x4000, UINT64_MAX, 8);
    p.hart.write(clint, 1);
    settle();
    EXPECT_TRUE(p.msip.read());
    EXPECT_EQ(sc_core::sc_time_to_pending_activity(),
              sc_core::sc_max_time() - sc_core::sc_time_stamp());
  });
}

TEST(Board, DiskReadEndsInAnInterruptAfterAFewEvents) {
  Platform p;
  run_thread([&] {
    p.hart.write(plic + 4, 1);
    p.hart.write(plic + 0x2080, 1 << 1);
    const Time accepted = p.start_request(Driver::in);
    const uint64_t deltas = sc_core::sc_delta_count();
    wait(p.seip.posedge_event());
    EXPECT_EQ(simulated_now() - accepted, milliseconds(2));
    EXPECT_LT(sc_core::sc_delta_count() - deltas, 12);
    EXPECT_EQ(p.hart.read(buffer.base + (buffer.size - 4)), disk_word);
    EXPECT_EQ(p.hart.read(plic + 0x201004), 1);
    p.driver.acknowledge();
    p.hart.write(plic + 0x201004, 1);
    settle();
    EXPECT_FALSE(p.seip.read());
    EXPECT_FALSE(p.meip.read());
  });
  EXPECT_EQ(p["dram.dma_lines"], 4 * 17) << "four bursts that each straddle 17 lines";
  ASSERT_EQ(p.snooped.size(), 4 + 3) << "and the status, the used element and the used index";
  EXPECT_EQ(p.snooped[3].end(), buffer.end());
}

TEST(Board, UartInterruptsOnceForEachByteEvenIfNeverAcknowledged) {
  Platform p;
  run_thread([&] {
    p.hart.write(plic + 4 * 10, 1);
    p.hart.write(plic + 0x2000, 1 << 10);
    p.hart.write(uart + 1, 2, 1);
    for (int byte = 0; byte < 3; ++byte) {
      wait(p.meip.posedge_event());
      EXPECT_EQ(p.hart.read(plic + 0x200004), 10);
      p.hart.write(plic + 0x200004, 10);
      EXPECT_EQ(p.hart.read(plic + 0x200004), 0);
      p.hart.write(uart, 'a', 1);
    }
  });
}

TEST(Board, LockedLinesAndTohostAreNotReachableDirectly) {
  Platform p;
  p.board.htif().place(dram_base + mib + 8);
  run_thread([&] {
    EXPECT_FALSE(p.hart.direct(uart));
    EXPECT_FALSE(p.hart.direct(dram_base + mib));
    EXPECT_EQ(p.hart.direct(buffer.base).value().get_end_address(), dram_base.value + mib - 1);
    p.start_request(Driver::in);
    EXPECT_EQ(p.hart.invalidations, (decltype(p.hart.invalidations){{0x8001'0000, 0x8001'103f}}));
    EXPECT_FALSE(p.hart.direct(buffer.end()));
    EXPECT_EQ(p.hart.direct(dram_base).value().get_end_address(), 0x8000'ffff);
    const tlm::tlm_dmi above = p.hart.direct(dram_base + 0x20000).value();
    EXPECT_EQ(above.get_start_address(), 0x8001'1040);
    EXPECT_EQ(above.get_dmi_ptr(), p.board.memory().host(PhysAddr{0x8001'1040}));
    p.hart.write(buffer.end(), 1);
    EXPECT_FALSE(p.hart.payload.is_dmi_allowed());
    wait(to_sc_time(milliseconds(3)));
    EXPECT_TRUE(p.hart.direct(buffer.base));
    p.hart.write(dram_base + mib + 8, 1);
  });
  EXPECT_EQ(p["interlock.conflicts"], 0);
  EXPECT_TRUE(p.context.run.ended());
}

TEST(Board, ConflictStallsUntilTheRequestCompletes) {
  Platform p;
  run_thread([&] {
    const Time accepted = p.start_request(Driver::in);
    p.hart.delay = to_sc_time(microseconds(500));
    EXPECT_EQ(p.hart.read(buffer.base), disk_word);
    EXPECT_EQ(p.signals.changes(Signal::disk_conflict),
              (test::SignalLog::Changes{{(accepted + microseconds(500)).value, 1},
                                        {(accepted + milliseconds(2)).value, 0}}));
  });
  EXPECT_EQ(p["interlock.conflicts"], 1);
  EXPECT_EQ(p["interlock.stall_ns"], 1.5e6);
}

TEST(Board, AccessDueAtCompletionIsNoConflict) {
  Platform p;
  run_thread([&] {
    p.start_request(Driver::in);
    p.hart.delay = to_sc_time(milliseconds(2));
    EXPECT_EQ(p.hart.read(buffer.base), disk_word);
  });
  EXPECT_EQ(p["interlock.conflicts"], 0);
}

TEST(Board, ConflictStopsTheRun) {
  Platform p(with_interlock(InterlockMode::stop));
  run_thread([&] {
    p.start_request(Driver::out);
    p.hart.read(buffer.base);
    EXPECT_FALSE(p.context.run.ended()) << "reading what the device reads is harmless";
    p.hart.write(buffer.base, 1);
  });
  EXPECT_EQ(p.context.run.outcome().status, ExitStatus::stopped);
  EXPECT_NE(p.context.run.outcome().reason.find("0x80010020"), std::string::npos);
  EXPECT_EQ(*p.board.memory().host(buffer.base), 0);
}

TEST(Board, ConflictThatIsLetThroughLosesTheStore) {
  Platform p(with_interlock(InterlockMode::off));
  run_thread([&] {
    p.start_request(Driver::in);
    p.hart.write(buffer.base, 1);
    EXPECT_EQ(p.hart.read(buffer.base), 1);
    wait(to_sc_time(milliseconds(3)));
    EXPECT_EQ(p.hart.read(buffer.base), disk_word);
  });
  EXPECT_EQ(p["interlock.conflicts"], 2);
  EXPECT_EQ(p.signals.pulses(Signal::disk_conflict), 2);
}

TEST(Board, DebugTransportChangesNothing) {
  Platform p;
  run_thread([&] {
    p.start_request(Driver::in);
    p.hart.write(uart + 1, 2, 1);
    const MetricValues before = p.metrics.read();
    uint64_t data = 0;
    EXPECT_EQ(p.hart.debug(tlm::TLM_WRITE_COMMAND, buffer.base, data, 8), 8);
    EXPECT_EQ(p.hart.debug(tlm::TLM_READ_COMMAND, dram_base + (256 * mib - 3), data, 8), 3);
    EXPECT_EQ(p.hart.debug(tlm::TLM_READ_COMMAND, uart + 2, data, 1), 1);
    EXPECT_EQ(p.hart.debug(tlm::TLM_READ_COMMAND, PhysAddr{0}, data, 1), 0);
    EXPECT_EQ(p.metrics.read(), before);
    EXPECT_EQ(p.hart.read(uart + 2, 1), 0x02) << "the interrupt is still unacknowledged";
  });
}

TEST(Bus, ClipsDmiToTheWindow) {
  Context context;
  PhysicalMemory memory({dram_base, mib});
  Dram timing({}, context);
  test::Initiator initiator("initiator");
  BusModule bus("bus");
  DramModule dram("dram", memory, timing);
  initiator.socket.bind(bus.socket);
  bus.map({PhysAddr{0x5000}, 0x1000}, dram.socket);
  run_thread([&] {
    const tlm::tlm_dmi dmi = initiator.direct(PhysAddr{0x5800}).value();
    EXPECT_EQ(dmi.get_start_address(), 0x5000);
    EXPECT_EQ(dmi.get_end_address(), 0x5fff);
    dram.socket->invalidate_direct_mem_ptr(0x1000, 0x2000);
    dram.socket->invalidate_direct_mem_ptr(0x10, UINT64_MAX);
  });
  EXPECT_EQ(initiator.invalidations, (decltype(initiator.invalidations){{0x5010, 0x5fff}}));
}

// Someone else's memory. The socket turns non-blocking calls into blocking ones, by way of the
// backward path.
struct ForeignMemory : sc_core::sc_module {
  ForeignMemory(const sc_core::sc_module_name& name, PhysicalMemory& bytes)
      : sc_module(name), memory(bytes) {
    socket.register_b_transport(this, &ForeignMemory::b_transport);
  }
  void b_transport(tlm::tlm_generic_payload& payload, sc_time& /*delay*/) {
    wait(to_sc_time(nanoseconds(50)));
    const std::span bytes{payload.get_data_ptr(), payload.get_data_length()};
    const PhysAddr address = dram_base + payload.get_address();
    payload.is_read() ? memory.read(address, bytes) : memory.write(address, bytes);
    if (responds) payload.set_response_status(tlm::TLM_OK_RESPONSE);
  }

  tlm_utils::simple_target_socket<ForeignMemory> socket{"socket"};
  PhysicalMemory& memory;
  bool responds = true;
};

void read_a_page_through(PhysicalMemory& memory, tlm::tlm_target_socket<>& target) {
  Context context;
  Disk disk({}, memory.range(), context);
  disk.store().load(mib, std::string(8 * kib, 'd'));
  test::Initiator hart("hart");
  DiskModule module("disk", disk);
  test::ProtocolChecker from_disk("from_disk");
  test::ProtocolChecker to_memory("to_memory");
  BusModule bus("bus");
  sc_core::sc_signal<bool> irq;
  hart.socket.bind(module.socket);
  module.irq[0].bind(irq);
  module.dma.bind(from_disk.upstream);
  from_disk.downstream.bind(bus.socket);
  bus.map(memory.range(), to_memory.upstream);
  to_memory.downstream.bind(target);
  Driver driver(memory, [&](uint64_t at, uint32_t value) { hart.write(PhysAddr{at}, value); });
  run_thread([&] {
    driver.start();
    const uint16_t head = driver.submit(Driver::in, 0, {buffer});
    wait(irq.posedge_event());
    EXPECT_EQ(driver.status(head), 0);
  });
  EXPECT_EQ(driver.at<uint32_t>(buffer.base + (buffer.size - 4)), disk_word);
  EXPECT_GT(to_memory.transactions, 4);
}

TEST(BaseProtocol, DmaToOurDram) {
  Context context;
  PhysicalMemory memory({dram_base, mib});
  Dram timing({}, context);
  DramModule dram("dram", memory, timing);
  read_a_page_through(memory, dram.socket);
}

TEST(BaseProtocol, DmaToAMemoryThatRespondsLater) {
  PhysicalMemory memory({dram_base, mib});
  ForeignMemory foreign("foreign", memory);
  read_a_page_through(memory, foreign.socket);
}

TEST(BaseProtocol, CheckerCatchesBothSides) {
  PhysicalMemory memory({dram_base, mib});
  test::Initiator initiator("initiator");
  test::ProtocolChecker checker("checker");
  ForeignMemory foreign("foreign", memory);
  foreign.responds = false;
  initiator.socket.bind(checker.upstream);
  checker.downstream.bind(foreign.socket);
  run_thread([&] {
    uint64_t data = 0;
    initiator.transport(tlm::TLM_READ_COMMAND, PhysAddr{0}, data, 4);
    initiator.payload.set_dmi_allowed(true);
    initiator.socket->b_transport(initiator.payload, initiator.delay);
  });
  EXPECT_EQ(std::exchange(checker.violations, {}),
            (std::vector<std::string>{"the target must set a response",
                                      "a request's DMI hint must be false"}));
}

}  // namespace
}  // namespace faultline
