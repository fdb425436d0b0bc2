// random-update [SIZE [UPDATES]]: adds 1 to words of a table, chosen uniformly at random.
#include "sw/programs/common/speed.h"
#include "sw/programs/common/workload.h"

int main(int argc, char** argv) {
  const uint64_t words = argument(argc, argv, 1, "SIZE", 8 * MIB, 8) / sizeof(uint64_t);
  const uint64_t updates = argument(argc, argv, 2, "UPDATES", 500000, 1);
  uint64_t* table = allocate_touched(words * sizeof *table);

  faultline_roi_begin();
  const uint64_t found = scatter(table, words, updates);
  faultline_roi_end();

  // A word that ends at n was found at 0, 1, ... n - 1.
  uint64_t total = 0;
  uint64_t squares = 0;
  for (uint64_t i = 0; i < words; ++i) {
    total += table[i];
    squares += table[i] * table[i];
  }
  return verdict(total == updates && squares - total == 2 * found, updates, "updates");
}
