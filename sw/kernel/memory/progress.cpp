#include "sw/kernel/memory/progress.h"

#include <algorithm>

#include "sw/kernel/memory/residence.h"
#include "sw/kernel/process/thread.h"

namespace faultline::kernel {
namespace {

constexpr Nanoseconds first_look = 10'000;
// More than the way back to user mode takes, with an interrupt or two.
constexpr uint64_t enough_instructions = 5000;

struct Guard {
  Thread* holder = nullptr;
  Frame* frames[FaultHistory::length + 2] = {};
  WaitQueue waiters;
  // Nothing tells the kernel that an instruction has retired, so it comes back to look.
  Timer timer;
  Nanoseconds period = 0;
  uint64_t instructions = 0;
};
constinit Guard guard;

uint64_t digest(const Registers& registers) {
  uint64_t sum = 0;
  for (uint64_t value : registers.x) sum = (sum + value) * 0x9e37'79b9'7f4a'7c15 + (sum >> 32);
  return sum;
}

bool has_not_moved(FaultHistory& history, VirtAddr address) {
  if (history.pc != current->registers.pc) history = {.pc = current->registers.pc};
  bool repeats = std::ranges::find(history.addresses, address) != std::end(history.addresses);
  if (!repeats) {
    history.addresses[history.faults++ % FaultHistory::length] = address;
    return false;
  }
  uint64_t present = digest(current->registers);
  return std::exchange(history.registers_digest, present) == present;
}

void unpin_all() {
  guard.timer.cancel();
  Thread& holder = *std::exchange(guard.holder, nullptr);
  holder.has_guard = false;
  while (holder.guarded_frames > 0) unpin(*guard.frames[--holder.guarded_frames]);
  guard.waiters.wake_all();
}

void look(Timer& timer) {
  if (guard.holder != current) {
    guard.instructions = csr::read<csr::instret>();
  } else if (csr::read<csr::instret>() - guard.instructions > enough_instructions) {
    return unpin_all();
  }
  timer.start(now() + (guard.period *= 2));
}

void pin_for_instruction(VirtAddr address) {
  Frame* frame = resident_frame(*current_space(), address);
  Frame** end = guard.frames + current->guarded_frames;
  if (frame != nullptr && end != std::end(guard.frames) &&
      std::find(guard.frames, end, frame) == end) {
    pin(*frame);
    guard.frames[current->guarded_frames++] = frame;
  }
  guard.period = first_look;
  guard.instructions = csr::read<csr::instret>();
  guard.timer.expired = look;
  guard.timer.start(now() + first_look);
}

}  // namespace

Fault handle_fault_with_guard(VirtAddr address, Access access) {
  FaultHistory& history = current->fault_history;
  if (current->has_guard) {
    guard.timer.cancel();
    bool moved = history.pc != current->registers.pc ||
                 history.registers_digest != digest(current->registers);
    if (moved) unpin_all();
  }
  if (!current->has_guard && has_not_moved(history, address)) {
    while (guard.holder != nullptr) {
      if (guard.waiters.wait_interruptibly() == Wake::interrupted) return Fault::abandoned;
    }
    guard.holder = current;
    current->has_guard = true;
  }

  Fault fault = handle_fault(address, access);
  if (current->has_guard) resolved(fault) ? pin_for_instruction(address) : unpin_all();
  return fault;
}

void release_guard() { unpin_all(); }

}  // namespace faultline::kernel
