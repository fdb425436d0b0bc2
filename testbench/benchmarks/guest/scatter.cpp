// Random read-modify-writes over 64 MiB, in S-mode under Sv39 with 4 KiB pages. A checking pass
// over the table would dilute them, so the image prints a checksum to compare with another
// simulator's.
#include "runtime/runtime.h"
#include "sw/programs/common/speed.h"

int main() {
  constexpr uint64_t bytes = 64 << 20;
  constexpr uint64_t updates = 1'000'000 * TENTHS;
  auto* table = reinterpret_cast<uint64_t*>(bare::allocate_pages(bytes / bare::page_size));
  bare::AddressSpace space;
  space.map_used_memory();
  space.activate();

  uint64_t found = 0;
  const bare::Trap trap = bare::attempt(
      bare::Mode::supervisor, [&] { found = scatter(table, bytes / sizeof *table, updates); });
  CHECK_EQ(trap.cause, bare::Trap::none);
  bare::print("scatter: ");
  bare::print_hex(found);
  bare::print("\n");
  return bare::failures();
}
