// pointer-chase [SIZE [LAPS]]: follows a list that visits every cache line once, in random order.
#include "sw/programs/common/workload.h"

struct Node {
  _Alignas(64) struct Node* next;
  uint64_t number;
};

int main(int argc, char** argv) {
  const uint64_t count = argument(argc, argv, 1, "SIZE", 8 * MIB, 64) / sizeof(struct Node);
  const uint64_t laps = argument(argc, argv, 2, "LAPS", 4, 1);
  struct Node* nodes = allocate(count * sizeof *nodes);
  // Each node goes in after a random earlier one, which makes all cycles equally likely.
  uint64_t state = RANDOM_SEED;
  nodes[0].next = nodes;
  for (uint64_t i = 1; i < count; ++i) {
    struct Node* before = &nodes[random_below(&state, i)];
    nodes[i] = (struct Node){before->next, i};
    before->next = &nodes[i];
  }

  const struct Node* node = nodes;
  uint64_t sum = 0;
  faultline_roi_begin();
  for (uint64_t step = 0; step < laps * count; ++step) {
    sum += node->number;
    node = node->next;
  }
  faultline_roi_end();
  return verdict(node == nodes && sum == laps * (count * (count - 1) / 2), laps * count, "steps");
}
