// Small objects come from slabs, each of one size; the others are blocks of the buddy allocator.
#include "sw/kernel/memory/heap.h"

#include <algorithm>

#include "sw/kernel/base/console.h"
#include "sw/kernel/memory/buddy.h"

namespace faultline::kernel {
namespace {

constexpr size_t granule = 16;
constexpr size_t largest_small = 2016;

struct alignas(granule) Slab {
  struct Hole {
    Hole* next;
  };

  Link<Slab> link = {};
  Hole* holes = nullptr;
  uint32_t fresh = sizeof(Slab);  // From here on nothing has been handed out yet.
  uint32_t objects = 0;
};
using Slabs = List<Slab, &Slab::link>;

constinit Slabs slabs_with_room[largest_small / granule + 1];
constinit uint64_t bytes_in_use = 0;
constinit uint64_t frames_in_use = 0;

size_t slab_size() { return std::max<size_t>(page_size, 4096); }
unsigned order_of(size_t bytes) { return log2_ceiling(pages_in(bytes)); }
size_t small_size(size_t bytes) { return round_up(std::max(bytes, granule), granule); }
bool is_small(size_t bytes) {
  return bytes <= largest_small && (bytes < page_size || (bytes & (bytes - 1)) != 0);
}
bool is_full(const Slab& slab, size_t size) {
  return slab.holes == nullptr && slab.fresh + size > slab_size();
}

void* allocate_block(size_t bytes) {
  unsigned order = order_of(bytes);
  Frame* first = allocate_frames(order);
  if (first == nullptr) return nullptr;
  frames_in_use += 1U << order;
  return first->bytes();
}

void release_block(void* memory, size_t bytes) {
  unsigned order = order_of(bytes);
  frames_in_use -= 1U << order;
  free_frames(frame_at(physical_address(memory)), order);
}

void* allocate_small(size_t size) {
  Slabs& slabs = slabs_with_room[size / granule];
  if (slabs.empty()) {
    void* memory = allocate_block(slab_size());
    if (memory == nullptr) return nullptr;
    slabs.push_front(*new (memory) Slab);
  }
  Slab& slab = *slabs.first();
  void* object = slab.holes;
  if (object != nullptr) {
    slab.holes = slab.holes->next;
  } else {
    object = reinterpret_cast<uint8_t*>(&slab) + slab.fresh;
    slab.fresh += size;
  }
  ++slab.objects;
  if (is_full(slab, size)) slabs.remove(slab);
  return object;
}

void release_small(void* object, size_t size) {
  Slabs& slabs = slabs_with_room[size / granule];
  auto& slab =
      *reinterpret_cast<Slab*>(round_down(reinterpret_cast<uint64_t>(object), slab_size()));
  if (is_full(slab, size)) slabs.push_front(slab);
  slab.holes = new (object) Slab::Hole{slab.holes};
  // The last slab of a size stays, or one object that comes and goes would make a slab each time.
  if (--slab.objects == 0 && slabs.first() != slabs.last()) {
    slabs.remove(slab);
    release_block(&slab, slab_size());
  }
}

}  // namespace

void* allocate(size_t bytes) {
  void* memory = is_small(bytes) ? allocate_small(small_size(bytes)) : allocate_block(bytes);
  if (memory != nullptr) bytes_in_use += bytes;
  return memory;
}

void* allocate_zeroed(size_t bytes) {
  void* memory = allocate(bytes);
  return memory != nullptr ? __builtin_memset(memory, 0, bytes) : nullptr;
}

void release(void* memory, size_t bytes) {
  if (memory == nullptr) return;
  bytes_in_use -= bytes;
  if (is_small(bytes)) return release_small(memory, small_size(bytes));
  release_block(memory, bytes);
}

bool heap_is_crowded() { return frames_in_use >= (end_frame - first_frame) / 2; }

uint64_t allocated_bytes() {
  uint64_t outside_heap = end_frame - first_frame - unallocated_frames - frames_in_use;
  return bytes_in_use + (outside_heap << page_shift);
}

}  // namespace faultline::kernel

void* operator new(size_t bytes) { return faultline::kernel::allocate(bytes); }
void operator delete(void* /*memory*/) noexcept {
  faultline::kernel::panic("an object of unknown size was deleted");
}
void operator delete(void* memory, size_t bytes) noexcept {
  faultline::kernel::release(memory, bytes);
}
