#include "sw/kernel/memory/store.h"

#include <algorithm>
#include <cerrno>

#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/loader.h"
#include "sw/kernel/memory/space_view.h"
#include "sw/kernel/reclaim/reclaim.h"

namespace faultline::kernel {
namespace {

// A file is charged for its whole size as it grows, so a write-back always finds a block.
constinit uint64_t promised_blocks = 0;

}  // namespace

Store::Store(Kind kind, uint64_t size, Block first_block)
    : kind_(kind),
      size_(size),
      first_block_(first_block),
      packed_pages_(first_block != no_block ? pages() : 0) {}

Store::~Store() {
  if (kind_ == Kind::file) promised_blocks -= pages() - packed_pages_;
  cut_off_from(0);
}

Page* Store::page(uint64_t index, Block home) {
  Page* page = pages_.get(index);
  if (page != nullptr) return page;
  page = make_page();
  if (page == nullptr) return nullptr;
  page->in_store = true;
  page->in_file = kind_ == Kind::file;
  page->block = block(index);
  page->home = home;
  if (pages_.set(index, page)) return page;
  let_go(*page);
  return nullptr;
}

Frame* Store::resident_frame(uint64_t index) const {
  Page* page = pages_.get(index);
  return page != nullptr ? page->frame : nullptr;
}

Block Store::block(uint64_t index) const {
  if (Page* page = pages_.get(index)) return page->block;
  return index < packed_pages_ ? first_block_ + index : no_block;
}

uint64_t Store::next_used_page(uint64_t index) const {
  return index < packed_pages_ ? index : pages_.next(index, pages());
}

template <class Copy>
int Store::access(uint64_t offset, size_t bytes, bool write, Copy copy) {
  for (size_t done = 0; done < bytes;) {
    Loader loader(current_space(), nullptr, false);
    uint64_t within = (offset + done) & (page_size - 1);
    Page* page = nullptr;
    for (Step step = Step::again; step != Step::ready;) {
      if (offset + done >= size_) return 0;
      page = this->page((offset + done) >> page_shift);
      step = page != nullptr ? loader.bring_in(*page, write, false) : Step::no_kernel_memory;
      if (step == Step::unreadable) return -EIO;
      if (step == Step::ready || step == Step::again) continue;
      loader.release();
      if (!survive_shortage(step)) return -ENOMEM;
    }
    size_t length = std::min({bytes - done, page_size - within, size_ - offset - done});
    copy(page->frame->bytes() + within, done, length);
    note_usage(*page->frame, {.referenced = true, .modified = write});
    reclaim::touched(*page->frame, write);
    done += length;
  }
  return 0;
}

int Store::read(uint64_t offset, void* to, size_t bytes) {
  return access(offset, bytes, false, [to](uint8_t* cached, size_t done, size_t length) {
    __builtin_memcpy(static_cast<uint8_t*>(to) + done, cached, length);
  });
}

int Store::write(uint64_t offset, const void* from, size_t bytes) {
  changed = true;
  return access(offset, bytes, true, [from](uint8_t* cached, size_t done, size_t length) {
    __builtin_memcpy(cached, static_cast<const uint8_t*>(from) + done, length);
  });
}

int Store::resize(uint64_t size) {
  if (size < size_) {
    // What is cut from the last page must read as zero if the file grows again.
    int error = access(size, round_up(size, page_size) - size, true,
                       [](uint8_t* cached, size_t, size_t n) { __builtin_memset(cached, 0, n); });
    if (error != 0) return error;
  }
  uint64_t packed = std::min(packed_pages_, pages_in(size));
  uint64_t promised = promised_blocks - (pages() - packed_pages_) + (pages_in(size) - packed);
  if (promised > file_pool->capacity()) return -ENOSPC;
  promised_blocks = promised;
  packed_pages_ = packed;
  size_ = size;
  changed = true;
  cut_off_from(pages());
  return 0;
}

void Store::cut_off_from(uint64_t index) {
  pages_.for_each(index, ~uint64_t{0}, [this](uint64_t key, Page& page) {
    page.cut_off = true;
    if (page.frame != nullptr) unmap_everywhere(*page.frame);
    pages_.erase(key);
    let_go(page);
  });
}

// False if a dirty page has nowhere to go.
bool Store::start_flush(uint64_t first, uint64_t end) {
  TransferBatch batch;
  bool possible = true;
  pages_.for_each(first, end, [&](uint64_t, Page& page) {
    if (page.frame == nullptr || page.frame->in_transfer() || !dirty(*page.frame)) return;
    if (can_write_back(page)) start_cleaning(*page.frame);
    if (page.block == no_block && pool_of(page).full()) possible = false;
  });
  return possible;
}

// A page is written again if its first write failed, or could not start for want of memory.
int Store::flush(uint64_t first, uint64_t end) {
  if (!start_flush(first, end)) return -EIO;
  for (uint64_t key = pages_.next(first, end); key < end; key = pages_.next(key + 1, end)) {
    while (Frame* frame = resident_frame(key)) {
      if (frame->in_transfer()) {
        wait_for_transfer(*frame);
        continue;
      }
      if (!dirty(*frame)) break;
      if (!start_flush(key, key + 1)) return -EIO;
      if (frame->in_transfer()) {
        wait_for_transfer(*frame);
        if (block(key) != no_block) break;
      } else if (!wait_for_frames()) {
        return -EIO;
      }
    }
  }
  return 0;
}

void Store::drop_idle_pages(uint64_t first, uint64_t end) {
  pages_.for_each(first, end, [](uint64_t, Page& page) {
    if (page.frame != nullptr) drop_if_idle(*page.frame);
  });
}

}  // namespace faultline::kernel
