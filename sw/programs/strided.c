// strided [SIZE [STRIDE [PASSES]]]: passes that add to one byte in every STRIDE. The loop touches
// no other data, so a pass is one load and one store on each of SIZE / STRIDE addresses.
#include "sw/programs/common/workload.h"

int main(int argc, char** argv) {
  const uint64_t size = argument(argc, argv, 1, "SIZE", 256 * KIB, 1);
  const uint64_t stride = argument(argc, argv, 2, "STRIDE", 4 * KIB, 1);
  const uint64_t passes = argument(argc, argv, 3, "PASSES", 200, 1);
  volatile uint8_t* bytes = allocate(size);
  uint8_t mark = 0;
  for (uint64_t offset = 0; offset < size; offset += stride) bytes[offset] = mark++;

  faultline_roi_begin();
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (uint64_t offset = 0; offset < size; offset += stride) bytes[offset] += 1;
  }
  faultline_roi_end();

  bool right = true;
  mark = (uint8_t)passes;
  for (uint64_t offset = 0; offset < size; offset += stride) right &= bytes[offset] == mark++;
  return verdict(right, passes * ((size + stride - 1) / stride), "updates");
}
