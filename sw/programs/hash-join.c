// hash-join [SIZE]: builds a half-full, linearly probed table from one relation, and probes it with
// another of five times the rows, half of which match. The table takes a quarter of SIZE.
#include "sw/programs/common/workload.h"

enum { slots_per_row = 2, probes_per_row = 5 };

struct Row {
  uint64_t key;  // 0 marks an empty slot.
  uint64_t value;
};

// One to one, and never 0.
static uint64_t key_of(uint64_t number) { return (number + 1) * RANDOM_SEED; }

// The slot that holds `key`, or the empty one where it belongs.
static struct Row* find(struct Row* table, uint64_t slots, uint64_t key) {
  uint64_t slot = random_below(&(uint64_t){key}, slots);
  while (table[slot].key != key && table[slot].key != 0) slot = slot + 1 < slots ? slot + 1 : 0;
  return &table[slot];
}

int main(int argc, char** argv) {
  const uint64_t row_bytes = (1 + slots_per_row + probes_per_row) * sizeof(struct Row);
  const uint64_t rows = argument(argc, argv, 1, "SIZE", 16 * MIB, row_bytes) / row_bytes;
  const uint64_t slots = slots_per_row * rows;
  const uint64_t probes = probes_per_row * rows;
  struct Row* table = allocate_touched(rows * row_bytes);
  struct Row* inner = table + slots;
  struct Row* outer = inner + rows;
  uint64_t state = RANDOM_SEED;
  uint64_t expected = 0;
  for (uint64_t i = 0; i < rows; ++i) inner[i] = (struct Row){key_of(i), i + 1};
  for (uint64_t i = 0; i < probes; ++i) {
    const uint64_t partner = random_below(&state, 2 * rows);
    outer[i] = (struct Row){key_of(partner), i + 1};
    if (partner < rows) expected += (partner + 1) * (i + 1);
  }

  uint64_t sum = 0;
  faultline_roi_begin();
  for (uint64_t i = 0; i < rows; ++i) *find(table, slots, inner[i].key) = inner[i];
  for (uint64_t i = 0; i < probes; ++i) {
    sum += find(table, slots, outer[i].key)->value * outer[i].value;
  }
  faultline_roi_end();
  return verdict(sum == expected, probes, "probes");
}
