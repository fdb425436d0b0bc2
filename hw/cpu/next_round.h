// Finds the instructions that give the address of a load or store in the next round of its loop.
//
// With them the host can start its own cache miss whole rounds early. The answer is a guess, and
// nothing in the machine depends on it: branches are predicted, and stores are ignored.
#pragma once

#include <vector>

#include "hw/cpu/block.h"

namespace faultline {

class Decoder;
class DirectWindows;

struct Instruction {
  Op op;
  uint32_t bits;  // In the 32-bit form.
};

// The integer arithmetic and loads, in order, that lead from the access at `place` to the next
// value of its base register, and can be repeated for the rounds after. Empty if it lies in no
// short loop, if that value depends on what the access loads, or if the host would foresee it
// unaided.
std::vector<Instruction> steps_to_next_address(PhysAddr place, const DirectWindows& memory,
                                               const Decoder& decoder);

}  // namespace faultline
