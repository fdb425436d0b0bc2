// Quicksort of 64 KiB, repeated for about 10^9 instructions, in S-mode under Sv39 with 4 KiB pages.
#include "runtime/runtime.h"
#include "sw/programs/common/speed.h"

int main() {
  constexpr uint64_t bytes = 64 << 10;
  constexpr uint64_t rounds = 50 * TENTHS;
  auto* keys = reinterpret_cast<uint32_t*>(bare::allocate_pages(bytes / bare::page_size));
  bare::AddressSpace space;
  space.map_used_memory();
  space.activate();

  bool sorted = false;
  bare::attempt(bare::Mode::supervisor,
                [&] { sorted = sort_rounds(keys, bytes / sizeof *keys, rounds); });
  bare::print(sorted ? "sort: ok\n" : "sort: FAILED\n");
  return sorted ? 0 : 1;
}
