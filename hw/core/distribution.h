// An exact histogram of whole numbers, such as latencies, so that percentiles are values that
// really occurred. Adding a small value costs one increment.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <unordered_map>

namespace faultline {

class Distribution {
 public:
  void add(uint64_t value) { ++(value < small_.size() ? small_[value] : large_[value]); }

  // How often each value occurred; values that never did are left out.
  std::map<uint64_t, uint64_t> counts() const;

 private:
  std::array<uint64_t, 2048> small_{};
  std::unordered_map<uint64_t, uint64_t> large_;
};

}  // namespace faultline
