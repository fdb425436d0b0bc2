// How long DRAM takes: one channel with banks, open rows, refresh and one data bus, or a fixed
// latency. The bytes are in PhysicalMemory.
//
// Time: accesses are served in the order of the calls, each as early as its bank and the bus allow.
// Refresh is computed from the time of an access, so an idle DRAM costs the host nothing.
// Left out: reordering, ranks, bank groups, tFAW, bus turnaround and power states.
#pragma once

#include <algorithm>
#include <utility>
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
  // The same for the one line that holds `address`. It is quicker, and shows in no waveform.
  Time access_line(PhysAddr address, bool write, Master master, Time now) {
    const Time arrival = now + latency_;
    const uint64_t line = address.value >> line_bits;
    const Time done = arrival - refresh_end_ < calm_ ? transfer_line(line, write, arrival)
                                                     : transfer_lines(line, line, write, arrival);
    ++lines_[static_cast<size_t>(master)][write];
    total_latency_ += done - now;
    return done;
  }

 private:
  static constexpr uint64_t no_row = UINT64_MAX;

  struct alignas(32) Bank {
    uint64_t open_row = no_row;
    Time column_ready;     // The open row can be read or written from here on,
    Time precharge_ready;  // and closed from here on,
    Time precharge;        // which takes this long: no time if no row is open.
  };

  Time transfer_lines(uint64_t first, uint64_t last, bool write, Time arrival);

  // Consecutive rows lie in consecutive banks, so `row` here holds the bank's bits too.
  Time transfer_line(uint64_t line, bool write, Time now) {
    const uint64_t row = line >> column_bits_;
    Bank& bank = banks_[row & bank_mask_];
    if (bank.open_row == row) {
      ++row_hits_;
      return burst(bank, std::max(now, bank.column_ready), bank.precharge_ready, write);
    }
    bank.open_row = row;
    const Time activate = std::max(now, bank.precharge_ready) + std::exchange(bank.precharge, trp_);
    bank.column_ready = activate + trcd_;
    return burst(bank, bank.column_ready, activate + tras_, write);
  }

  Time burst(Bank& bank, Time command, Time precharge_ready, bool write) {
    const uint64_t done = std::max((command + cl_).value, bus_free_.value) + line_time_.value;
    // A row that is read may close as soon as its burst has left the array.
    bank.precharge_ready.value =
        std::max(precharge_ready.value, write ? done + twr_.value : done - cl_.value);
    return bus_free_ = Time{done};
  }

  Time wait_for_refresh(Time now);
  uint64_t open_banks() const;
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
  Time calm_;  // For so long after `refresh_end_` no refresh is due. 0 under the fixed model.
  Time traced_until_;

  uint64_t lines_[3][2] = {};  // By master, then read or write.
  uint64_t row_hits_ = 0;
  uint64_t closed_by_refresh_ = 0;  // Banks. Each was opened by one row miss.
  uint64_t refresh_stalls_ = 0;
  uint64_t later_lines_ = 0;  // Those that were not the first of their access.
  Time total_latency_;
};

}  // namespace faultline
