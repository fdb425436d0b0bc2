// sort [SIZE [ROUNDS]]: fills an array with random 32-bit keys and quicksorts it, again and again.
#include "sw/programs/common/speed.h"
#include "sw/programs/common/workload.h"

int main(int argc, char** argv) {
  const uint64_t count = argument(argc, argv, 1, "SIZE", 64 * KIB, 4) / sizeof(uint32_t);
  const uint64_t rounds = argument(argc, argv, 2, "ROUNDS", 500, 1);
  uint32_t* keys = allocate_touched(count * sizeof *keys);

  faultline_roi_begin();
  const bool right = sort_rounds(keys, (int64_t)count, rounds);
  faultline_roi_end();
  return verdict(right, rounds * count, "keys");
}
