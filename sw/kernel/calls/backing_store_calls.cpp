// The backing-store calls, over the same stores as shared memory. sw/lib/faultline/xinu.h gives
// them their names, and adds those that need nothing of the kernel but fork and mmap.
#include <algorithm>

#include "sw/abi/calls.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/pager.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

constexpr uint64_t store_count = 8;
constexpr uint64_t most_pages = 256;
constexpr uint64_t lowest_page = 4096;

struct Stores {
  Ref<Store> numbered[store_count];
};
constinit Permanent<Stores> stores;

Ref<Store> find_store(uint64_t number) {
  return number < store_count ? stores->numbered[number] : Ref<Store>();
}

int64_t get_store(uint64_t number, uint64_t pages) {
  if (number >= store_count || pages == 0 || pages > most_pages) return -EINVAL;
  Ref<Store>& store = stores->numbered[number];
  if (!store) store = new Store(Store::Kind::backing_store, pages << page_shift);
  return store ? static_cast<int64_t>(store->pages()) : -ENOMEM;
}

// Its pages last as long as a process maps them.
int release_store(uint64_t number) {
  if (!find_store(number)) return -EINVAL;
  stores->numbered[number] = {};
  return 0;
}

template <bool writes>
int copy_page(VirtAddr buffer, uint64_t number, uint64_t page) {
  Ref<Store> store = find_store(number);
  if (!store || page >= store->pages()) return -EINVAL;
  alignas(8) uint8_t piece[piece_size];
  size_t length = std::min(page_size, piece_size);
  for (uint64_t done = 0; done < page_size; done += length) {
    uint64_t offset = (page << page_shift) + done;
    if (writes && !copy_from_user(piece, buffer + done, length)) return -EFAULT;
    int error = writes ? store->write(offset, piece, length) : store->read(offset, piece, length);
    if (error != 0) return error;
    if (!writes && !copy_to_user(buffer + done, piece, length)) return -EFAULT;
  }
  return 0;
}

int map_store(uint64_t page, uint64_t number, uint64_t pages) {
  Ref<Store> store = find_store(number);
  if (!store || pages == 0 || pages > store->pages()) return -EINVAL;
  uint64_t page_limit = tables::user_limit().page_number();
  if (page < lowest_page || page > page_limit - pages) return -EINVAL;
  Region region{VirtAddr::of_page(page),
                VirtAddr::of_page(page + pages),
                {Protection::read | Protection::write},
                store};
  region.shared = true;
  region.inherited = false;
  if (!current_space()->overlapping(region.begin, region.end).empty()) return -EEXIST;
  return current_space()->map(region) ? 0 : -ENOMEM;
}

int unmap_store(uint64_t page) {
  if (page >= tables::user_limit().page_number()) return -EINVAL;
  VirtAddr begin = VirtAddr::of_page(page);
  const Region* region = current_space()->find(begin);
  if (region == nullptr || !region->store || region->index_of(begin) != 0 ||
      region->store->kind() != Store::Kind::backing_store) {
    return -EINVAL;
  }
  VirtAddr end = region->end;
  write_back_stores(begin, end);
  return current_space()->unmap(begin, end) ? 0 : -ENOMEM;
}

int set_policy(uint64_t policy) {
  if (policy != FAULTLINE_POLICY_SC && policy != FAULTLINE_POLICY_AGING) return -EINVAL;
  reclaim::switch_policy(policy == FAULTLINE_POLICY_SC ? "second-chance" : "aging-on-fault");
  announce_evictions();
  return 0;
}

}  // namespace

void release_backing_stores() { *stores = {}; }

Call backing_store_call(uint64_t number) {
  switch (number) {
    case FAULTLINE_CALL_GET_BS: return call<get_store>;
    case FAULTLINE_CALL_RELEASE_BS: return call<release_store>;
    case FAULTLINE_CALL_READ_BS: return call<copy_page<false>>;
    case FAULTLINE_CALL_WRITE_BS: return call<copy_page<true>>;
    case FAULTLINE_CALL_XMMAP: return call<map_store>;
    case FAULTLINE_CALL_XMUNMAP: return call<unmap_store>;
    case FAULTLINE_CALL_SRPOLICY: return call<set_policy>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
