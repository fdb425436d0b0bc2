// The caches between the MMU and the bus: L1I, L1D and a shared L2 that need not include them.
//
// Time: an access takes the latency of each level that it looks in, and then DRAM's. A write-back
// occupies DRAM but does not hold the hart. The walker reads through the L1D. A DMA write drops the
// lines that it covers. Left out: prefetching, write buffers, hits under a miss.
#pragma once

#include <optional>
#include <vector>

#include "hw/core/context.h"
#include "hw/memory/cache.h"
#include "hw/memory/ports.h"
#include "hw/memory/write_watch.h"

namespace faultline {

class Parameters;

struct CachesConfig {
  CacheConfig l1i;
  CacheConfig l1d{.latency = Cycles{1}};
  CacheConfig l2{.size = 512 * kib, .ways = 8, .latency = Cycles{12}};
};

void declare(Parameters& parameters, CachesConfig& config);
void validate(const CachesConfig& config, uint64_t dram_size);

// A stretch of DRAM whose bytes the host can reach without the bus.
struct DirectWindow {
  PhysRange range;
  uint8_t* host = nullptr;
};

// The bus as the caches see it. As a PhysicalPort it carries whole, uncached accesses.
class BusPort : public PhysicalPort {
 public:
  // Moves the bytes of a cached access, which takes no time unless the interlock stalls it.
  virtual bool move_bytes(PhysicalAccess& access, Cycles& now) = 0;
  virtual std::optional<DirectWindow> direct_window(PhysAddr address) = 0;
};

class MemorySystem final : public PhysicalPort, public DmaSnooper {
 public:
  MemorySystem(const CachesConfig& config, PhysRange dram, Context& context);
  void connect(BusPort& bus, MemoryTiming& dram_timing);
  void declare(Metrics& metrics);

  bool transport(PhysicalAccess& access, Cycles& now) override;
  bool peek(PhysAddr address, unsigned size, uint64_t& data) override;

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
  void warm_host_cache(PhysAddr address) const {
    const auto host = reinterpret_cast<uintptr_t>(latest_window_.host);
    __builtin_prefetch(reinterpret_cast<const void*>(host + (address - latest_window_.range.base)));
  }
  WriteWatch& write_watch() { return write_watch_; }

 private:
  InnerCache& first_level(Access kind) { return kind == Access::fetch ? l1i_ : l1d_; }
  bool transport_any(PhysicalAccess& access, Cycles& now);
  // For an access whose `host` is set.
  bool miss_directly(PhysicalAccess& access, Cycles& now);
  bool move_directly(PhysicalAccess& access);
  bool store_directly(const PhysicalAccess& access);
  bool find_window(PhysAddr address);
  void time_access(PhysicalAccess& access, Cycles& now);
  void time_miss(PhysicalAccess& access, Cycles& now);
  ServedBy time_l2_access(PhysAddr address, bool write, Master master, Cycles& now);
  Time transfer_line(PhysAddr address, bool write, Master master, Cycles now);

  Context& context_;
  PhysRange dram_;
  InnerCache l1i_;
  InnerCache l1d_;
  OuterCache l2_;
  WriteWatch write_watch_;
  std::vector<DirectWindow> windows_;  // Of whole lines.
  DirectWindow latest_window_;
  BusPort* bus_ = nullptr;
  MemoryTiming* dram_timing_ = nullptr;
};

}  // namespace faultline
