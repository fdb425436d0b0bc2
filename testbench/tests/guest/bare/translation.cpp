// Paging as the hart must show it, above all where a shortcut could hold a stale answer.
#include "checks.h"

using namespace bare;
using namespace bare::pte;

namespace {

constexpr uint64_t second_page = window + page_size;

void accessed_and_dirty_come_last() {
  Paged space;
  space.add(window, v | r);
  CHECK_TRAP(try_store(window), cause::store_page, window);
  CHECK_TRAP(try_call(window), cause::fetch_page, window);
  CHECK_EQ(space.entry(window) & (a | d), 0);

  space.add(window, v | r | w);
  CHECK_NO_TRAP(in_supervisor([] { repeat([] { load(window); }); }));
  CHECK_EQ(space.entry(window) & (a | d), a);
  CHECK_NO_TRAP(try_store(window));
  CHECK_EQ(space.entry(window) & (a | d), a | d);

  CHECK_NO_TRAP(in_supervisor([&] {
    repeat([] { store(window, 1); });
    space.entry(window) = space.entry(window) & ~(a | d);
    asm volatile("sfence.vma %0" ::"r"(window) : "memory");
    store(window, 2);
  }));
  CHECK_EQ(space.entry(window) & (a | d), a | d);
}

// With `bit` of sstatus set, `access` works; the first one after it is cleared must fault.
template <class Access>
void check_revoked_at_once(uint64_t bit, uint64_t expected, Access access) {
  volatile bool warmed = false;
  const Trap trap = in_supervisor([&] {
    CSR_SET(sstatus, bit);
    repeat(access);
    warmed = true;
    CSR_CLEAR(sstatus, bit);
    access();
  });
  CHECK(warmed);
  CHECK_TRAP(trap, expected, window);
}

void sum_and_mxr_need_no_fence() {
  Paged space;
  write_function(space.add(window, all | u), 1);
  check_revoked_at_once(status::sum, cause::load_page, [] { load(window); });
  CSR_SET(mstatus, status::sum);
  CHECK_TRAP(try_call(window), cause::fetch_page, window);
  check_revoked_at_once(status::sum, cause::store_page, [] { store(window, 0); });
  space.add(window, v | x | a);
  check_revoked_at_once(status::mxr, cause::load_page, [] { load(window); });
}

// The stack is mapped to itself, so compiled code can run with MPRV set.
void mprv_translates_data_only() {
  Paged space;
  const uint64_t frame = space.add(window, data);
  at(frame) = 77;
  space.remap(dram_base, dram_base, data, 2);
  uint64_t sum = 0;
  const Trap trap = attempt(Mode::machine, [&] {
    CSR_CLEAR(mstatus, status::mpp);
    CSR_SET(mstatus, status::mprv | status::mpp_supervisor);
    repeat([&] { sum += load(window); });
    load(second_page);
  });
  CHECK_EQ(sum, 77 * hot);
  CHECK_TRAP(trap, cause::load_page, second_page);
}

void machine_mode_never_uses_a_translation() {
  Paged space;
  const uint64_t physical = allocate_pages();
  const uint64_t other = allocate_pages();
  at(physical) = 1;
  at(other) = 2;
  space.entry(dram_base, 2) = 0;
  space.map_used_memory();
  space.remap(physical, other, data);
  for (int round = 0; round < 50; ++round) {
    uint64_t seen = 0;
    in_supervisor([&] { seen = load(physical); });
    CHECK_EQ(seen, 2);
    CHECK_EQ(load(physical), 1);
  }
}

void user_mode_reaches_only_user_pages() {
  Paged space;
  const uint64_t code = space.add(second_page, all | u);
  at<uint32_t>(code) = 0x0005'3503;      // ld a0, 0(a0)
  at<uint32_t>(code + 4) = 0x0010'0073;  // ebreak
  fence_instructions();
  const auto load_as_user = [] {
    return attempt(Mode::user, reinterpret_cast<void (*)(void*)>(second_page),
                   reinterpret_cast<void*>(window));
  };
  space.add(window, data | u);
  CHECK_EQ(load_as_user().cause, cause::breakpoint);
  space.add(window, data);
  repeat([] { try_load(window); });
  CHECK_TRAP(load_as_user(), cause::load_page, window);

  write_function(space.add(window, all), 1);
  fence_instructions();
  repeat([] { try_call(window); });
  CHECK_TRAP(attempt(Mode::user, reinterpret_cast<void (*)(void*)>(window), nullptr),
             cause::fetch_page, window);
}

void malformed_entries_fault() {
  Paged space;
  const uint64_t frame = space.add(window, data);
  for (const uint64_t flags :
       {data & ~v, data & ~r, all & ~r, data | 1UL << 54, data | 1UL << 60, data | 1UL << 63, v}) {
    space.remap(window, frame, flags);
    CHECK_TRAP(try_store(window), cause::store_page, window);
  }
  space.remap(window, frame, data);
  for (const uint64_t flag : {a, d, u}) {
    const uint64_t pointer = space.entry(window, 1);
    space.entry(window, 1) = pointer | flag;
    flush_tlbs();
    CHECK_TRAP(try_load(window), cause::load_page, window);
    space.entry(window, 1) = pointer;
  }
  space.remap(window, dram_base + page_size, data, 1);
  CHECK_TRAP(try_load(window), cause::load_page, window);
  space.remap(window, dram_base + (2 << 20), data, 2);
  CHECK_TRAP(try_load(window), cause::load_page, window);
}

void non_canonical_addresses_fault_beside_a_hit() {
  Paged space;
  write_function(space.add(window, all), 1);
  fence_instructions();
  for (const uint64_t bit : {39, 47, 56, 63}) {
    const uint64_t address = window | 1UL << bit;
    CHECK_NO_TRAP(in_supervisor([] { repeat([] { load(window), call(window); }); }));
    CHECK_TRAP(try_load(address), cause::load_page, address);
    CHECK_TRAP(try_call(address), cause::fetch_page, address);
  }
}

void fence_drops_all_of_a_superpage() {
  Paged space;
  constexpr uint64_t first = dram_base + (32 << 20);
  constexpr uint64_t second = dram_base + (34 << 20);
  constexpr uint64_t far = 100 * page_size;
  at(first + far) = 1;
  at(second + far) = 2;
  space.remap(window, first, data, 1);
  uint64_t seen = 0;
  CHECK_NO_TRAP(in_supervisor([&] {
    repeat([] { load(window + far); });
    space.map(window, second, data, 1);
    asm volatile("sfence.vma %0" ::"r"(window) : "memory");
    seen = load(window + far);
  }));
  CHECK_EQ(seen, 2);
}

void address_spaces_stay_apart() {
  Paged one(1);
  Paged two(2);
  const uint64_t frames[] = {one.add(window, all), two.add(window, all)};
  for (const uint32_t i : {0, 1}) {
    write_function(frames[i], 10 + i);
    at(frames[i] + 64) = 20 + i;
  }
  fence_instructions();
  uint64_t wrong = 0;
  CHECK_NO_TRAP(in_supervisor([&] {
    repeat([&] {
      CSR_WRITE(satp, one.satp(1));
      wrong += call(window) != 10 || load(window + 64) != 20;
      CSR_WRITE(satp, two.satp(2));
      wrong += call(window) != 11 || load(window + 64) != 21;
    });
    two.map(window, frames[0], all);
    asm volatile("sfence.vma zero, %0" ::"r"(2) : "memory");
    wrong += call(window) != 10 || load(window + 64) != 20;
  }));
  CHECK_EQ(wrong, 0);
}

void unsupported_mode_leaves_satp_alone() {
  Paged space(5);
  CSR_WRITE(satp, 3UL << 60 | 0x1234);
  CHECK_EQ(CSR_READ(satp), space.satp(5));
}

void data_straddles_two_pages() {
  Paged space;
  const uint64_t high = space.add(second_page, data);
  const uint64_t low = space.add(window, data);
  constexpr uint64_t address = second_page - 3;
  uint64_t seen = 0;
  CHECK_NO_TRAP(in_supervisor([&] {
    repeat([] { store(address, 0x8877'6655'4433'2211); });
    repeat([&] { seen = load(address); });
  }));
  CHECK_EQ(seen, 0x8877'6655'4433'2211);
  CHECK_EQ(at(low + page_size - 8), 0x3322'1100'0000'0000);
  CHECK_EQ(at(high), 0x88'7766'5544);

  space.remap(second_page, high, v | r | a);
  CHECK_TRAP(try_store(address), cause::store_page, second_page);
  space.remap(second_page, 0, 0);
  CHECK_TRAP(try_load(address), cause::load_page, second_page);
  space.remap(second_page, high, data);
  space.remap(window, 0, 0);
  CHECK_TRAP(try_load(address), cause::load_page, address);
}

void an_instruction_straddles_two_pages() {
  Paged space;
  const uint64_t high = space.add(second_page, all);
  const uint64_t low = space.add(window, all);
  constexpr uint16_t c_nop = 0x0001;
  constexpr uint16_t c_ret = 0x8082;
  at<uint16_t>(low + page_size - 4) = c_nop;
  at<uint16_t>(low + page_size - 2) = load_result(42) & 0xffff;
  at<uint16_t>(high) = load_result(42) >> 16;
  at<uint16_t>(high + 2) = c_ret;
  fence_instructions();
  uint64_t sum = 0;
  CHECK_NO_TRAP(in_supervisor([&] { repeat([&] { sum += call(second_page - 4); }); }));
  CHECK_EQ(sum, 42 * hot);

  const uint64_t other = space.add(second_page, all);
  at<uint16_t>(other) = load_result(43) >> 16;
  at<uint16_t>(other + 2) = c_ret;
  fence_instructions();
  CHECK_NO_TRAP(in_supervisor([&] { sum = call(second_page - 4); }));
  CHECK_EQ(sum, 43);

  space.remap(second_page, high, data);
  const Trap trap = try_call(second_page - 4);
  CHECK_TRAP(trap, cause::fetch_page, second_page);
  CHECK_EQ(trap.pc, second_page - 2);

  // Decoding ahead never traps: the page ends with a short instruction that leaves it.
  at<uint16_t>(low + page_size - 2) = c_ret;
  fence_instructions();
  CHECK_NO_TRAP(in_supervisor([] { repeat([] { call(second_page - 4); }); }));
}

// The loop is hot when its load, in the middle of a block, runs off the mapped pages.
void a_fault_is_precise() {
  Paged space;
  space.add(window, data);
  static uint64_t counts[2];
  const Trap trap = in_supervisor([] {
    asm volatile(
        "mv t0, %0; li t1, 0\n"
        "1: addi t1, t1, 1; sd t1, 0(%1); lbu t2, 0(t0); sd t1, 8(%1); addi t0, t0, 1; j 1b" ::"r"(
            window),
        "r"(counts)
        : "t0", "t1", "t2", "memory");
  });
  CHECK_TRAP(trap, cause::load_page, second_page);
  CHECK_EQ(counts[0], page_size + 1);
  CHECK_EQ(counts[1], page_size);
  CHECK_EQ(at<uint16_t>(trap.pc), 0xc383);  // The low half of that lbu.
}

void nothing_answers_outside_the_map() {
  Paged space;
  space.remap(window, 0x7000'0000'0000, all);
  CHECK_TRAP(try_load(window), cause::load_access, window);
  CHECK_TRAP(try_store(window), cause::store_access, window);
}

}  // namespace

int main() {
  accessed_and_dirty_come_last();
  sum_and_mxr_need_no_fence();
  mprv_translates_data_only();
  machine_mode_never_uses_a_translation();
  user_mode_reaches_only_user_pages();
  malformed_entries_fault();
  non_canonical_addresses_fault_beside_a_hit();
  fence_drops_all_of_a_superpage();
  address_spaces_stay_apart();
  unsupported_mode_leaves_satp_alone();
  data_straddles_two_pages();
  an_instruction_straddles_two_pages();
  a_fault_is_precise();
  nothing_answers_outside_the_map();
  return report();
}
