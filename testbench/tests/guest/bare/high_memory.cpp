// Physical addresses keep all their bits. Needs more than 4 GiB of DRAM.
#include "checks.h"

using namespace bare;

int main() {
  Paged space;
  const uint64_t low = space.add(window, pte::all);
  const uint64_t high = low + (uint64_t{4} << 30);
  constexpr uint64_t high_window = window + page_size;
  space.remap(high_window, high, pte::all);
  write_function(low, 1);
  write_function(high, 2);
  fence_instructions();

  uint64_t wrong = 0;
  CHECK_NO_TRAP(in_supervisor([&] {
    repeat([&] { wrong += call(window) != 1 || call(high_window) != 2; });
    repeat([&] {
      store(window + 128, load(window + 128) + 1);
      store(high_window + 128, load(high_window + 128) + 2);
    });
  }));
  CHECK_EQ(wrong, 0);
  CHECK_EQ(at(low + 128), hot);
  CHECK_EQ(at(high + 128), 2 * hot);
  return report();
}
