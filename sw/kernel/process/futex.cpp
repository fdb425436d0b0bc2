#include "sw/kernel/process/futex.h"

#include "sw/kernel/memory/address_space.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/scheduler.h"

namespace faultline::kernel {
namespace {

struct Key {
  const void* owner;
  uint64_t offset;

  bool operator==(const Key&) const = default;
};

struct Sleeper {
  Key key;
  uint32_t bits;
  bool woken = false;
  WaitQueue queue = {};
  Link<Sleeper> link = {};
};

constinit List<Sleeper, &Sleeper::link> sleepers;

Key key_of(VirtAddr address) {
  const Region* region = current_space()->find(address);
  if (region == nullptr || !region->shared) return {current_space(), address.value};
  return {region->store.get(), (region->index_of(address) << page_shift) + address.page_offset()};
}

}  // namespace

int wait_on_futex(VirtAddr address, uint32_t expected, Nanoseconds deadline, uint32_t bits) {
  uint32_t value;
  if (!UserPointer<uint32_t>{address}.read(value)) return -EFAULT;
  if (value != expected) return -EAGAIN;
  Sleeper sleeper{key_of(address), bits};
  sleepers.push_back(sleeper);
  Wake wake = sleeper.queue.wait_interruptibly(deadline);
  if (sleeper.woken) return 0;
  sleepers.remove(sleeper);
  return wake == Wake::timed_out ? -ETIMEDOUT : -EINTR;
}

int wake_futex(VirtAddr address, int most, uint32_t bits) {
  Key key = key_of(address);
  int woken = 0;
  for (Sleeper& sleeper : sleepers) {
    if (woken >= most) break;
    if (sleeper.key != key || (sleeper.bits & bits) == 0) continue;
    sleepers.remove(sleeper);
    sleeper.woken = true;
    sleeper.queue.wake_all();
    ++woken;
  }
  return woken;
}

int move_futex_waiters(VirtAddr from, VirtAddr to, int most) {
  Key key = key_of(from);
  int moved = 0;
  for (Sleeper& sleeper : sleepers) {
    if (sleeper.key != key || moved >= most) continue;
    sleeper.key = key_of(to);
    ++moved;
  }
  return moved;
}

}  // namespace faultline::kernel
