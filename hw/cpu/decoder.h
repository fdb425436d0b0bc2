// Turns the bits of an instruction into an Op, and says what it costs.
#pragma once

#include <array>
#include <vector>

#include "hw/cpu/cpu_config.h"
#include "hw/cpu/encoding.h"

namespace faultline {

// What a fetch and a data access add to a Tally when they hit at the first level.
struct HitCosts {
  Tally fetch = 0;
  Tally data = 0;
};

class Decoder {
 public:
  // Branches start out linked to `nowhere`, a block that can never be entered.
  Decoder(const CpuConfig& config, Block& nowhere);

  // Completes `op`, whose `before` and `offset` are set, and sets those of the Op after it, which
  // then leaves the block. False if no further instruction may join the block.
  bool decode(uint32_t bits, const HitCosts& hits, Op* op) const;
  // Makes `op` lead on into the next line.
  void end_line(uint16_t low_half, Op* op) const;

  Tally taken_penalty() const { return taken_penalty_; }

 private:
  const Encoding& find(uint32_t bits) const;

  std::array<std::vector<const Encoding*>, 256> candidates_;  // By major opcode and funct3.
  std::array<Tally, static_cast<size_t>(Unit::system) + 1> costs_{};
  Tally taken_penalty_;
  Block& nowhere_;
};

}  // namespace faultline
