// The settings of the disk: its medium, its DMA, its interlock and its failures.
#pragma once

#include <cstdint>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

class Parameters;

constexpr uint64_t sector_size = 512;

enum class DiskModel : uint8_t { fixed, hdd, ssd };
enum class InterlockMode : uint8_t { stall, stop, off };

struct DiskConfig {
  DiskModel model = DiskModel::fixed;
  Time latency = milliseconds(2);
  uint64_t bandwidth = 200 * mib;  // Bytes a second.

  uint64_t rpm = 7200;
  uint64_t tracks = 100'000;
  Time seek_min = milliseconds(1);
  Time seek_max = milliseconds(15);

  uint64_t channels = 8;
  uint64_t flash_page_size = 4 * kib;
  Time read_time = microseconds(80);
  Time program_time = microseconds(400);

  uint64_t burst_size = 1 * kib;
  InterlockMode interlock = InterlockMode::stall;
  uint64_t interlock_entries = 128;

  double error_rate = 0;
  std::vector<uint64_t> bad_sectors{};
  double bad_sector_rate = 0;
  double spike_rate = 0;
  Time spike_latency = milliseconds(50);
};

void declare(Parameters& parameters, DiskConfig& config);
void validate(const DiskConfig& config);

}  // namespace faultline
