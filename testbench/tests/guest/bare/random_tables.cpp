// Random page tables of Sv39, Sv48 and Sv57, sound and broken, under random accesses. Each table
// gives one line: a letter for each access (L, S or F if it went through, '.' if it faulted) and a
// digest of causes, trap values, data and the entries afterwards. Two machines must print the same.
#include "runtime/runtime.h"

using namespace bare;

namespace {

constexpr int tables_per_mode = 700;
constexpr int accesses_per_table = 8;
constexpr uint64_t arena_pages = 16;
constexpr uint64_t ebreak = 0x0010'0073;
constexpr uint64_t breakpoint = 3;
constexpr uint64_t mpp_shift = 11, mprv = 1 << 17, sum = 1 << 18, mxr = 1 << 19;

uint64_t state = 0x2545'f491'4f6c'dd1d;
uint64_t digest = 0;

uint64_t random_bits() {
  state ^= state << 13;
  state ^= state >> 7;
  return state ^= state << 17;
}
uint64_t below(uint64_t limit) { return (random_bits() >> 16) % limit; }
bool one_in(uint64_t n) { return below(n) == 0; }
void note(uint64_t value) { digest = (digest ^ value ^ digest >> 29) * 0x100'0000'01b3; }

// Runs `access` with mstatus set to `status`, and gives the cause of its trap, or Trap::none.
#define TRY(access, status, address, data)                                           \
  ({                                                                                 \
    uint64_t cause = Trap::none;                                                     \
    asm volatile("lla t0, 1f\n csrrw t0, mtvec, t0\n csrrw t1, mstatus, %2\n" access \
                 "\n j 2f\n .balign 4\n 1: csrr %0, mcause\n"                        \
                 "2: csrw mstatus, t1\n csrw mtvec, t0"                              \
                 : "+&r"(cause), "+&r"(data)                                         \
                 : "r"(status), "r"(address)                                         \
                 : "t0", "t1", "memory");                                            \
    cause;                                                                           \
  })

// Each word of the arena is an ebreak below four bytes of data.
char access_at_random(uint64_t address) {
  const uint64_t status = below(2) << mpp_shift | (one_in(2) ? sum : 0) | (one_in(3) ? mxr : 0);
  const uint64_t kind = below(3);
  uint64_t data = random_bits() >> 33;
  uint64_t cause = 0;
  if (kind == 0) cause = TRY("lwu %1, 4(%3)", status | mprv, address, data);
  if (kind == 1) cause = TRY("sw %1, 4(%3)", status | mprv, address, data);
  if (kind == 2) cause = TRY("csrw mepc, %3\n mret", status, address, data);
  note(cause);
  note(data);
  if (cause == Trap::none || cause == breakpoint) return "LSF"[kind];
  note(CSR_READ(mtval));
  return '.';
}

uint64_t damaged(uint64_t entry) {
  if (!one_in(12)) return entry;
  return entry ^ uint64_t { 1 } << (one_in(3) ? 54 + below(10) : 4 + below(6));
}

uint64_t random_leaf(uint64_t frame, int level) {
  uint64_t entry = frame >> 2 | (random_bits() & 0x3fe) | (one_in(16) ? 0 : pte::v);
  if (one_in(2)) entry |= pte::r;
  // A leaf that had no rights would be a pointer into the arena.
  if (level > 0 && (entry & (pte::r | pte::w | pte::x)) == 0) entry |= pte::x;
  if (level > 0 && one_in(8)) entry |= uint64_t{1} << (10 + below(9 * level));
  return damaged(entry);
}

// An address whose offset in a page of `level` leads to `target`.
uint64_t random_address(int levels, int level, uint64_t target) {
  const uint64_t offset_mask = (page_size << 9 * level) - 1;
  const int unused_bits = 64 - 12 - 9 * levels;
  const int64_t bits = (random_bits() & ~offset_mask) | (target & offset_mask);
  const uint64_t canonical = bits << unused_bits >> unused_bits;
  return one_in(16) ? canonical ^ uint64_t { 1 } << (63 - below(unused_bits)) : canonical;
}

void try_one_table(int levels, uint64_t tables, uint64_t arena) {
  const int leaf_level = one_in(2) ? 0 : below(levels);
  const uint64_t target = arena + 8 * below(arena_pages * page_size / 8);
  const uint64_t address = random_address(levels, leaf_level, target);
  const auto entry = [&](int level) -> volatile uint64_t& {
    return at(tables + level * page_size + 8 * (address >> (12 + 9 * level) & 511));
  };
  for (int level = levels - 1; level > leaf_level; --level) {
    entry(level) = damaged((tables + (level - 1) * page_size) >> 2 | (one_in(40) ? 0 : pte::v));
  }
  entry(leaf_level) = random_leaf(target & -(page_size << 9 * leaf_level), leaf_level);

  const uint64_t root = tables / page_size + levels - 1;
  const uint64_t satp = uint64_t(5 + levels) << 60 | below(4) << 44 | root;
  CSR_WRITE(satp, satp);
  CHECK_EQ(CSR_READ(satp), satp);
  flush_tlbs();

  char letters[accesses_per_table + 2] = {};
  for (int i = 0; i < accesses_per_table; ++i) {
    letters[i] = access_at_random(address);
    note(entry(leaf_level));
  }
  note(at(target));
  for (int level = leaf_level; level < levels; ++level) {
    note(entry(level));
    entry(level) = 0;
  }
  letters[accesses_per_table] = ' ';
  print(letters);
  print_hex(digest);
  print("\n");
}

}  // namespace

int main() {
  const uint64_t tables = allocate_pages(5);
  const uint64_t arena = allocate_pages(arena_pages);
  for (uint64_t offset = 0; offset < arena_pages * page_size; offset += 8) {
    at(arena + offset) = offset << 32 | ebreak;
  }
  fence_instructions();
  for (int levels = 3; levels <= 5; ++levels) {
    for (int i = 0; i < tables_per_mode; ++i) try_one_table(levels, tables, arena);
  }
  return failures();
}
