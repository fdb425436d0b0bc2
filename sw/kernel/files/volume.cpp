#include "sw/kernel/files/volume.h"

#include <algorithm>
#include <span>

#include "sw/kernel/base/console.h"
#include "sw/kernel/disk/disk.h"
#include "sw/kernel/memory/block_pool.h"
#include "sw/kernel/memory/pager.h"

namespace faultline::kernel {
namespace {

using namespace disk_format;

// Without the kernel's own records nothing else counts, so they get more attempts than a page does.
bool transfer_record(uint64_t offset, void* memory, uint32_t size, bool write) {
  constexpr int attempts = 16;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    if (disk::transfer(offset, memory, size, write)) return true;
  }
  return false;
}

void start_pool(BlockPool& pool, const char* name, Area area) {
  pool.start(name, area.start >> page_shift, area.size >> page_shift);
}

class OutputWriter {
 public:
  explicit OutputWriter(Area area) : area_(area), offset_(area.start + sector_size) {}

  void add_file(const Node& node) {
    Store& store = *node.store;
    Text path;
    while (!node.add_path_to(path) && recover_memory()) path.clear();
    if (store.flush() != 0) {
      log("the output file ", path.view(), " is lost: the disk cannot write it");
      complete_ = false;
      return;
    }
    add(OutputEntry{store.size()});
    for (char letter : path) add(letter);
    add('\0');
    add_extents(store);
    ++files_;
  }

  bool finish() {
    if (files_ == 0) return complete_;
    write_buffer();
    new (buffer_) OutputHeader{magic, files_};
    if (written_ && transfer_record(area_.start, buffer_, sector_size, true)) return complete_;
    log("the output files are lost: the disk cannot write their list");
    return false;
  }

 private:
  void add_extents(const Store& store) {
    Extent run;
    for (uint64_t index = store.next_used_page(0); index < store.pages();
         index = store.next_used_page(index + 1)) {
      Extent page{index << page_shift, {uint64_t{store.block(index)} << page_shift, page_size}};
      if (page.data.start == 0) continue;
      if (run.offset + run.data.size == page.offset &&
          run.data.start + run.data.size == page.data.start) {
        run.data.size += page_size;
        continue;
      }
      if (run.data.size != 0) add(run);
      run = page;
    }
    if (run.data.size != 0) add(run);
    add(Extent{});
  }

  template <class Record>
  void add(const Record& record) {
    for (uint8_t byte : std::span(reinterpret_cast<const uint8_t*>(&record), sizeof record)) {
      buffer_[filled_++] = byte;
      if (filled_ == sizeof buffer_) write_buffer();
    }
  }

  void write_buffer() {
    written_ = written_ && offset_ + sizeof buffer_ <= area_.start + area_.size &&
               transfer_record(offset_, buffer_, sizeof buffer_, true);
    offset_ += sizeof buffer_;
    filled_ = 0;
  }

  Area area_;
  uint64_t offset_;
  alignas(8) uint8_t buffer_[4096] = {};
  size_t filled_ = 0;
  uint64_t files_ = 0;
  bool written_ = true;
  bool complete_ = true;
};

}  // namespace

Volume::Volume() {
  read_catalog();
  start_pool(*swap_pool, "swap", header_.swap);
  start_pool(*file_pool, "the space for files", header_.file_space);
  bool fits = start_tree();
  for (uint32_t i = 0; fits && i < header_.files; ++i) {
    Area data = take<FileEntry>().data;
    fits = add_packed_file(take_text(),
                           new Store(Store::Kind::file, data.size, data.start >> page_shift));
  }
  if (!fits) stop("dram.size is too small for the names of the guest's files");
}

Volume::~Volume() {
  end_tree();
  release(catalog_, capacity_);
}

// One request is enough for a catalog of the usual size.
void Volume::read_catalog() {
  for (size_t wanted = 4096; wanted > capacity_;) {
    release(catalog_, capacity_);
    capacity_ = wanted;
    catalog_ = static_cast<char*>(allocate(capacity_));
    if (catalog_ == nullptr) stop("dram.size is too small for the disk's catalog");
    if (!transfer_record(0, catalog_, capacity_, false)) stop("the disk's catalog is unreadable");
    position_ = 0;
    header_ = take<Header>();
    if (header_.magic != magic) stop("the disk was not packed by Faultline");
    if (header_.version > version) {
      stop(Line("the disk has format ", header_.version, ", and this kernel reads ", version)
               .text());
    }
    wanted = round_up(header_.catalog_size, sector_size);
  }
}

template <class Record>
Record Volume::take() {
  Record record;
  __builtin_memcpy(&record, catalog_ + position_, sizeof record);
  position_ += sizeof record;
  return record;
}

std::string_view Volume::take_text() {
  std::string_view text(catalog_ + position_);
  position_ += text.size() + 1;
  return text;
}

bool Volume::next_launch(Launch& launch) {
  if (launches_taken_++ >= header_.launches) return false;
  launch.entry = take<LaunchEntry>();
  launch.program = take_text();
  launch.input = take_text();
  size_t first = position_;
  for (uint32_t i = 0; i < launch.entry.arguments + launch.entry.variables; ++i) take_text();
  launch.command = {
      {catalog_ + first, position_ - first}, launch.entry.arguments, launch.entry.variables};
  return true;
}

bool Volume::save_outputs() const {
  const Node* node = &root_folder();
  auto is_output = [&] { return node->store && node->store->changed; };
  while (node != nullptr && !is_output()) node = next_in_tree(*node);
  if (node == nullptr) return true;

  OutputWriter writer(header_.output);
  for (; node != nullptr; node = next_in_tree(*node)) {
    if (is_output()) writer.add_file(*node);
  }
  return writer.finish();
}

}  // namespace faultline::kernel
