// What QEMU 7.2 cannot judge, because it departs from the specification or does not model it.
#include "checks.h"

using namespace bare;
using namespace bare::pte;

namespace {

void add_atomically(uint64_t address) {
  asm volatile("amoadd.d zero, %0, (%0)" ::"r"(address) : "memory");
}
void reserve(uint64_t address) { asm volatile("lr.d zero, (%0)" ::"r"(address) : "memory"); }

bool store_conditionally(uint64_t address) {
  uint64_t failed;
  asm volatile("sc.d %0, %1, (%1)" : "=&r"(failed) : "r"(address) : "memory");
  return failed == 0;
}

void atomics_fault_as_stores() {
  Paged space;
  CHECK_TRAP(in_supervisor([] { add_atomically(window); }), cause::store_page, window);
  CHECK_TRAP(in_supervisor([] { reserve(window); }), cause::load_page, window);
  space.add(window, v | r | a);
  repeat([] { try_load(window); });
  CHECK_TRAP(in_supervisor([] { add_atomically(window); }), cause::store_page, window);
  // There is no reservation, so it would fail; it must fault all the same.
  store_conditionally(allocate_pages());
  CHECK_TRAP(in_supervisor([] { store_conditionally(window); }), cause::store_page, window);
}

void misaligned_atomics_touch_nothing() {
  Paged space;
  space.add(window, v | r | w);
  constexpr uint64_t odd = window + 4;
  CHECK_TRAP(in_supervisor([] { add_atomically(odd); }), cause::store_misaligned, odd);
  CHECK_TRAP(in_supervisor([] { store_conditionally(odd); }), cause::store_misaligned, odd);
  CHECK_TRAP(in_supervisor([] { reserve(odd); }), cause::load_misaligned, odd);
  CHECK_EQ(space.entry(window) & (a | d), 0);
}

void a_return_below_machine_mode_clears_mprv() {
  for (const Mode mode : {Mode::user, Mode::supervisor, Mode::machine}) {
    const Trap trap = attempt(Mode::machine, [=] {
      asm volatile("csrs mstatus, %0; la t0, 1f; csrw mepc, t0; mret; 1: ebreak" ::"r"(
                       status::mprv | static_cast<uint64_t>(mode) << 11)
                   : "t0");
    });
    CHECK_EQ((trap.status & status::mprv) != 0, mode == Mode::machine);
  }
  const Trap trap = attempt(Mode::machine, [] {
    asm volatile("csrs mstatus, %0; la t0, 1f; csrw sepc, t0; sret; 1: ebreak" ::"r"(status::mprv)
                 : "t0");
  });
  CHECK_EQ(trap.status & status::mprv, 0);
}

// A stale entry is allowed, and Faultline's TLBs keep one: that is how this can tell.
void a_register_holding_zero_names_one_asid() {
  Paged space(3);
  at(space.add(window, data)) = 1;
  const uint64_t other = allocate_pages();
  at(other) = 2;
  in_supervisor([&] {
    load(window);
    space.map(window, other, data);
    asm volatile("li t0, 0; sfence.vma zero, t0; sfence.vma t0, zero" ::: "t0", "memory");
    CHECK_EQ(load(window), 1);
    asm volatile("li t0, 3; sfence.vma zero, t0" ::: "t0", "memory");
    CHECK_EQ(load(window), 2);
  });
}

void a_store_replaces_the_next_instruction() {
  const uint64_t code = allocate_pages();
  at<uint32_t>(code) = 0x00b5'2223;  // sw a1, 4(a0)
  write_function(code + 4, 0);
  fence_instructions();
  const auto function = reinterpret_cast<uint64_t (*)(uint64_t, uint32_t)>(code);
  const uint64_t elsewhere = allocate_pages();
  repeat([=] { function(elsewhere, 0); });
  CHECK_EQ(function(code, load_result(9)), 9);
}

void instret_counts_what_retires() {
  uint64_t before;
  uint64_t after;
  asm volatile("rdinstret %0; li t0, 1000; 1: addi t0, t0, -1; nop; bnez t0, 1b; rdinstret %1"
               : "=&r"(before), "=r"(after)::"t0");
  CHECK_EQ(after - before, 2 + 3 * 1000);

  // The load traps, so it does not retire.
  asm volatile(
      "la t0, 1f; csrrw t0, mtvec, t0; rdinstret %0; nop; ld t1, -8(zero)\n"
      ".balign 4; 1: rdinstret %1; csrw mtvec, t0"
      : "=&r"(before), "=r"(after)::"t0", "t1");
  CHECK_EQ(after - before, 2);
}

void counters_can_be_written_and_stopped() {
  CSR_WRITE(mcountinhibit, 5);
  CSR_WRITE(minstret, 100);
  CSR_WRITE(mcycle, 200);
  repeat([] { asm volatile("nop"); });
  CHECK_EQ(CSR_READ(instret), 100);
  CHECK_EQ(CSR_READ(cycle), 200);
  CSR_WRITE(mcountinhibit, 0);
  asm volatile("nop; nop; nop");
  const uint64_t retired = CSR_READ(instret);
  const uint64_t cycles = CSR_READ(cycle);
  CHECK(retired >= 103 && retired < 120);
  CHECK(cycles >= 203 && cycles < 1000);
}

// Polling a counter does not hold off the timer: it is pending from the very tick on.
void the_timer_is_exact() {
  constexpr uint64_t mtimecmp = 0x200'4000;
  constexpr uint64_t mtip = 1 << 7;
  for (uint64_t wait = 20; wait < 40; ++wait) {
    const uint64_t due = CSR_READ(time) + wait;
    at(mtimecmp) = due;
    for (bool reached = false; !reached;) {
      reached = CSR_READ(time) >= due;
      const bool pending = (CSR_READ(mip) & mtip) != 0;
      CHECK(pending ? CSR_READ(time) >= due : !reached);
    }
  }
  at(mtimecmp) = ~uint64_t{0};
}

void interrupts_have_their_priorities() {
  constexpr uint64_t ssi = 1, sti = 5, sei = 9;
  CSR_WRITE(mie, 1 << ssi | 1 << sti | 1 << sei);
  CSR_SET(mip, 1 << ssi | 1 << sti | 1 << sei);
  for (const uint64_t next : {sei, ssi, sti}) {
    CHECK_EQ(in_supervisor([] {}).cause, cause::interrupt | next);
    CSR_CLEAR(mip, 1UL << next);
  }
  CSR_WRITE(mie, 0);
}

}  // namespace

int main() {
  atomics_fault_as_stores();
  misaligned_atomics_touch_nothing();
  a_return_below_machine_mode_clears_mprv();
  a_register_holding_zero_names_one_asid();
  a_store_replaces_the_next_instruction();
  instret_counts_what_retires();
  counters_can_be_written_and_stopped();
  the_timer_is_exact();
  interrupts_have_their_priorities();
  return report();
}
