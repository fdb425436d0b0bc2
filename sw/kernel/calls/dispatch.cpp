// Finds and makes the system call that a thread has asked for.
#include <sys/sysinfo.h>
#include <sys/utsname.h>

#include <algorithm>

#include "sw/abi/calls.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

int mark_region_of_interest(uint64_t inside) {
  report(Event::roi, inside != 0 ? 1 : 0);
  return 0;
}

int uname(UserPointer<utsname> name) {
  static constexpr utsname names = {"Linux", "faultline", "6.1.0", "Faultline", "riscv64", ""};
  return name.give(names);
}

int system_information(UserPointer<struct sysinfo> to) {
  struct sysinfo information = {};
  information.uptime = static_cast<int64_t>(now() / second);
  information.totalram = budget.limit + locked_frames;
  information.freeram = available_frames();
  information.totalswap = swap_pool->capacity();
  information.freeswap = swap_pool->capacity() - swap_pool->used();
  information.mem_unit = page_size;
  for (const Process& process : processes) information.procs += process.zombie ? 0 : 1;
  return to.give(information);
}

int64_t get_random(VirtAddr to, size_t size) {
  Ref<Node> node = Node::make(Node::Kind::random, 0);
  Ref<File> source = node ? open_node(node, O_RDONLY) : Ref<File>();
  return source ? source->read(to, size, source->position) : -ENOMEM;
}

int flush_instruction_cache() {
  fence_instructions();
  return 0;
}

Call machine_call(uint64_t number) {
  switch (number) {
    case FAULTLINE_CALL_ROI: return call<mark_region_of_interest>;
    case SYS_uname: return call<uname>;
    case SYS_sysinfo: return call<system_information>;
    case SYS_getrandom: return call<get_random>;
    case SYS_riscv_flush_icache: return call<flush_instruction_cache>;
    // The C library tries this at every start, and does without.
    case SYS_set_robust_list: return constant<-ENOSYS>;
    default: return nullptr;
  }
}

void warn_once(uint64_t number) {
  static constinit uint64_t warned[64] = {};
  static constinit size_t count = 0;
  if (count == std::size(warned) || std::find(warned, warned + count, number) != warned + count) {
    return;
  }
  warned[count++] = number;
  log(this_process().title().text(), " made system call ", number,
      ", which is not implemented and returns ENOSYS");
}

int64_t make_call(uint64_t number, const uint64_t* arguments) {
  constexpr uint64_t reclaim_calls = 64;
  for (auto* theme : {machine_call, file_call, memory_call, time_call, process_call, signal_call,
                      path_call, job_call, poll_call, backing_store_call}) {
    if (Call found = theme(number)) return found(arguments);
  }
  if (number - FAULTLINE_CALL_RECLAIM < reclaim_calls) {
    return reclaim::system_call(number, arguments);
  }
  warn_once(number);
  return -ENOSYS;
}

int64_t make_call_with_retries(uint64_t number, const uint64_t* arguments) {
  constexpr int most_shortages = 16;
  for (int shortages = 0;;) {
    uint64_t misses = failed_allocations;
    int64_t result = make_call(number, arguments);
    AddressSpace& space = *current_space();
    if (VirtAddr end = std::exchange(space.awaited_end, {}); end.value != 0) {
      if (space.swapped_tables.bring_in(space, space.awaited_begin, end)) continue;
    }
    bool was_short =
        result == -ENOMEM && misses != failed_allocations && number != SYS_rt_sigreturn;
    if (!was_short || ++shortages == most_shortages || current->killed || !recover_memory()) {
      return result;
    }
  }
}

}  // namespace

void handle_system_call() {
  Thread& thread = *current;
  Registers& registers = thread.registers;
  uint64_t number = registers.x[Registers::a7];
  registers.pc += 4;

  int64_t result = make_call_with_retries(number, &registers.x[Registers::a0]);
  if ((result == restart_call || result == restart_if_unhandled) && number != SYS_rt_sigreturn) {
    registers.pc -= 4;
    thread.restart = static_cast<int>(result);
  } else {
    registers.x[Registers::a0] = result;
  }
  if (thread.blocked_afterwards) {
    deliver_signals();
    thread.blocked = std::exchange(thread.blocked_afterwards, {}).value_or(thread.blocked);
  }
}

}  // namespace faultline::kernel
