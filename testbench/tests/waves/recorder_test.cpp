#include "waves/recorder.h"

#include <gmock/gmock.h>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"
#include "hw/core/random.h"
#include "hw/core/text.h"
#include "testbench/tests/support/faultline.h"
#include "testbench/tests/support/waveform.h"
#include "waves/background_writer.h"

namespace faultline {
namespace {

using namespace test;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr uint64_t us = microseconds(1).value;

WaveConfig configure(const Arguments& assignments) {
  WaveConfig config;
  Parameters parameters;
  declare(parameters, config);
  for (const std::string& assignment : assignments) {
    const std::vector<std::string> parts = split(assignment, '=');
    parameters.set("wave." + parts[0], parts[1]);
  }
  validate(config);
  return config;
}

// Writes every format at once.
struct Bench {
  explicit Bench(const Arguments& assignments = {})
      : config(configure(assignments)), recorder(config, microseconds(5)) {
    for (const char* name : {"w.vcd", "w.fst", "w.json"}) {
      recorder.write_to(writer_for(name)(folder / name, config.max_size));
    }
    tracer.attach(recorder, detail_of(config));
  }

  void set(Signal signal, uint64_t ps, uint64_t value) { tracer.set(signal, Time{ps}, value); }
  void high(Signal signal, uint64_t from, uint64_t to) {
    set(signal, from, 1);
    set(signal, to, 0);
  }
  void fault(uint64_t from, uint64_t to, FaultType type) {
    set(Signal::kernel_fault_active, from, 1);
    tracer.advance(Time{to});
    set(Signal::kernel_fault_active, to, 0);
    tracer.fault_ended({Time{from}, Time{to}, VirtAddr{0x100}, VirtAddr{0x5000}, 1, type});
  }
  // One fault of 2 us every 10 us, from 10 us on. Every second is major, and the fifth takes 7 us.
  void ten_faults() {
    for (uint64_t i = 1; i <= 10; ++i) {
      set(Signal::kernel_free_frames, i * 10 * us, i);
      fault(i * 10 * us, (i * 10 + (i == 5 ? 7 : 2)) * us,
            i % 2 == 0 ? FaultType::major : FaultType::minor);
    }
  }

  void close(uint64_t end) { notes = join(recorder.finish(Time{end}).notes, "\n"); }
  // What the file itself says, once GTKWave has been seen to read the same from both formats.
  Waveform finish(uint64_t end) {
    close(end);
    const Waveform waveform = parse_vcd(read_text(folder / "w.vcd"));
    for (const char* name : {"w.vcd", "w.fst"}) {
      const Waveform read = read_waveform(folder / name);
      EXPECT_EQ(read.signals, waveform.signals) << name;
      EXPECT_EQ(read.end, waveform.end) << name;
      EXPECT_EQ(read.timescale, "1ps") << name;
    }
    return waveform;
  }

  TempFolder folder;
  WaveConfig config;
  Recorder recorder;
  Tracer tracer;
  std::string notes;
};

TEST(Recorder, OrdersChangesAndMergesThoseOfOneTime) {
  Bench bench;
  bench.set(Signal::disk_sector, 900, UINT64_MAX);
  bench.set(Signal::cpu_pid, 500, 1);
  bench.set(Signal::cpu_pid, 500, 2);
  bench.set(Signal::disk_sector, 100, 8);
  bench.tracer.advance(Time{500});
  bench.set(Signal::cpu_pid, 500, 3);
  bench.set(Signal::cpu_pid, 600, 3);
  bench.set(Signal::cpu_pid, 700, 4);
  bench.set(Signal::cpu_pid, 700, 3);
  bench.tracer.set(Signal::kernel_fault_rate, Time{800}, 0.25);
  bench.set(Signal::cpu_pid, 1001, 9);  // Planned for after the end.
  const Waveform waveform = bench.finish(1000);

  EXPECT_EQ(waveform["cpu.pid"], (Edges{{0, 0}, {500, 3}}));
  EXPECT_EQ(waveform["disk.sector"], (Edges{{0, 0}, {100, 8}, {900, UINT64_MAX}}));
  EXPECT_EQ(waveform["kernel.fault_rate"].back(), Edge(800, __builtin_bit_cast(uint64_t, 0.25)));
  EXPECT_EQ(waveform.end, 1000U);
  EXPECT_EQ(bench.notes, "");
}

TEST(Recorder, KeepsEventsThatStandBackToBackApart) {
  Bench bench;
  bench.high(Signal::kernel_writeback, 100, 200);
  bench.high(Signal::kernel_writeback, 200, 300);
  bench.high(Signal::disk_irq, 400, 400);
  bench.high(Signal::disk_irq, 400, 400);
  for (const uint64_t at : {1000, 1000, 1200}) bench.tracer.pulse(Signal::mmu_page_fault, Time{at});
  bench.set(Signal::disk_conflict, 5000, 1);  // The very event that ends the run.
  const Waveform waveform = bench.finish(5000);

  EXPECT_THAT(waveform.stretches("kernel.writeback"),
              ElementsAre(Stretch(100, 200), Stretch(201, 300)));
  EXPECT_THAT(waveform.stretches("disk.irq"), ElementsAre(Stretch(400, 401), Stretch(402, 403)));
  EXPECT_EQ(waveform.stretches("mmu.page_fault").size(), 3U);
  EXPECT_THAT(waveform.stretches("disk.conflict"), ElementsAre(Stretch(5000, 5001)));
}

TEST(Recorder, NeverLetsTimeGoBackForAChangeThatComesLate) {
  Bench bench;
  bench.set(Signal::cpu_pid, 500, 1);
  bench.tracer.advance(Time{600});
  bench.set(Signal::disk_sector, 100, 8);
  EXPECT_EQ(bench.finish(1000)["disk.sector"].back(), Edge(500, 8));
  EXPECT_THAT(bench.notes, HasSubstr("reported late"));
}

TEST(Recorder, ClosesItsFilesWhenAnExceptionUnwindsIt) {
  const TempFolder folder;
  {
    Recorder recorder({});
    recorder.write_to(fst_writer(folder / "w.fst", gib));
    recorder.change(Signal::cpu_pid, Time{100}, 7);
    recorder.advance(Time{200});
  }
  EXPECT_EQ(read_waveform(folder / "w.fst")["cpu.pid"].back(), Edge(100, 7));
}

TEST(Recorder, WritesTheSignalsOfItsDetailAndChoice) {
  const auto names = [](const Arguments& assignments) {
    Arguments found;
    for (const auto& [name, edges] : Bench(assignments).finish(10).signals) found.push_back(name);
    return found;
  };
  EXPECT_THAT(names({"signals=cpu"}), ElementsAre("cpu.irq", "cpu.pid", "cpu.state"));
  EXPECT_THAT(names({R"(signals=["cpu.pid", "disk.irq"])"}), ElementsAre("cpu.pid", "disk.irq"));
  EXPECT_THAT(names({"detail=mmu", "signals=faultline.CPU.p*, *.irq"}),
              ElementsAre("cpu.irq", "cpu.pc", "cpu.pid", "cpu.privilege", "disk.irq"));
}

TEST(Recorder, PutsNetsInTheirScopesOnTheSameTimeAxis) {
  Bench bench({"detail=rtl"});
  std::vector<Net> nets;
  for (unsigned i = 0; i < 200; ++i) {
    const std::string scope = i % 2 == 0 ? "rtl.tlb.way.n" : "rtl.walker.n";
    nets.push_back(bench.tracer.add_net(scope + std::to_string(i), i % 64 + 1));
  }
  for (const Net net : nets) bench.tracer.drive(net, Time{250}, UINT64_MAX);
  bench.tracer.drive(nets[0], Time{250}, 0);
  bench.set(Signal::cpu_pid, 100, 1);
  const Waveform waveform = bench.finish(1000);

  EXPECT_EQ(waveform["rtl.tlb.way.n0"], (Edges{{0, 0}}));
  EXPECT_EQ(waveform["rtl.walker.n199"].back(), Edge(250, 0xff));
  EXPECT_EQ(waveform["cpu.pid"].back(), Edge(100, 1));
}

struct Cut {
  Arguments settings;
  uint64_t begin;
  uint64_t end;
  size_t faults;
};

TEST(Capture, HoldsAWindowOrWhatLiesRoundATrigger) {
  const Cut cuts[] = {
      {{"from=25us", "to=45us"}, 25 * us, 45 * us, 2},
      {{"trigger=major:2", "before=15us", "after=1us"}, 25 * us - 1, 43 * us + 1, 2},
      {{"trigger=fault:3", "before=0", "after=0"}, 30 * us - 1, 32 * us + 1, 1},
      {{"trigger=fault", "from=35us", "to=55us"}, 35 * us, 55 * us, 2},
      {{"trigger=slower:2us", "before=1us", "after=6us"}, 49 * us - 1, 63 * us + 1, 2},
      {{"trigger=end", "before=22us"}, 88 * us - 1, 110 * us, 2},
  };
  for (const Cut& cut : cuts) {
    SCOPED_TRACE(join(cut.settings, " "));
    Bench bench(cut.settings);
    bench.ten_faults();
    const Waveform waveform = bench.finish(110 * us);
    EXPECT_EQ(waveform.begin, cut.begin);
    EXPECT_EQ(waveform.end, cut.end);
    EXPECT_EQ(waveform.stretches("kernel.fault_active").size(), cut.faults);
    EXPECT_EQ(waveform["kernel.free_frames"].front().second, cut.begin / (10 * us));
  }
}

TEST(Capture, TriggersOnTheRiseOfASignal) {
  const Cut cuts[] = {
      {{"trigger=thrashing"}, 24 * us - 1, 32 * us + 1, 0},  // From the start of its window.
      {{"trigger=conflict:2"}, 49 * us - 1, 52 * us + 1, 0},
      {{"trigger=roi"}, 59 * us - 1, 82 * us + 1, 0},  // Until the region ends.
  };
  for (const Cut& cut : cuts) {
    SCOPED_TRACE(cut.settings[0]);
    Bench bench(cut.settings + Arguments{"before=1us", "after=2us", "signals=cpu.pid"});
    bench.high(Signal::disk_conflict, 10 * us, 11 * us);
    bench.high(Signal::kernel_thrashing, 30 * us, 40 * us);
    bench.high(Signal::disk_conflict, 50 * us, 51 * us);
    bench.high(Signal::kernel_roi, 60 * us, 80 * us);
    const Waveform waveform = bench.finish(100 * us);
    EXPECT_EQ(waveform.begin, cut.begin);
    EXPECT_EQ(waveform.end, cut.end);
  }
}

TEST(Capture, SaysSoWhenItCaughtNothing) {
  for (const auto& [setting, note] :
       {std::pair("trigger=major:6", "never fired"), std::pair("from=1s", "before wave.from")}) {
    Bench bench({setting});
    bench.ten_faults();
    EXPECT_EQ(bench.finish(110 * us)["kernel.free_frames"], (Edges{{110 * us - 1, 10}}));
    EXPECT_THAT(bench.notes, HasSubstr(note));
  }
}

TEST(Capture, KeepsABoundedHistoryAndSaysWhereItBegins) {
  Bench bench({"trigger=end", "before=1s", "max_size=8KiB"});
  const uint64_t changes = Capture::history_changes + 100;
  for (uint64_t i = 1; i <= changes; ++i) bench.set(Signal::disk_sector, i * 10, i);
  bench.close(changes * 10 + 5);
  EXPECT_EQ(read_waveform(bench.folder / "w.vcd")["disk.sector"].front(), Edge(1000, 100));
  EXPECT_THAT(bench.notes, HasSubstr("the history holds 1,048,576 changes"));
}

TEST(Writers, EndCleanlyBelowTheSizeCapAndSaySo) {
  Bench bench({"max_size=32KiB"});
  Random random(1, "sectors");
  Edges given{{0, 0}};
  for (uint64_t i = 1; i < 20'000; ++i) {
    given.emplace_back(i * 1000, random.next());
    bench.set(Signal::disk_sector, i * 1000, given.back().second);
    bench.set(Signal::disk_state, i * 1000, i % 4);
  }
  bench.close(20'000'000);

  for (const std::string name : {"w.vcd", "w.fst", "w.json"}) {
    SCOPED_TRACE(name);
    const std::string bytes = read_text(bench.folder / name);
    EXPECT_LE(bytes.size(), 32 * kib);
    EXPECT_GE(bytes.size(), 24 * kib);
    EXPECT_THAT(bench.notes, HasSubstr(name + " ends at"));
    if (name == "w.json") {
      EXPECT_EQ(flatten_json(bytes).at("/otherData/format"), "1");
      continue;
    }
    const Waveform waveform = read_waveform(bench.folder / name);
    EXPECT_EQ(waveform["disk.sector"], Edges(given.begin(), given.begin() + waveform.end / 1000));
  }
}

TEST(Writers, WriteTheSameInTheBackground) {
  Bench bench;
  for (const std::string name : {"w.vcd", "w.fst", "w.json"}) {
    bench.recorder.write_to(
        std::make_unique<BackgroundWriter>(writer_for(name)(bench.folder / ("b" + name), gib)));
  }
  for (uint64_t i = 1; i < 40'000; ++i) {
    if (i % 25'000 == 0) bench.tracer.process_named(1, "renamed");
    bench.fault(i * us, i * us + 5000, FaultType::minor);
  }
  bench.close(40'000 * us);
  for (const std::string name : {"w.vcd", "w.fst", "w.json"}) {
    EXPECT_TRUE(read_text(bench.folder / name) == read_text(bench.folder / ("b" + name))) << name;
  }
}

TEST(Writers, ReportAFileThatCannotBeWritten) {
  const TempFolder folder;
  for (const char* name : {"none/w.vcd", "none/w.fst"}) {
    EXPECT_THAT([&] { writer_for(name)(folder / name, gib); },
                testing::ThrowsMessage<InputError>(HasSubstr("No such file")));
  }
  Recorder recorder({});
  recorder.write_to(vcd_writer("/dev/full", gib));
  recorder.write_to(fst_writer(folder / "w.fst", gib));
  EXPECT_THAT(recorder.finish(Time{10}).errors, ElementsAre(HasSubstr("No space left")));
  EXPECT_EQ(read_waveform(folder / "w.fst").end, 10U);
}

TEST(Writers, GivePerfettoTracksForProcessesDiskAndDma) {
  Bench bench;
  bench.tracer.process_named(1, "a\"b\xff");
  bench.set(Signal::cpu_pid, 0, 1);
  bench.set(Signal::cpu_state, 3 * us, 2);
  bench.set(Signal::disk_state, 4 * us, 3);
  bench.set(Signal::disk_write, 4 * us, 1);
  bench.set(Signal::disk_write, 6 * us, 0);
  bench.set(Signal::disk_state, 7 * us, 0);
  bench.high(Signal::disk_dma_active, 5 * us, 5 * us + 1500);
  bench.fault(3 * us, 8 * us, FaultType::major);
  bench.close(10 * us);

  const auto json = flatten_json(read_text(bench.folder / "w.json"));
  std::map<std::string, std::string> names;
  Arguments slices;
  for (size_t i = 0; json.contains("/traceEvents/" + std::to_string(i) + "/ph"); ++i) {
    const auto at = [&](const char* key) {
      return json.at("/traceEvents/" + std::to_string(i) + "/" + key);
    };
    if (at("ph") == "M") names[at(at("name") == "thread_name" ? "tid" : "pid")] = at("args/name");
    if (at("ph") != "X") continue;
    slices.push_back(
        join({names[at("pid")], names[at("tid")], at("name"), at("ts"), at("dur")}, "|"));
  }
  EXPECT_THAT(slices, testing::UnorderedElementsAre("a\"b\uFFFD|running|user|0.0|3.0",
                                                    "a\"b\uFFFD|faults|major fault|3.0|5.0",
                                                    "machine|disk|write: transfer|4.0|2.0",
                                                    "machine|disk|read: transfer|6.0|1.0",
                                                    "machine|DMA|DMA|5.0|0.001"));
}

TEST(Writers, LayGtkwaveOutInTheOrderOfAFaultsLife) {
  Bench bench;
  const std::string& folder = bench.folder.path();
  bench.recorder.write_to(gtkwave_writer(folder + "/w.gtkw", folder + "/w.vcd", folder));
  bench.ten_faults();
  const Waveform waveform = bench.finish(110 * us);
  const std::string layout = read_text(folder + "/w.gtkw");

  for (const auto& [name, edges] : waveform.signals) {
    EXPECT_THAT(layout, HasSubstr("faultline." + name));
  }
  EXPECT_THAT(layout, Not(HasSubstr("cpu.pc")));
  size_t last = 0;
  for (const char* name : {"mmu.page_fault", "kernel.writeback", "disk.state", "disk.irq"}) {
    EXPECT_GT(layout.find(name), std::exchange(last, layout.find(name))) << name;
  }
  // The first major fault, twice; no write-back; the slowest fault.
  EXPECT_THAT(layout, HasSubstr(" 20000000 20000000 -1 50000000 -1"));
  EXPECT_EQ(read_text(folder + "/mmu.fault_cause.txt"), "0 none\n12 fetch\n13 load\n15 store\n");
}

TEST(WaveConfig, RefusesBadInputAndNamesTheCause) {
  const std::pair<Arguments, const char*> cases[] = {
      {{"from=2ms", "to=1ms"}, "wave.to (1ms) must be later than wave.from (2ms)"},
      {{"trigger=trashing"}, "did you mean 'thrashing'"},
      {{"trigger=major:0"}, "counted from 1"},
      {{"trigger=slower"}, "needs a time"},
      {{"trigger=slower:5"}, "wave.trigger"},
      {{"trigger=end:1"}, "takes nothing"},
      {{"signals=disk.stat"}, "did you mean 'disk.state'"},
      {{"signals=dram"}, "needs wave.detail = mmu"},
      {{"signals=rtl.*"}, "needs wave.detail = rtl"},
      {{"signals=,"}, "names no signal"},
  };
  for (const auto& bad : cases) {
    EXPECT_THAT([&] { configure(bad.first); },
                testing::ThrowsMessage<InputError>(HasSubstr(bad.second)));
  }
  EXPECT_THROW(writer_for("wave.txt"), InputError);
}

}  // namespace
}  // namespace faultline
