#include "hw/core/distribution.h"

namespace faultline {

std::map<uint64_t, uint64_t> Distribution::counts() const {
  std::map<uint64_t, uint64_t> counts(large_.begin(), large_.end());
  for (uint64_t value = 0; value < small_.size(); ++value) {
    if (small_[value] != 0) counts.emplace(value, small_[value]);
  }
  return counts;
}

}  // namespace faultline
