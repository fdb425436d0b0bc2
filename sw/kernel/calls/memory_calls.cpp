// brk, mmap, and the calls that change or examine a range of memory.
#include <sys/mman.h>

#include <algorithm>

#include "sw/kernel/base/settings.h"
#include "sw/kernel/calls/call.h"
#include "sw/kernel/memory/residence.h"

namespace faultline::kernel {
namespace {

constexpr int all_protections = PROT_READ | PROT_WRITE | PROT_EXEC;

AddressSpace& space() { return *current_space(); }

Protection protection_from(int bits) {
  if ((bits & PROT_WRITE) != 0) bits |= PROT_READ;
  return {static_cast<uint8_t>(bits & all_protections)};
}

// The pages of a call's address and length.
struct Range {
  Range(VirtAddr address, uint64_t length)
      : begin(address),
        end(address + round_up(length, page_size)),
        aligned(address.page_offset() == 0),
        valid(AddressSpace::valid_range(address, length)) {}

  // 0 if it is aligned and has no hole.
  int check() const {
    if (!aligned) return -EINVAL;
    return valid && space().mapped_until(begin, end) == end ? 0 : -ENOMEM;
  }
  template <class Predicate>
  bool any_region(Predicate predicate) const {
    return begin != end && std::ranges::any_of(space().overlapping(begin, end), predicate);
  }
  template <class Change>
  int alter(Change change) const {
    return begin == end || space().alter(begin, end, change) ? 0 : -ENOMEM;
  }
  bool populate_for(Access purpose) const { return resolved(populate(begin, end, purpose)); }

  VirtAddr begin;
  VirtAddr end;
  bool aligned;
  bool valid;
};

bool is_free(VirtAddr begin, uint64_t size) {
  return begin >= AddressSpace::lowest_address && AddressSpace::valid_range(begin, size) &&
         space().overlapping(begin, begin + size).empty();
}

// Programs that were written for 4 KiB pages get at least that alignment.
VirtAddr find_place(uint64_t size) {
  uint64_t huge = page_size << tables::superpage_order();
  bool may_be_huge = settings.huge_pages != HugePages::never && size >= huge;
  VirtAddr place = may_be_huge ? space().find_free(size, huge) : VirtAddr{};
  return place.value != 0 ? place : space().find_free(size, std::max<uint64_t>(page_size, 4096));
}

bool may_lock(uint64_t bytes) { return locked_frames + pages_in(bytes) <= most_locked_frames; }

// How much of a range lies in the regions for which `counts` holds.
template <class Counts>
uint64_t bytes_in(VirtAddr begin, VirtAddr end, Counts counts) {
  uint64_t bytes = 0;
  for (const Region& region : space().overlapping(begin, end)) {
    if (counts(region)) bytes += std::min(end, region.end) - std::max(begin, region.begin);
  }
  return bytes;
}

bool is_any(const Region& /*region*/) { return true; }
bool is_lockable(const Region& region) { return !region.locked && region.protection.bits != 0; }
bool may_be_data(const Region& region) { return !region.shared && region.role != Role::stack; }
bool is_data(const Region& region) {
  return may_be_data(region) && region.protection.allows(Access::store);
}

// Whether a limit on the regions for which `counts` holds allows `bytes` of them in a range.
template <class Counts>
bool within_limit(unsigned resource, Counts counts, VirtAddr begin, VirtAddr end, uint64_t bytes) {
  if (limit_on(resource) == RLIM_INFINITY) return true;
  uint64_t before = bytes_in(begin, end, counts);
  return bytes <= before ||
         bytes_in({}, tables::user_limit(), counts) + (bytes - before) <= limit_on(resource);
}

// Whether the process may have `region` in place of what is there.
bool within_limits(const Region& region) {
  uint64_t data = is_data(region) ? region.size() : 0;
  return within_limit(RLIMIT_AS, is_any, region.begin, region.end, region.size()) &&
         within_limit(RLIMIT_DATA, is_data, region.begin, region.end, data);
}

bool may_make_writable(const Range& range) {
  uint64_t data = bytes_in(range.begin, range.end, may_be_data);
  return within_limit(RLIMIT_DATA, is_data, range.begin, range.end, data);
}

int64_t brk(VirtAddr wanted) {
  VirtAddr old = space().heap_end;
  auto refused = static_cast<int64_t>(old.value);
  if (wanted < space().heap_start || wanted > AddressSpace::stack_bottom()) return refused;
  Region growth{old.page_end(), wanted.page_end(), protection_from(PROT_WRITE)};
  growth.role = Role::heap;
  growth.locked = space().locks_future;
  if (growth.begin < growth.end) {
    if (!is_free(growth.begin, growth.size()) || !within_limits(growth)) return refused;
    if ((growth.locked && !may_lock(growth.size())) || !space().map(growth)) return refused;
  } else if (growth.end < growth.begin && !space().unmap(growth.end, growth.begin)) {
    return refused;
  }
  space().heap_end = wanted;
  if (growth.locked) populate(growth.begin, growth.end);
  // The rest of a last page that stays must read as zero when the heap grows again.
  Page* last = wanted < old ? space().page_at(wanted) : nullptr;
  if (last != nullptr) static_cast<void>(zero_user_bytes(wanted, wanted.page_end() - wanted));
  return static_cast<int64_t>(wanted.value);
}

int choose_store(Region& region, uint64_t size, int flags, int descriptor, uint64_t offset) {
  if ((flags & MAP_ANONYMOUS) == 0) {
    Ref<File> file = descriptors().file(descriptor);
    if (!file) return -EBADF;
    region.may_write = !region.shared || file->writable();
    if (!file->readable() || (region.protection.allows(Access::store) && !region.may_write)) {
      return -EACCES;
    }
    if (!file->node || file->node->kind != Node::Kind::zero) {
      if (file->store() == nullptr) return -ENODEV;
      if (offset > INT64_MAX - size) return -EOVERFLOW;
      region.store = file->store();
      region.first_index = offset >> page_shift;
      region.store->changed |= region.shared && region.may_write;
      return 0;
    }
  }
  if (region.shared) region.store = new Store(Store::Kind::shared_memory, size);
  return region.shared && !region.store ? -ENOMEM : 0;
}

int choose_address(Region& region, VirtAddr address, uint64_t size, int flags) {
  if ((flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) != 0) {
    if (address.page_offset() != 0) return -EINVAL;
    if (!AddressSpace::valid_range(address, size)) return -ENOMEM;
    if (address < AddressSpace::lowest_address) return -EPERM;
    if ((flags & MAP_FIXED_NOREPLACE) != 0 && !is_free(address, size)) return -EEXIST;
  } else {
    address = is_free(address.page_end(), size) ? address.page_end() : find_place(size);
    if (address.value == 0) return -ENOMEM;
  }
  region.begin = address;
  region.end = address + size;
  return 0;
}

int64_t mmap(VirtAddr address, uint64_t length, int protection, int flags, int descriptor,
             uint64_t offset) {
  int type = flags & MAP_TYPE;
  if (length == 0 || (offset & (page_size - 1)) != 0) return -EINVAL;
  if (!AddressSpace::valid_range({}, length) || (flags & MAP_HUGETLB) != 0) return -ENOMEM;
  if (type != MAP_PRIVATE && type != MAP_SHARED && type != MAP_SHARED_VALIDATE) return -EINVAL;
  uint64_t size = round_up(length, page_size);
  Region region{{}, {}, protection_from(protection)};
  region.shared = type != MAP_PRIVATE;
  region.locked = (flags & MAP_LOCKED) != 0 || space().locks_future;
  if (int error = choose_store(region, size, flags, descriptor, offset)) return error;
  if (int error = choose_address(region, address, size, flags)) return error;
  if (region.locked && protection != PROT_NONE && !may_lock(size)) return -EAGAIN;
  if (!within_limits(region)) return -ENOMEM;

  bool may_be_direct = settings.mmu.segment_pool != 0 && !region.store &&
                       region.protection == protection_from(PROT_WRITE);
  if (!(may_be_direct ? space().map_directly(region) : space().map(region))) return -ENOMEM;
  if (region.locked || (flags & MAP_POPULATE) != 0) populate(region.begin, region.end);
  return static_cast<int64_t>(region.begin.value);
}

int munmap(VirtAddr address, uint64_t length) {
  Range range(address, length);
  if (!range.aligned || !range.valid || length == 0) return -EINVAL;
  return space().unmap(range.begin, range.end) ? 0 : -ENOMEM;
}

int mprotect(VirtAddr address, uint64_t length, int bits) {
  Range range(address, length);
  if (!range.aligned || (bits & ~(all_protections | PROT_GROWSDOWN)) != 0) return -EINVAL;
  if (length == 0) return 0;
  if (!range.valid) return -ENOMEM;
  // As in Linux, what lies before a hole is changed all the same.
  VirtAddr end = std::exchange(range.end, space().mapped_until(range.begin, range.end));
  if ((bits & PROT_WRITE) != 0) {
    if (range.any_region([](const Region& region) { return !region.may_write; })) return -EACCES;
    if (!may_make_writable(range)) return -ENOMEM;
  }
  int error = range.alter([bits](Region& region) {
    region.protection = protection_from(region.stays_executable ? bits | PROT_EXEC : bits);
  });
  if (error != 0 || range.end != end) return -ENOMEM;
  for (VirtAddr at = range.begin; const Region* region = space().find(at);) {
    VirtAddr from = std::exchange(at, std::min(region->end, end));
    if (region->locked) populate(from, at);
    if (at == end) break;
  }
  return 0;
}

// Whether a range is what a program would take for part of one mapping.
bool is_one_mapping(const Range& range) {
  if (range.check() != 0) return false;
  std::span<Region> regions = space().overlapping(range.begin, range.end);
  return std::ranges::adjacent_find(regions, [](const Region& region, const Region& next) {
           return !region.continued_by(next);
         }) == regions.end();
}

// What would follow `end` if the mapping that ends there went on, but placed at `at`.
Region continuation(VirtAddr end, VirtAddr at, uint64_t size) {
  Region more = *space().find(end - 1);
  more.first_index = more.index_of(end);
  more.begin = at;
  more.end = at + size;
  more.segment = {};
  more.home = no_block;
  return more;
}

int64_t mremap(VirtAddr address, uint64_t old_length, uint64_t new_length, int flags, VirtAddr to) {
  bool fixed = (flags & MREMAP_FIXED) != 0;
  bool may_move = (flags & MREMAP_MAYMOVE) != 0;
  Range old(address, old_length);
  if ((flags & ~(MREMAP_FIXED | MREMAP_MAYMOVE)) != 0 || (fixed && !may_move)) return -EINVAL;
  if (!old.aligned || old_length == 0 || new_length == 0) return -EINVAL;
  if (!AddressSpace::valid_range({}, new_length)) return -ENOMEM;
  uint64_t size = round_up(new_length, page_size);
  Range kept(address, std::min(old_length, size));
  if (!old.valid || !is_one_mapping(kept)) return -EFAULT;
  uint64_t growth = size - (kept.end - kept.begin);
  if (space().find(address)->locked && !may_lock(growth)) return -EAGAIN;

  if (fixed) {
    Range target(to, size);
    if (!target.aligned || !target.valid || to < AddressSpace::lowest_address) return -EINVAL;
    if (target.begin < old.end && old.begin < target.end) return -EINVAL;
    if (!space().unmap(target.begin, target.end)) return -ENOMEM;
  } else if (growth == 0 || is_free(old.end, growth)) {
    to = address;
  } else if (to = may_move ? find_place(size) : VirtAddr{}; to.value == 0) {
    return -ENOMEM;
  }

  if (kept.end < old.end && !space().unmap(kept.end, old.end)) return -ENOMEM;
  Region more = continuation(kept.end, to + (size - growth), growth);
  if (growth != 0 && !(within_limits(more) && space().map(more))) return -ENOMEM;
  if (to != address && !space().move(kept.begin, kept.end, to)) {
    if (growth != 0) static_cast<void>(space().unmap(more.begin, more.end));
    return -ENOMEM;
  }
  if (more.locked) populate(more.begin, more.end);
  return static_cast<int64_t>(to.value);
}

int msync(VirtAddr address, uint64_t length, int flags) {
  Range range(address, length);
  if ((flags & ~(MS_ASYNC | MS_SYNC | MS_INVALIDATE)) != 0) return -EINVAL;
  if ((flags & MS_ASYNC) != 0 && (flags & MS_SYNC) != 0) return -EINVAL;
  if (int error = range.check()) return error;
  if ((flags & MS_INVALIDATE) != 0 && range.any_region(&Region::locked)) return -EBUSY;
  for (VirtAddr at = range.begin; (flags & MS_SYNC) != 0 && at < range.end;) {
    const Region* region = space().find(at);
    if (region == nullptr) return -ENOMEM;
    VirtAddr from = std::exchange(at, std::min(region->end, range.end));
    if (!region->shared || region->store->kind() == Store::Kind::shared_memory) continue;
    Ref<Store> store = region->store;
    if (int error = store->flush(region->index_of(from), region->index_of(at))) return error;
  }
  return 0;
}

void page_out(const Range& range) {
  for (VirtAddr at = space().next_page(range.begin, range.end); at < range.end;
       at = space().next_page(at + page_size, range.end)) {
    Frame* frame = space().page_at(at)->frame;
    if (frame != nullptr && frame->state == FrameState::paged && evictable(*frame)) evict(*frame);
  }
}

int madvise(VirtAddr address, uint64_t length, int advice) {
  Range range(address, length);
  bool known = (advice >= MADV_NORMAL && advice <= MADV_DONTNEED) || advice == MADV_FREE ||
               advice == MADV_DONTFORK || advice == MADV_DOFORK ||
               (advice >= MADV_HUGEPAGE && advice <= MADV_DODUMP) ||
               (advice >= MADV_COLD && advice <= MADV_POPULATE_WRITE);
  if (!known) return -EINVAL;
  if (int error = range.check()) return error;
  bool drops = advice == MADV_DONTNEED || advice == MADV_FREE || advice == MADV_PAGEOUT;
  if (drops && range.any_region(&Region::locked)) return -EINVAL;
  switch (advice) {
    case MADV_FREE:
      if (range.any_region([](const Region& region) { return !!region.store; })) return -EINVAL;
      [[fallthrough]];
    case MADV_DONTNEED: return length == 0 || space().discard(range.begin, range.end) ? 0 : -ENOMEM;
    case MADV_PAGEOUT: page_out(range); return 0;
    case MADV_POPULATE_READ: return range.populate_for(Access::load) ? 0 : -EFAULT;
    case MADV_POPULATE_WRITE: return range.populate_for(Access::store) ? 0 : -EFAULT;
    case MADV_DONTFORK:
    case MADV_DOFORK: return range.alter([=](Region& r) { r.inherited = advice == MADV_DOFORK; });
    case MADV_HUGEPAGE:
    case MADV_NOHUGEPAGE:
      return range.alter([=](Region& region) {
        region.huge_advice = advice == MADV_HUGEPAGE ? HugeAdvice::wanted : HugeAdvice::unwanted;
      });
    default: return 0;
  }
}

int mincore(VirtAddr address, uint64_t length, VirtAddr vector) {
  Range range(address, length);
  if (int error = range.check()) return error;
  for (VirtAddr at = range.begin; at < range.end;) {
    uint8_t resident[512];
    size_t count = 0;
    for (; count < sizeof resident && at < range.end; at += page_size) {
      const Region* region = space().find(at);
      resident[count++] = (region && region->direct()) || resident_frame(space(), at) != nullptr;
    }
    if (!copy_to_user(vector, resident, count)) return -EFAULT;
    vector += count;
  }
  return 0;
}

int set_locked(const Range& range, bool locked, bool at_once) {
  if (locked && !may_lock(bytes_in(range.begin, range.end, is_lockable))) return -ENOMEM;
  if (int error = range.alter([=](Region& region) { region.locked = locked; })) return error;
  return !at_once || range.populate_for(Access::store) ? 0 : -ENOMEM;
}

int lock_range(VirtAddr address, uint64_t length, bool locked, bool at_once) {
  if (!AddressSpace::valid_range(address, length)) return -ENOMEM;
  Range range(address.page_start(), length + address.page_offset());
  int error = range.check();
  return error != 0 ? error : set_locked(range, locked, at_once);
}

int mlock2(VirtAddr address, uint64_t length, unsigned flags) {
  return (flags & ~MLOCK_ONFAULT) != 0 ? -EINVAL : lock_range(address, length, true, flags == 0);
}
int mlock(VirtAddr address, uint64_t length) { return mlock2(address, length, 0); }
int munlock(VirtAddr address, uint64_t length) { return lock_range(address, length, false, false); }

Range everything() { return {{}, tables::user_limit().value}; }

int mlockall(int flags) {
  if ((flags & ~(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT)) != 0) return -EINVAL;
  if ((flags & (MCL_CURRENT | MCL_FUTURE)) == 0) return -EINVAL;
  bool at_once = (flags & MCL_ONFAULT) == 0;
  int error = (flags & MCL_CURRENT) != 0 ? set_locked(everything(), true, at_once) : 0;
  if (error == 0) space().locks_future = (flags & MCL_FUTURE) != 0;
  return error;
}

int munlockall() {
  space().locks_future = false;
  return set_locked(everything(), false, false);
}

}  // namespace

Call memory_call(uint64_t number) {
  switch (number) {
    case SYS_brk: return call<brk>;
    case SYS_mmap: return call<mmap>;
    case SYS_munmap: return call<munmap>;
    case SYS_mprotect: return call<mprotect>;
    case SYS_mremap: return call<mremap>;
    case SYS_msync: return call<msync>;
    case SYS_madvise: return call<madvise>;
    case SYS_mincore: return call<mincore>;
    case SYS_mlock: return call<mlock>;
    case SYS_mlock2: return call<mlock2>;
    case SYS_munlock: return call<munlock>;
    case SYS_mlockall: return call<mlockall>;
    case SYS_munlockall: return call<munlockall>;
    default: return nullptr;
  }
}

}  // namespace faultline::kernel
