// stream [SIZE [PASSES]]: sequential passes of a[i] += b[i] + 3 c[i] over three arrays of doubles.
#include "sw/programs/common/workload.h"

int main(int argc, char** argv) {
  const uint64_t count = argument(argc, argv, 1, "SIZE", 6 * MIB, 24) / (3 * sizeof(double));
  const uint64_t passes = argument(argc, argv, 2, "PASSES", 4, 1);
  double* a = allocate_touched(3 * count * sizeof(double));
  double* b = a + count;
  double* c = b + count;
  for (uint64_t i = 0; i < count; ++i) {
    b[i] = (double)i;
    c[i] = (double)(i % 7);
  }

  faultline_roi_begin();
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (uint64_t i = 0; i < count; ++i) a[i] += b[i] + 3 * c[i];
  }
  faultline_roi_end();

  bool right = true;
  for (uint64_t i = 0; i < count; ++i) right &= a[i] == (double)(passes * (i + 3 * (i % 7)));
  return verdict(right, passes * count, "elements");
}
