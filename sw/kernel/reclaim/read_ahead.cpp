#include "sw/kernel/reclaim/read_ahead.h"

#include <algorithm>

#include "sw/kernel/memory/pager.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/reclaim/scope.h"
#include "sw/kernel/reclaim/victims.h"

namespace faultline::kernel::reclaim {
namespace {

// Room is made for all before any is read, so that they go as one request and none replaces
// another.
template <class AddressOf>
void read_together(AddressSpace& space, uint64_t pages, AddressOf address_of) {
  Account& account = account_of(&space);
  // A guess is not worth waiting for ever for, while other processes take what is freed.
  for (uint64_t tries = 4 * pages; tries > 0; --tries) {
    if (make_room_for(account, pages) != Room::made) break;
  }
  const uint64_t ceiling = ceiling_of(account);
  const TransferBatch batch;
  prefetching = true;
  for (uint64_t i = 0; i < pages && account.resident < ceiling; ++i) {
    if (on_disk_only(space, address_of(i))) prefetch(space, address_of(i));
  }
  prefetching = false;
}

uint64_t frames_of(AddressSpace& space) {
  return std::min(budget.limit, ceiling_of(account_of(&space)));
}

}  // namespace

void read_started(AddressSpace& space, VirtAddr address) {
  if (settings.paging.read_ahead == 0) return;
  const auto following = [address](uint64_t i) {
    return address.page_start() + (i + 1) * page_size;
  };
  const uint64_t most = std::min(settings.paging.read_ahead, frames_of(space) / 4);
  uint64_t pages = 0;
  while (pages < most && on_disk_only(space, following(pages))) ++pages;
  read_together(space, pages, following);
}

void read_back(AddressSpace& space, const Snapshot& snapshot) {
  const uint64_t pages = std::min(snapshot.size, frames_of(space) * 3 / 4);
  read_together(space, pages, [&snapshot](uint64_t i) { return snapshot.addresses[i]; });
}

}  // namespace faultline::kernel::reclaim
