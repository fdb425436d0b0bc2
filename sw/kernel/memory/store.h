// A run of pages that exists apart from any address space: a file, whose resident pages are the
// page cache, or shared anonymous memory, which is kept in swap.
#pragma once

#include "sw/kernel/base/ref.h"
#include "sw/kernel/base/sparse_array.h"
#include "sw/kernel/base/vector.h"
#include "sw/kernel/memory/page.h"

namespace faultline::kernel {

class Store : public Counted {
 public:
  enum class Kind : uint8_t {
    file,
    shared_memory,
    backing_store,  // Shared memory whose dirty pages are written back when a mapping of it ends.
  };

  // A file that the host has packed lies in one piece from `first_block` on.
  Store(Kind kind, uint64_t size, Block first_block = no_block);
  ~Store();

  Kind kind() const { return kind_; }
  uint64_t size() const { return size_; }
  uint64_t pages() const { return pages_in(size_); }

  // Null if there is no memory for its record.
  Page* page(uint64_t index, Block home = no_block);
  Frame* resident_frame(uint64_t index) const;
  Block block(uint64_t index) const;
  // The first page from `index` on that may have a block, or pages().
  uint64_t next_used_page(uint64_t index) const;

  // These return 0 or a negative errno, and may sleep. They stop at the store's end.
  int read(uint64_t offset, void* to, size_t bytes);
  int write(uint64_t offset, const void* from, size_t bytes);
  int resize(uint64_t size);
  // Writes the dirty pages in [first, end) back, and waits for them.
  int flush(uint64_t first = 0, uint64_t end = ~uint64_t{0});
  void drop_idle_pages(uint64_t first, uint64_t end);

  bool changed = false;  // It is one of the run's outputs.
  uint64_t inode = 0;
  Text path;  // For a process's map.

 private:
  template <class Copy>
  int access(uint64_t offset, size_t bytes, bool write, Copy copy);
  void cut_off_from(uint64_t index);
  bool start_flush(uint64_t first, uint64_t end);

  Kind kind_;
  uint64_t size_;
  Block first_block_;
  uint64_t packed_pages_;
  SparseArray<Page> pages_;
};

}  // namespace faultline::kernel
