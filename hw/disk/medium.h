// How long the disk's medium takes: a fixed latency, a hard disk or an SSD.
//
// Time: requests are planned in order of arrival, and no plan is revised. Left out: the drive's own
// cache and reordering, zones, and an SSD's erases, garbage collection and wear.
#pragma once

#include <memory>

#include "hw/disk/disk_config.h"

namespace faultline {

struct MediumRequest {
  uint64_t sector = 0;
  uint64_t sectors = 0;  // At least one.
  bool write = false;
  Time arrival;
  Time spike;  // Added to the time that finding the data takes.
};

// When each phase begins; one that a medium does not have is empty.
struct ServicePlan {
  Time seek;
  Time rotate;
  Time transfer;
  Time program;
  Time done;
};

class Medium {
 public:
  virtual ~Medium() = default;
  virtual ServicePlan plan(const MediumRequest& request) = 0;
};

std::unique_ptr<Medium> make_medium(const DiskConfig& config);

// time x numerator / denominator, rounded down, with no overflow on the way.
inline Time scaled(Time time, uint64_t numerator, uint64_t denominator) {
  return Time{static_cast<uint64_t>(__uint128_t{time.value} * numerator / denominator)};
}

}  // namespace faultline
