// The frame table: a Frame for each page of DRAM, with the way back to the page that it holds and
// to every address at which that page is mapped. All zeros is a free frame, so the table needs no
// initialisation.
#pragma once

#include "sw/kernel/base/list.h"
#include "sw/kernel/base/types.h"
#include "sw/kernel/reclaim/records.h"
#include "sw/kernel/tables/page_table.h"

namespace faultline::kernel {

class AddressSpace;
struct Page;
struct Transfer;

// clang-format off
enum class FrameState : uint8_t {
  free,      // -> kernel: allocated.
  kernel,    // -> free. -> reading, paged: given to a page that is on disk, or that is new.
  reading,   // -> paged, locked: the read is over. -> free: it failed.
  paged,     // -> locked: mlock. -> cleaning, evicting: it is dirty. -> free: it is clean or gone.
  locked,    // -> paged: the last lock is gone. -> cleaning: msync.
  cleaning,  // -> paged, locked: the write is over. Meanwhile it is mapped read-only.
  evicting,  // -> free: the write is over. -> paged: it failed. Meanwhile it is not mapped.
};
// clang-format on

// One page-table entry that maps a frame.
struct FrameMapping {
  AddressSpace* space = nullptr;
  VirtAddr address;
  FrameMapping* next = nullptr;
  bool locks = false;
};

struct Frame {
  reclaim::FrameRecord record;  // First, so that the way from a record to its frame is a cast.
  Page* page;
  FrameMapping mapping;  // The first of them; its `space` is null if there is none.
  Link<Frame> free_link;
  Transfer* transfer;  // While it is in transfer.
  uint32_t number;     // Its physical address over the page size; set when it is first allocated.
  uint32_t pins;       // Threads and transfers that need the frame to stay.
  uint32_t locks;      // Mappings in locked regions.
  FrameState state;
  uint8_t free_order;  // 1 + the order of the free block that starts here, or 0.
  Usage usage;         // R and M that are in no page table: gathered, or the kernel's own accesses.
  bool dirty;          // M has been seen since the page was last read or written.
  bool huge;           // Mapped as part of a superpage.
  bool code;           // Instruction fetch has been made to see what it holds.

  PhysAddr address() const { return PhysAddr::of_page(number); }
  uint8_t* bytes() const { return pointer_to(address()); }
  bool mapped() const { return mapping.space != nullptr; }
  bool in_transfer() const {
    return state == FrameState::reading || state == FrameState::cleaning ||
           state == FrameState::evicting;
  }
};

// Indexed by frame number, from first_frame up to end_frame.
inline constinit Frame* frame_table = nullptr;
inline constinit uint64_t first_frame = 0;
inline constinit uint64_t end_frame = 0;

inline Frame& frame_at(PhysAddr address) { return frame_table[address.page_number()]; }

}  // namespace faultline::kernel
