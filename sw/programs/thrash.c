// thrash [ROWS [COLUMNS]]: writes an array of ints column by column. A row is 4 KiB, so each store
// goes to another page. Code and stack are locked, so the array has kernel.frames to itself.
#include "sw/programs/common/workload.h"

enum { ROW = 1024 };

int main(int argc, char** argv) {
  const uint64_t rows = argument(argc, argv, 1, "ROWS", 100, 1);
  const uint64_t wanted = argument(argc, argv, 2, "COLUMNS", ROW, 1);
  const uint64_t columns = wanted < ROW ? wanted : ROW;
  if (mlockall(MCL_CURRENT) != 0) perror("thrash: mlockall");
  volatile int* p = allocate(rows * ROW * sizeof(int));

  faultline_roi_begin();
  for (uint64_t i = 0; i < columns; ++i) {
    for (uint64_t j = i; j < rows * ROW; j += ROW) p[j] = (int)i;
  }
  faultline_roi_end();

  bool right = true;
  for (uint64_t j = 0; j < rows * ROW; ++j) right &= p[j] == (int)(j % ROW < columns ? j % ROW : 0);
  return verdict(right, rows * columns, "stores");
}
