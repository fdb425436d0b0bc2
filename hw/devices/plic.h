// The platform-level interrupt controller: sources 1 to 31, priorities 0 to 7, and two contexts,
// the hart's machine and supervisor modes. Registers are 32 bits wide.
//
//   0x000000 + 4 * source        priority; 0 never interrupts
//   0x001000                     pending bits
//   0x002000 + 0x80 * context    enable bits
//   0x200000 + 0x1000 * context  threshold, and 4 further on claim and complete
//
// Time: outputs follow inputs and register writes at once. A source that drops its line before it
// is claimed withdraws its request.
#pragma once

#include <array>

#include "hw/devices/device.h"

namespace faultline {

class Plic final : public Device {
 public:
  enum Line : unsigned { machine, supervisor };  // Also the numbers of the contexts.
  static constexpr unsigned sources = 32;        // Source 0 means none.

  // A source in `edge_triggered` makes one request for each rise. Any other requests again after
  // completion, for as long as its line is high.
  explicit Plic(uint32_t edge_triggered = 0) : edge_triggered_(edge_triggered) {}

  void set_input(unsigned source, bool level);

  std::optional<uint64_t> peek(RegisterAccess access) const override;
  std::optional<uint64_t> read(RegisterAccess access) override;
  bool write(RegisterAccess access, uint64_t value) override;
  uint32_t lines(Time now) const override;

 private:
  struct Target {
    uint32_t enabled = 0;
    uint32_t threshold = 0;
  };

  uint32_t pending() const { return requests_ & ~claimed_; }
  unsigned most_urgent(const Target& target) const;

  uint32_t edge_triggered_;
  uint32_t inputs_ = 0;
  uint32_t requests_ = 0;
  uint32_t claimed_ = 0;
  std::array<uint8_t, sources> priority_{};
  std::array<Target, 2> targets_;
};

}  // namespace faultline
