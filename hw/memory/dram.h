// How long DRAM takes: one channel with banks, open rows, refresh and one data bus, or a fixed
// latency. The bytes are in PhysicalMemory.
//
// Time: accesses are served in the order of the calls, each as early as its bank and the bus allow.
// Refresh is computed from the time of an access, so an idle DRAM costs the host nothing.
// Left out: reordering, ranks, bank groups, tFAW, bus turnaround and power states.
#pragma once

#include <vector>

#include "hw/core/context.h"
#include "hw/memory/ports.h"

namespace faultline {

class Metrics;
class Parameters;

enum class DramModel : uint8_t { banked, fixed };

// The defaults are DDR4-2400. Timings other than tck are in cycles of tck.
struct DramConfig {
  uint64_t size = 256 * mib;
  DramModel model = DramModel::banked;
  Time latency = nanoseconds(60);

  Time controller_latency = nanoseconds(20);
  Time tck = picoseconds(833);
  uint64_t cl = 16;
  uint64_t trcd = 16;
  uint64_t trp = 16;
  uint64_t tras = 39;
  uint64_t twr = 18;
  uint64_t trfc = 312;
  uint64_t trefi = 9360;
  uint64_t burst_length = 8;
  uint64_t banks = 16;
  uint64_t row_size = 8 * kib;
  uint64_t bus_width = 64;
};

void declare(Parameters& parameters, DramConfig& config);
void validate(const DramConfig& config);

class Dram final : public MemoryTiming {
 public:
  Dram(const DramConfig& config, Context& context);

  void declare(Metrics& metrics);
  Time access(PhysRange range, bool write, Master master, Time now) override;

 private:
  static constexpr uint64_t no_row = UINT64_MAX;

  struct Bank {
    uint64_t open_row = no_row;
    Time column_ready;     // The open row can be read or written from here on,
    Time precharge_ready;  // and closed from here on.
  };

  Time access_any(PhysRange range, bool write, Master master, Time now);
  Time transfer_lines(uint64_t first, uint64_t last, bool write, Master master, Time now);
  Time transfer_line(uint64_t line, bool write, Time now);
  Time wait_for_refresh(Time now);
  void trace(PhysAddr address, Master master, bool row_hit, Time from, Time to);

  const Tracer& tracer_;
  bool banked_;
  Time latency_;  // The whole of it when fixed, the controller's share when banked.
  Time cl_, trcd_, trp_, tras_, twr_, trfc_, trefi_;
  Time line_time_;  // How long one line holds the data bus.
  unsigned column_bits_;
  uint64_t bank_mask_;

  std::vector<Bank> banks_;
  Time bus_free_;
  Time next_refresh_;
  Time refresh_end_;
  Time traced_until_;

  uint64_t lines_[3][2] = {};  // By master, then read or write.
  uint64_t row_misses_ = 0;
  uint64_t row_conflicts_ = 0;
  uint64_t refresh_stalls_ = 0;
  uint64_t accesses_ = 0;
  Time total_latency_;
};

}  // namespace faultline
