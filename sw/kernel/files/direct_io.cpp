// O_DIRECT: DMA between a file's blocks and a program's own frames, which are pinned meanwhile.
#include <algorithm>
#include <span>

#include "sw/abi/disk_format.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/files/file.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/residence.h"
#include "sw/kernel/memory/user_memory.h"

namespace faultline::kernel {
namespace {

// A piece lies in one frame and one block.
class DirectTransfer {
 public:
  static constexpr size_t most_pieces = 32;

  DirectTransfer(VirtAddr buffer, bool write) : buffer_(buffer), write_(write) {}

  // Brings in what fits of the buffer without pinning it, and its first page last.
  bool prepare(size_t size) const {
    uint64_t pages = std::min({pages_in(buffer_.page_offset() + size), most_pieces,
                               std::max<uint64_t>(budget.limit / 4, 1)});
    while (--pages > 0) reach_user_byte(buffer_.page_start() + pages * page_size, access());
    return reach_user_byte(buffer_, access()) != nullptr;
  }

  // Adds the buffer's next `size` bytes, at most a page; all or nothing.
  bool add(uint64_t disk_offset, size_t size) {
    VirtAddr address = buffer_ + size_;
    size_t first = std::min(size, page_size - address.page_offset());
    uint8_t* parts[] = {reach(address), reach(address + (first < size ? first : 0))};
    if (parts[0] == nullptr || parts[1] == nullptr || count_ + 2 > most_pieces) return false;
    add_piece(disk_offset, parts[0], first);
    if (first < size) add_piece(disk_offset + first, parts[1], size - first);
    size_ += size;
    return true;
  }

  size_t size() const { return size_; }

  // False if any piece failed.
  bool run() {
    {
      TransferBatch batch;
      for (Piece& piece : std::span(pieces_, count_)) {
        if (settings.pin_io) pin(frame_at(piece.memory));
        disk::submit(piece);
      }
    }
    for (pending_ = count_; pending_ != 0;) over_.wait();
    for (Piece& piece : std::span(pieces_, settings.pin_io ? count_ : 0)) {
      note_usage(frame_at(piece.memory), {.referenced = true, .modified = !write_});
      unpin(frame_at(piece.memory));
    }
    return succeeded_;
  }

 private:
  struct Piece : disk::Request {
    DirectTransfer* owner = nullptr;
  };

  Access access() const { return write_ ? Access::load : Access::store; }

  // The memory of a direct segment has no page to pin.
  uint8_t* reach(VirtAddr address) const {
    uint8_t* byte = reach_mapped_user_byte(address, access());
    bool paged = byte != nullptr && frame_at(physical_address(byte)).state != FrameState::kernel;
    return paged ? byte : nullptr;
  }

  void add_piece(uint64_t disk_offset, uint8_t* memory, size_t size) {
    Piece& piece = pieces_[count_++];
    piece = {{disk_offset, physical_address(memory), static_cast<uint32_t>(size), write_}, this};
    piece.finished = [](disk::Request& request, bool succeeded) {
      DirectTransfer& owner = *static_cast<Piece&>(request).owner;
      owner.succeeded_ &= succeeded;
      if (--owner.pending_ == 0) owner.over_.wake_all();
    };
  }

  VirtAddr buffer_;
  bool write_;
  Piece pieces_[most_pieces];
  size_t count_ = 0;
  size_t size_ = 0;
  size_t pending_ = 0;
  bool succeeded_ = true;
  WaitQueue over_;
};

bool disk_is_current(const Store& store, uint64_t index) {
  Frame* frame = store.resident_frame(index);
  return store.block(index) != no_block &&
         (frame == nullptr || (!frame->in_transfer() && !dirty(*frame)));
}

int64_t read_directly(Store& store, uint64_t offset, VirtAddr buffer, size_t size) {
  DirectTransfer transfer(buffer, false);
  if (!transfer.prepare(size)) return -EFAULT;
  size = round_down(size, disk_format::sector_size);
  while (transfer.size() < size) {
    uint64_t at = offset + transfer.size();
    uint64_t within = at & (page_size - 1);
    if (!disk_is_current(store, at >> page_shift)) break;
    uint64_t place = (uint64_t{store.block(at >> page_shift)} << page_shift) + within;
    if (!transfer.add(place, std::min(size - transfer.size(), page_size - within))) break;
  }
  if (!transfer.run()) return -EIO;
  count(Counter::direct_bytes, transfer.size());
  return static_cast<int64_t>(transfer.size());
}

// Gives a page the block that has just been written, unless the cache has it meanwhile.
bool install(Store& store, uint64_t index, Block block) {
  uint64_t end = (index + 1) << page_shift;
  store.drop_idle_pages(index, index + 1);
  Page* page = end <= store.size() || store.resize(end) == 0 ? store.page(index) : nullptr;
  if (page == nullptr || page->frame != nullptr) return false;
  file_pool->release(std::exchange(page->block, block));
  store.changed = true;
  return true;
}

// Whole pages go to new blocks, so that a failure loses nothing and nobody reads half of one.
int64_t write_directly(Store& store, uint64_t offset, VirtAddr buffer, size_t size) {
  if ((offset & (page_size - 1)) != 0 || size < page_size) return 0;
  DirectTransfer transfer(buffer, true);
  if (!transfer.prepare(size)) return -EFAULT;
  Block blocks[DirectTransfer::most_pieces];
  size_t pages = 0;
  for (; pages < size >> page_shift; ++pages) {
    Block block = file_pool->allocate();
    if (block == no_block || !transfer.add(uint64_t{block} << page_shift, page_size)) {
      file_pool->release(block);
      break;
    }
    blocks[pages] = block;
  }
  bool succeeded = transfer.run();
  size_t kept = 0;
  while (succeeded && kept < pages && install(store, (offset >> page_shift) + kept, blocks[kept])) {
    ++kept;
  }
  for (size_t i = kept; i < pages; ++i) file_pool->release(blocks[i]);
  count(Counter::direct_bytes, kept << page_shift);
  return static_cast<int64_t>(kept << page_shift);
}

}  // namespace

int64_t transfer_directly(Store& store, uint64_t offset, VirtAddr buffer, size_t size, bool write) {
  if ((offset | buffer.value) % disk_format::sector_size != 0) return 0;
  return (write ? write_directly : read_directly)(store, offset, buffer, size);
}

}  // namespace faultline::kernel
