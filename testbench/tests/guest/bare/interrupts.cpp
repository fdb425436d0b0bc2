// WFI, the two timers, and the taking of interrupts.
#include "checks.h"

using namespace bare;

namespace {

constexpr uint64_t msip = 0x200'0000;
constexpr uint64_t mtimecmp = 0x200'4000;
constexpr uint64_t mtime = 0x200'bff8;
constexpr uint64_t never = ~uint64_t{0};
constexpr uint64_t ssi = 1, msi = 3, sti = 5, mti = 7, sei = 9;
constexpr uint64_t stce = uint64_t{1} << 63;

constexpr uint64_t bit(uint64_t number) { return uint64_t{1} << number; }
bool pending(uint64_t number) { return (CSR_READ(mip) & bit(number)) != 0; }
void spin() { asm volatile("1: addi t0, t0, 1; j 1b" ::: "t0"); }

void wfi_wakes_with_interrupts_disabled() {
  CSR_CLEAR(mstatus, status::mie);
  CSR_WRITE(mie, bit(mti));
  const uint64_t due = CSR_READ(time) + 10'000;
  at(mtimecmp) = due;
  while (!pending(mti)) asm volatile("wfi");
  CHECK(at(mtime) + 1 >= due);
  asm volatile("wfi");  // Still pending, so it does not wait.
  at(mtimecmp) = never;
  CSR_WRITE(mie, 0);
}

void lines_follow_their_registers_at_once() {
  at(mtimecmp) = 0;
  CHECK(pending(mti));
  at(mtimecmp) = never;
  CHECK(!pending(mti));
  at<uint32_t>(msip) = 1;
  CHECK(pending(msi));
  at<uint32_t>(msip) = 0;
  CHECK(!pending(msi));
}

void a_timer_breaks_any_loop() {
  void (*const loops[])() = {
      spin,
      [] { asm volatile("1: j 1b"); },
      [] {
        asm volatile("1: rdtime t0; j 1b" ::: "t0");
      },
      [] {
        asm volatile("1: rdcycle t0; j 1b" ::: "t0");
      },
      [] {
        asm volatile("la t0, 1f; 1: jr t0" ::: "t0");
      },
      [] {
        asm volatile("1: ld t0, 0(sp); div t0, t0, t0; j 1b" ::: "t0");
      },
  };
  CSR_WRITE(mie, bit(mti));
  for (const auto loop : loops) {
    at(mtimecmp) = CSR_READ(time) + 333;
    CHECK_EQ(in_supervisor([=] { loop(); }).cause, cause::interrupt | mti);
  }
  at(mtimecmp) = never;
  CSR_WRITE(mie, 0);
}

void stimecmp_interrupts() {
  CHECK_EQ(in_supervisor([] { CSR_READ(0x14d); }).cause, cause::illegal);
  CSR_SET(0x30a, stce);
  CSR_WRITE(0x14d, 0);
  CHECK(pending(sti));
  CSR_WRITE(0x14d, never);
  CHECK(!pending(sti));

  CSR_WRITE(mie, bit(sti));
  const Trap spinning = in_supervisor([] {
    CSR_WRITE(0x14d, CSR_READ(time) + 300);
    spin();
  });
  CHECK_EQ(spinning.cause, cause::interrupt | sti);
  CSR_WRITE(0x14d, CSR_READ(time) + 10'000);
  const Trap waiting = in_supervisor([] { asm volatile("1: wfi; j 1b"); });
  CHECK_EQ(waiting.cause, cause::interrupt | sti);
  CHECK(CSR_READ(time) + 1 >= CSR_READ(0x14d));
  CSR_WRITE(mie, 0);
}

void enabling_takes_a_pending_interrupt_at_once() {
  CSR_SET(mip, bit(ssi));
  CSR_WRITE(mie, bit(ssi));
  static uint64_t next;
  const Trap trap = attempt(Mode::machine, [] {
    asm volatile("la t0, 1f; sd t0, 0(%0); csrsi mstatus, 8; 1: nop" ::"r"(&next) : "t0", "memory");
  });
  CHECK_EQ(trap.cause, cause::interrupt | ssi);
  CHECK_EQ(trap.pc, next);
  CSR_WRITE(mie, 0);
  CSR_CLEAR(mip, bit(ssi));
}

// Slot n of the table is an ebreak, so the trap that it raises shows which slot was entered.
void delegated_interrupts_are_vectored() {
  const uint64_t table = allocate_pages();
  for (uint64_t slot = 0; slot < 16; ++slot) at<uint32_t>(table + 4 * slot) = 0x0010'0073;
  fence_instructions();
  CSR_WRITE(stvec, table | 1);
  CSR_WRITE(mideleg, bit(sei));
  CSR_WRITE(mie, bit(sei));
  CSR_SET(mip, bit(sei));

  CSR_CLEAR(mstatus, status::sie);
  CHECK_NO_TRAP(in_supervisor([] { asm volatile("wfi"); }));
  CHECK_NO_TRAP(attempt(Mode::machine, [] { CSR_SET(mstatus, status::sie | status::mie); }));
  CSR_CLEAR(mstatus, status::sie);
  CHECK_EQ(attempt(Mode::user, [] { spin(); }).pc, table + 4 * sei);
  CHECK_EQ(CSR_READ(scause), cause::interrupt | sei);
  CSR_WRITE(mie, 0);
  CSR_CLEAR(mip, bit(sei));
}

}  // namespace

int main() {
  wfi_wakes_with_interrupts_disabled();
  lines_follow_their_registers_at_once();
  a_timer_breaks_any_loop();
  enabling_takes_a_pending_interrupt_at_once();
  delegated_interrupts_are_vectored();
  stimecmp_interrupts();
  return report();
}
