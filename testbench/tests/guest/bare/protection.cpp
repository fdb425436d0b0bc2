// What each mode may not do: privileged instructions, gated CSRs, and physical memory protection.
#include "checks.h"

#define CHECK_ILLEGAL(mode, code) \
  CHECK_EQ(attempt(mode, [] { asm volatile(code ::: "t0", "memory"); }).cause, cause::illegal)
#define CHECK_LEGAL(mode, code) \
  CHECK_NO_TRAP(attempt(mode, [] { asm volatile(code ::: "t0", "memory"); }))

using namespace bare;
using enum Mode;

namespace {

void privileged_instructions_are_illegal_below() {
  CHECK_ILLEGAL(user, "sfence.vma");
  CHECK_ILLEGAL(user, "sret");
  CHECK_ILLEGAL(user, "csrr t0, sstatus");
  CHECK_ILLEGAL(supervisor, "mret");
  CHECK_ILLEGAL(supervisor, "csrr t0, mscratch");
  CHECK_ILLEGAL(machine, "csrw mhartid, zero");
  CHECK_ILLEGAL(machine, "csrw cycle, zero");
  CHECK_ILLEGAL(machine, "csrr t0, 0x6ff");
  CHECK_LEGAL(machine, "csrrsi t0, mhartid, 0");

  CSR_SET(mstatus, status::tvm | status::tw | status::tsr);
  CHECK_ILLEGAL(supervisor, "sfence.vma");
  CHECK_ILLEGAL(supervisor, "csrr t0, satp");
  CHECK_ILLEGAL(supervisor, "wfi");
  CHECK_ILLEGAL(supervisor, "sret");
  CSR_CLEAR(mstatus, status::tvm | status::tw | status::tsr);
}

void counters_are_gated_by_both_levels() {
  CHECK_LEGAL(user, "rdcycle t0; rdtime t0; rdinstret t0");
  CSR_WRITE(scounteren, 5);
  CHECK_ILLEGAL(user, "rdtime t0");
  CHECK_LEGAL(supervisor, "rdtime t0");
  CSR_WRITE(mcounteren, 3);
  CHECK_ILLEGAL(user, "rdinstret t0");
  CHECK_ILLEGAL(supervisor, "rdinstret t0");
  CHECK_LEGAL(user, "rdcycle t0");
}

[[gnu::noinline]] void add_floats() { asm volatile("fadd.d ft0, ft0, ft0" ::: "ft0"); }

void float_state_is_tracked() {
  repeat(add_floats);
  CSR_CLEAR(mstatus, status::fs);
  CSR_SET(mstatus, status::fs_clean);
  asm volatile("fmv.x.d t0, ft0; fsd ft0, -8(sp)" ::: "t0");
  CHECK_EQ(CSR_READ(mstatus) & (status::fs | status::sd), status::fs_clean);
  add_floats();
  CHECK_EQ(CSR_READ(mstatus) & (status::fs | status::sd), status::fs | status::sd);

  const Trap trap = in_supervisor([] {
    CSR_CLEAR(sstatus, status::fs);
    add_floats();
  });
  CHECK_EQ(trap.cause, cause::illegal);
  CHECK_ILLEGAL(supervisor, "li t0, 3 << 13; csrc sstatus, t0; fld ft0, 0(sp)");
  CHECK_ILLEGAL(supervisor, "li t0, 3 << 13; csrc sstatus, t0; frflags t0");

  CSR_WRITE(frm, 5);
  CHECK_EQ(in_supervisor([] { add_floats(); }).cause, cause::illegal);
  CSR_WRITE(frm, 0);
}

constexpr uint64_t readable = 1, writable = 2, executable = 4;
constexpr uint64_t top_of_range = 8, power_of_two = 24, locked = 128;

// Entry 1 gets `config`; entry 7 goes on opening the rest of memory.
void protect(uint64_t config, uint64_t address, uint64_t bottom = 0) {
  CSR_WRITE(pmpaddr0, bottom >> 2);
  CSR_WRITE(pmpaddr1, address >> 2);
  CSR_WRITE(pmpcfg0, 0x1fUL << 56 | config << 8);
  flush_tlbs();
}

void protect_page(uint64_t config, uint64_t page) {
  protect(power_of_two | config, page + page_size / 2 - 1);
}

void pmp_stops_hot_accesses() {
  const uint64_t page = allocate_pages();
  const uint64_t code = allocate_pages();
  write_function(code, 1);
  fence_instructions();
  in_supervisor([=] { repeat([=] { store(page, load(page) + call(code)); }); });
  protect_page(readable, page);
  CHECK_NO_TRAP(try_load(page));
  CHECK_TRAP(try_store(page), cause::store_access, page);
  protect_page(readable | writable, code);
  CHECK_TRAP(try_call(code), cause::fetch_access, code);
  protect_page(executable, page);
  repeat([=] { store(page, load(page)); });  // An entry that is not locked spares M-mode.
  CHECK_TRAP(try_load(page), cause::load_access, page);
}

void pmp_is_finer_than_a_page() {
  const uint64_t page = allocate_pages();
  protect(top_of_range, page + 192, page + 64);
  CHECK_NO_TRAP(in_supervisor([=] { repeat([=] { store(page + 192, load(page + 56)); }); }));
  CHECK_TRAP(try_load(page + 64), cause::load_access, page + 64);
  CHECK_TRAP(try_store(page + 184), cause::store_access, page + 184);
}

void pmp_checks_the_walker() {
  Paged space;
  space.add(window, pte::data);
  protect_page(0, space.entry(window, 1) >> 10 << 12);
  CHECK_TRAP(try_load(window), cause::load_access, window);
  CHECK_TRAP(try_store(window), cause::store_access, window);
}

void a_locked_entry_binds_machine_mode() {
  const uint64_t page = allocate_pages();
  repeat([=] { store(page, 1); });
  protect_page(locked | readable, page);
  protect(0, 0);
  CHECK_TRAP(attempt(machine, [=] { store(page, 2); }), cause::store_access, page);
  CHECK_EQ(load(page), 1);
}

}  // namespace

int main() {
  privileged_instructions_are_illegal_below();
  counters_are_gated_by_both_levels();
  float_state_is_tracked();
  pmp_stops_hot_accesses();
  pmp_is_finer_than_a_page();
  pmp_checks_the_walker();
  a_locked_entry_binds_machine_mode();
  return report();
}
