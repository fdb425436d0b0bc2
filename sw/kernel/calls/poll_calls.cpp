// The calls that wait for one of several descriptors to be ready.
#include <algorithm>
#include <array>

#include "sw/kernel/calls/call.h"

namespace faultline::kernel {
namespace {

int with_synonyms(int events) {
  return events | ((events & POLLIN) != 0 ? POLLRDNORM : 0) |
         ((events & POLLOUT) != 0 ? POLLWRNORM : 0);
}

int poll_once(std::span<pollfd> requests) {
  int ready = 0;
  for (pollfd& request : requests) {
    Ref<File> file = descriptors().file(request.fd);
    int events =
        file ? with_synonyms(file->poll()) & (request.events | POLLHUP | POLLERR) : POLLNVAL;
    request.revents = static_cast<int16_t>(request.fd < 0 ? 0 : events);
    ready += request.revents != 0 ? 1 : 0;
  }
  return ready;
}

int poll_files(VirtAddr list, unsigned count, UserPointer<timespec> timeout,
               UserPointer<SignalSet> mask, size_t mask_size) {
  Nanoseconds deadline;
  if (int error = read_deadline(timeout, now(), deadline)) return error;
  if (count > limit_on(RLIMIT_NOFILE)) return -EINVAL;
  Vector<pollfd> requests;
  if (!requests.make_room(count)) return -ENOMEM;
  while (requests.size() < count) requests.push_back({});
  if (!copy_from_user(requests.begin(), list, count * sizeof(pollfd))) return -EFAULT;
  if (int error = mask ? block_during_call(mask, mask_size) : 0) return error;
  int ready;
  while ((ready = poll_once(requests)) == 0 && now() < deadline) {
    if (pollers.wait_interruptibly(deadline) == Wake::interrupted) return restart_if_unhandled;
  }
  return copy_to_user(list, requests.begin(), count * sizeof(pollfd)) ? ready : -EFAULT;
}

// select's sets, of descriptors to be read, to be written, and with exceptions.
using DescriptorSets = std::array<std::array<uint64_t, Descriptors::most / 64>, 3>;

// Counts the members that are ready, and puts them in `ready`.
int select_once(const DescriptorSets& wanted, int count, DescriptorSets& ready) {
  constexpr int events[] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
  int found = 0;
  ready = {};
  for (int descriptor = 0; descriptor < count; ++descriptor) {
    uint64_t bit = uint64_t{1} << descriptor % 64;
    for (size_t set = 0; set < wanted.size(); ++set) {
      if ((wanted[set][descriptor / 64] & bit) == 0) continue;
      Ref<File> file = descriptors().file(descriptor);
      if (!file) return -EBADF;
      if ((file->poll() & events[set]) == 0) continue;
      ready[set][descriptor / 64] |= bit;
      ++found;
    }
  }
  return found;
}

struct SizedMask {
  UserPointer<SignalSet> set;
  size_t size;
};

int select_files(int count, VirtAddr to_read, VirtAddr to_write, VirtAddr with_exceptions,
                 UserPointer<timespec> timeout, UserPointer<SizedMask> sized_mask) {
  Nanoseconds deadline;
  if (int error = read_deadline(timeout, now(), deadline)) return error;
  if (count < 0) return -EINVAL;
  count = std::min<int>(count, Descriptors::most);
  size_t bytes = round_up(count, 64) / 8;
  const VirtAddr lists[] = {to_read, to_write, with_exceptions};
  DescriptorSets wanted = {};
  for (size_t set = 0; set < wanted.size(); ++set) {
    if (lists[set].value != 0 && !copy_from_user(&wanted[set], lists[set], bytes)) return -EFAULT;
  }
  SizedMask mask = {};
  if (sized_mask && !sized_mask.read(mask)) return -EFAULT;
  if (int error = mask.set ? block_during_call(mask.set, mask.size) : 0) return error;

  DescriptorSets ready;
  int found;
  while ((found = select_once(wanted, count, ready)) == 0 && now() < deadline) {
    if (pollers.wait_interruptibly(deadline) == Wake::interrupted) return restart_if_unhandled;
  }
  for (size_t set = 0; found >= 0 && set < ready.size(); ++set) {
    if (lists[set].value != 0 && !copy_to_user(lists[set], &ready[set], bytes)) return -EFAULT;
  }
  return found;
}

}  // namespace

Call poll_call(uint64_t number) {
  switch (number) {
    case SYS_ppoll: return call<poll_files>;
    case SYS_pselect6: return call<select_files>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
