// The caches between the MMU and the bus: L1I, L1D and a shared L2 that need not include them.
//
// Time: an access takes the latency of each level that it looks in, and then DRAM's. A write-back
// occupies DRAM but does not hold the hart. The walker reads through the L1D. A DMA write drops the
// lines that it covers. Left out: prefetching, write buffers, hits under a miss.
#pragma once

#include "hw/core/context.h"
#include "hw/memory/cache.h"
#include "hw/memory/direct_windows.h"
#include "hw/memory/write_watch.h"

namespace faultline {

class Dram;
class Parameters;

struct CachesConfig {
  CacheConfig l1i;
  CacheConfig l1d{.latency = Cycles{1}};
  CacheConfig l2{.size = 512 * kib, .ways = 8, .latency = Cycles{12}};
};

void declare(Parameters& parameters, CachesConfig& config);
void validate(const CachesConfig& config, uint64_t dram_size);

class MemorySystem final : public PhysicalPort, public DmaSnooper {
 public:
  MemorySystem(const CachesConfig& config, PhysRange dram, Context& context);
  void connect(BusPort& bus, MemoryTiming& dram_timing);
  void declare(Metrics& metrics);

  bool transport(PhysicalAccess& access, Cycles& now) override;
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override;

  // For a caller that moves the bytes itself, through windows(), and tells write_watch() of a
  // store: times a cacheable load or store, and shows it in no waveform. The L1D is present, and
  // `ways` suits it.
  struct Served {
    LineAnchor* line;
    ServedBy by;
  };
  template <size_t ways>
  Served time_data(PhysAddr address, bool write, Master master, Cycles& now) {
    return time_through<ways>(l1d_, behind_l1_, address, write, master, now);
  }
  const InnerCache& l1d() const { return l1d_; }
  DirectWindows& windows() { return windows_; }

  void dma_wrote(PhysRange range) override;
  // Bytes of DRAM have changed behind the machine's back, as a debugger changes them.
  void bytes_changed(PhysRange range);
  // The bus has taken back direct access to `range`.
  void close_windows(PhysRange range);
  // fence.i.
  void flush_instructions() { l1i_.invalidate(dram_); }

  Cycles hit_latency(Access kind) const { return (kind == Access::fetch ? l1i_ : l1d_).latency(); }
  // Counts first-level hits that shortcuts served.
  void count_hits(Access kind, uint64_t hits) { first_level(kind).count(true, hits); }
  // A hint to the host alone. Any address will do.
  void warm_host_cache(PhysAddr address) const { __builtin_prefetch(windows_.host(address)); }
  WriteWatch& write_watch() { return write_watch_; }

 private:
  struct Reached {
    Cycles end;
    ServedBy by;
  };
  // Times the read of a line that a first level missed, and the write-back of its victim unless
  // that is 0.
  using BehindL1 = Reached (*)(MemorySystem&, PhysAddr, PhysAddr victim, Master, Cycles now);

  template <size_t ways>
  Served time_through(InnerCache& l1, const BehindL1& behind, PhysAddr address, bool write,
                      Master master, Cycles& now) {
    now += l1.latency();
    if (LineAnchor* const held = l1.touch<ways>(address, write)) {
      l1.count(true);
      return {held, ServedBy::l1};
    }
    l1.count(false);
    auto [line, evicted] = l1.fill<ways>(address, write);
    const PhysAddr victim{evicted.line.value & -uint64_t{evicted.dirty}};
    const Reached reached = behind(*this, address, victim, master, now);
    now = reached.end;
    return {line, reached.by};
  }

  InnerCache& first_level(Access kind) { return kind == Access::fetch ? l1i_ : l1d_; }
  bool transport_any(PhysicalAccess& access, Cycles& now);
  bool move_directly(PhysicalAccess& access);
  void time_access(PhysicalAccess& access, Cycles& now);

  // outer_levels.cpp
  template <size_t l2_ways>
  friend struct OuterLevels;
  void choose_outer_levels();
  Reached time_without_l1(PhysAddr address, bool write, Master master, Cycles now);

  Context& context_;
  PhysRange dram_;
  InnerCache l1i_;
  InnerCache l1d_;
  OuterCache l2_;
  WriteWatch write_watch_;
  DirectWindows windows_;
  BusPort* bus_ = nullptr;
  MemoryTiming* dram_timing_ = nullptr;
  Dram* dram_model_ = nullptr;  // The same, if it is the model itself.
  BehindL1 behind_l1_ = nullptr;
  BehindL1 traced_behind_l1_ = nullptr;  // Slower, and shows in waveforms.
};

}  // namespace faultline
