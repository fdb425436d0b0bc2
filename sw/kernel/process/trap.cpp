// What the kernel does with each trap from user mode, and on its way back.
#include "sw/kernel/base/console.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/process.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {

extern "C" {
void trap_entry();
[[noreturn]] void return_to_user(Thread& thread);
}

namespace {

enum Cause : uint64_t {
  misaligned_fetch = 0,
  illegal_instruction = 2,
  breakpoint = 3,
  misaligned_load = 4,
  misaligned_store = 6,
  user_call = 8,
  fetch_page_fault = 12,
  load_page_fault = 13,
  store_page_fault = 15,
};

constinit Nanoseconds left_kernel_at = 0;

[[gnu::cold]] void refuse_access(Fault fault, VirtAddr address, Access access) {
  constexpr const char* verbs[] = {"load from ", "store to ", "fetch from "};
  auto raise = [&](int number, int code, const char* why) {
    raise_for_instruction({.number = number, .code = code, .address = address},
                          Line(verbs[static_cast<int>(access)], address, ", ", why).text());
  };
  switch (fault) {
    case Fault::unmapped: return raise(SIGSEGV, SEGV_MAPERR, "which is not mapped");
    case Fault::forbidden: return raise(SIGSEGV, SEGV_ACCERR, "which its protection forbids");
    case Fault::past_end: return raise(SIGBUS, BUS_ADRERR, "which is past the end of its file");
    case Fault::unreadable: return raise(SIGBUS, BUS_ADRERR, "whose page the disk cannot read");
    default: return;
  }
}

void page_fault(Access access) {
  VirtAddr address{csr::read<csr::stval>()};
  Fault fault = handle_fault_with_guard(address, access);
  if (!resolved(fault)) refuse_access(fault, address, access);
}

[[gnu::cold]] void other_exception(uint64_t cause) {
  VirtAddr pc{current->registers.pc};
  VirtAddr value{csr::read<csr::stval>()};
  auto raise = [](int number, int code, VirtAddr address, const Line& line) {
    raise_for_instruction({.number = number, .code = code, .address = address}, line.text());
  };
  switch (cause) {
    case illegal_instruction:
      return raise(SIGILL, ILL_ILLOPC, pc, Line("instruction ", value, " is not in RV64GC"));
    case breakpoint: return raise(SIGTRAP, TRAP_BRKPT, pc, Line("breakpoint"));
    case misaligned_fetch:
    case misaligned_load:
    case misaligned_store:
      return raise(SIGBUS, BUS_ADRALN, value, Line("misaligned access to ", value));
    default: return raise(SIGSEGV, SEGV_ACCERR, value, Line("protection fault at ", value));
  }
}

void prepare_return() {
  Thread& thread = *current;
  do {
    if (has_signal_to_act_on(thread)) deliver_signals();
    if (reclaim::wants_checkpoints) reclaim::checkpoint(*current_space());
  } while (give_way() || has_signal_to_act_on(thread));
  thread.restart = 0;
  report_free_frames();
  left_kernel_at = now();
}

}  // namespace

extern "C" void handle_trap() {
  current->spent.user_time += now() - left_kernel_at;
  uint64_t cause = csr::read<csr::scause>();
  if (cause == store_page_fault) {
    page_fault(Access::store);
  } else if (cause == load_page_fault) {
    page_fault(Access::load);
  } else if (cause == fetch_page_fault) {
    page_fault(Access::fetch);
  } else if (static_cast<int64_t>(cause) < 0) {
    handle_pending_interrupts();
  } else {
    if (current->has_guard) release_guard();
    cause == user_call ? handle_system_call() : other_exception(cause);
  }
  prepare_return();
}

extern "C" [[noreturn]] void handle_kernel_trap() {
  stop(Line("kernel panic: trap ", csr::read<csr::scause>(), " at pc ", Hex{csr::read<csr::sepc>()},
            ", with stval ", Hex{csr::read<csr::stval>()})
           .text());
}

void start_traps() {
  constexpr uint64_t cycle_time_and_instret = 7;
  csr::write<csr::sscratch>(0);
  csr::write<csr::stvec>(reinterpret_cast<uint64_t>(trap_entry));
  csr::write<csr::scounteren>(cycle_time_and_instret);
}

void handle_pending_interrupts() {
  uint64_t pending = csr::read<csr::sip>();
  if ((pending & csr::external_interrupt) != 0) disk::handle_interrupt();
  if ((pending & csr::timer_interrupt) != 0) run_expired_timers();
}

void enter_user_mode() {
  prepare_return();
  return_to_user(*current);
}

}  // namespace faultline::kernel
