// The table of waveform signals, and the interface through which blocks report their changes.
// Reporting never feeds back into a model, so looking changes no result.
#pragma once

#include <cstdint>
#include <string_view>

#include "hw/core/types.h"

namespace faultline {

enum class Detail : uint8_t { none, os, mmu, rtl };

// X(scope, name, detail, bits, names of its states or "", help). A signal of 0 bits is a real.
// States count from 0, and VALUE=NAME skips ahead.
// clang-format off
#define FAULTLINE_SIGNALS(X) \
  X(cpu, state, os, 2, "user kernel idle", "What the hart is doing") \
  X(cpu, pid, os, 32, "", "The running process; 0 when there is none") \
  X(cpu, irq, os, 1, "", "An enabled interrupt is pending") \
  X(cpu, pc, mmu, 64, "", "Address of the instruction being executed") \
  X(cpu, privilege, mmu, 2, "U S 3=M", "Privilege mode") \
  X(cpu, stall, mmu, 1, "", "The hart waits for longer than a first-level hit takes") \
  X(mmu, page_fault, os, 1, "", "One pulse for each page-fault trap") \
  X(mmu, fault_address, os, 64, "", "Virtual address of the latest page fault") \
  X(mmu, fault_cause, os, 5, "none 12=fetch 13=load 15=store", "Its cause, as in scause") \
  X(mmu, vaddr, mmu, 64, "", "Virtual address being translated") \
  X(mmu, paddr, mmu, 64, "", "Result of the latest translation") \
  X(mmu, itlb_miss, mmu, 1, "", "An I-TLB miss is being served") \
  X(mmu, dtlb_miss, mmu, 1, "", "A D-TLB miss is being served") \
  X(mmu, l2tlb_miss, mmu, 1, "", "An L2 TLB miss is being served") \
  X(mmu, walk_level, mmu, 4, "", "Table level being read, from 1 at the leaves; 0 is no walk") \
  X(mmu, flush, mmu, 1, "", "One pulse for each TLB fence") \
  X(kernel, fault_active, os, 1, "", "High from a fault's trap until its retry") \
  X(kernel, faults_pending, os, 16, "", "Faults between trap and retry") \
  X(kernel, fault_kind, os, 3, "none minor major cow segv unknown", \
    "Kind of the latest pending fault; minor until it turns out otherwise") \
  X(kernel, victim_frame, os, 32, "", "Frame of the latest eviction") \
  X(kernel, writeback, os, 1, "", "A dirty page is being written back") \
  X(kernel, free_frames, os, 32, "", "Frames that user pages can still take") \
  X(kernel, fault_rate, os, 0, "", "Faults a second, over the latest window") \
  X(kernel, cpu_utilization, os, 0, "", "Share of the latest window spent in user mode") \
  X(kernel, thrashing, os, 1, "", "The machine thrashed in the latest window") \
  X(kernel, resident_set, os, 32, "", "Frames that the latest process to run holds") \
  X(kernel, working_set, os, 32, "", "Pages in its working set") \
  X(kernel, scanned, os, 64, "", "Frames that replacement has examined so far") \
  X(kernel, refaults, os, 64, "", "Faults so far on pages that had been evicted") \
  X(kernel, roi, os, 1, "", "A region of interest is open") \
  X(disk, state, os, 2, "idle seek rotate transfer", "What the medium is doing") \
  X(disk, queue_depth, os, 16, "", "Requests accepted and not completed") \
  X(disk, write, os, 1, "", "The request being served is a write") \
  X(disk, sector, os, 64, "", "Its first sector") \
  X(disk, dma_active, os, 1, "", "Its data is moving") \
  X(disk, locked_ranges, os, 16, "", "Ranges that the interlock holds") \
  X(disk, conflict, os, 1, "", "The hart touched a locked range; high while it stalls") \
  X(disk, irq, os, 1, "", "The completion interrupt") \
  X(disk, dma_address, mmu, 64, "", "Address of the current DMA burst") \
  X(dram, busy, mmu, 1, "", "DRAM is serving an access") \
  X(dram, master, mmu, 2, "hart walker dma", "Whose access it is") \
  X(dram, bank, mmu, 8, "", "Its bank") \
  X(dram, row_hit, mmu, 1, "", "It found its row open")
// clang-format on

enum class Signal : uint16_t {
#define FAULTLINE_SIGNAL_ID(scope, name, ...) scope##_##name,
  FAULTLINE_SIGNALS(FAULTLINE_SIGNAL_ID)
#undef FAULTLINE_SIGNAL_ID
};

struct SignalInfo {
  std::string_view scope;
  std::string_view name;
  Detail detail;
  unsigned bits;
  std::string_view states;
  std::string_view help;
};

// Indexed by Signal.
inline constexpr SignalInfo signal_table[] = {
#define FAULTLINE_SIGNAL_INFO(scope, name, detail, ...) \
  {#scope, #name, Detail::detail, __VA_ARGS__},
    FAULTLINE_SIGNALS(FAULTLINE_SIGNAL_INFO)
#undef FAULTLINE_SIGNAL_INFO
};

// A net of the RTL. It is known only at run time, so it is not in the table.
enum class Net : uint32_t {};

// The states of kernel.fault_kind. Without the probe port every fault is `unknown`.
enum class FaultType : uint8_t { none, minor, major, cow, segv, unknown };

// One page fault, from its trap until its instruction is retried or its thread is killed.
struct FaultSpan {
  Time trap;
  Time retry;
  VirtAddr pc;  // 0 when a system call met the page, with no trap.
  VirtAddr address;
  uint32_t pid = 0;
  FaultType type = FaultType::none;
};

// Changes may arrive out of order, because the hart runs ahead and devices plan ahead. Those of one
// signal at one time count in the order of the calls.
class SignalSink {
 public:
  virtual ~SignalSink() = default;
  // A real is passed as its bit pattern. Every signal starts at 0.
  virtual void change(Signal signal, Time at, uint64_t value) = 0;
  // A rise at `at` and a fall soon after, kept apart from its neighbours.
  virtual void pulse(Signal signal, Time at) = 0;
  // No change will come any more for a time before `now`.
  virtual void advance(Time now) = 0;

  // `path` is dotted, such as "rtl.dtlb.valid_i", and `bits` is 1 to 64. Nets are added before the
  // first advance.
  virtual Net add_net(std::string_view /*path*/, unsigned /*bits*/) { return {}; }
  virtual void drive(Net /*net*/, Time /*at*/, uint64_t /*value*/) {}

  // What signals cannot carry.
  virtual void fault_ended(const FaultSpan& /*fault*/) {}
  virtual void process_named(uint32_t /*pid*/, std::string_view /*name*/) {}
};

// A block whose signals change with the mere passing of time, though it schedules no event.
class LateSource {
 public:
  virtual ~LateSource() = default;
  // Reports every change up to `now`.
  virtual void catch_up(Time now) = 0;
};

// What blocks hold. It costs one comparison when nobody is looking.
class Tracer {
 public:
  void attach(SignalSink& sink, Detail detail) {
    sink_ = &sink;
    detail_ = detail;
  }
  // It waits for one source: a second takes the place of the first.
  void wait_for(LateSource& source) { late_ = &source; }

  bool wants(Detail detail) const { return detail_ >= detail; }
  bool wants(Signal signal) const {
    return wants(signal_table[static_cast<unsigned>(signal)].detail);
  }

  template <class Value>
  void set(Signal signal, Time at, Value value) const {
    if (wants(signal)) sink_->change(signal, at, static_cast<uint64_t>(value));
  }
  void set(Signal signal, Time at, double value) const {
    set(signal, at, __builtin_bit_cast(uint64_t, value));
  }
  void pulse(Signal signal, Time at) const {
    if (wants(signal)) sink_->pulse(signal, at);
  }
  // Changes are held in memory until this has passed them.
  void advance(Time now) const {
    if (sink_ == nullptr) return;
    if (late_ != nullptr) late_->catch_up(now);
    sink_->advance(now);
  }

  Net add_net(std::string_view path, unsigned bits) const {
    return wants(Detail::rtl) ? sink_->add_net(path, bits) : Net{};
  }
  void drive(Net net, Time at, uint64_t value) const {
    if (wants(Detail::rtl)) sink_->drive(net, at, value);
  }

  void fault_ended(const FaultSpan& fault) const {
    if (sink_ != nullptr) sink_->fault_ended(fault);
  }
  void process_named(uint32_t pid, std::string_view name) const {
    if (sink_ != nullptr) sink_->process_named(pid, name);
  }

 private:
  SignalSink* sink_ = nullptr;
  LateSource* late_ = nullptr;
  Detail detail_ = Detail::none;
};

}  // namespace faultline
