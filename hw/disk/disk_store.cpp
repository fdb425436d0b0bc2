#include "hw/disk/disk_store.h"

#include <algorithm>

namespace faultline {

void DiskStore::load(uint64_t capacity, std::string_view head) {
  overlay(capacity, nullptr);
  write(0, {reinterpret_cast<const uint8_t*>(head.data()), head.size()});
}

void DiskStore::overlay(uint64_t capacity, Reader base) {
  capacity_ = capacity;
  base_ = std::move(base);
  blocks_.clear();
}

void DiskStore::read_base(uint64_t offset, std::span<uint8_t> bytes) const {
  const uint64_t present = base_ && offset < capacity_ ? capacity_ - offset : 0;
  const size_t length = std::min<uint64_t>(present, bytes.size());
  if (length != 0) base_(offset, bytes.first(length));
  std::ranges::fill(bytes.subspan(length), uint8_t{0});
}

void DiskStore::read(uint64_t offset, std::span<uint8_t> bytes) const {
  while (!bytes.empty()) {
    const size_t length = std::min<uint64_t>(bytes.size(), block_size - offset % block_size);
    if (const auto block = blocks_.find(offset / block_size); block != blocks_.end()) {
      std::copy_n(&block->second[offset % block_size], length, bytes.data());
    } else {
      read_base(offset, bytes.first(length));
    }
    offset += length;
    bytes = bytes.subspan(length);
  }
}

void DiskStore::write(uint64_t offset, std::span<const uint8_t> bytes) {
  while (!bytes.empty()) {
    const size_t length = std::min<uint64_t>(bytes.size(), block_size - offset % block_size);
    const auto [block, fresh] = blocks_.try_emplace(offset / block_size);
    if (fresh && base_) read_base(block->first * block_size, block->second);
    std::copy_n(bytes.data(), length, &block->second[offset % block_size]);
    offset += length;
    bytes = bytes.subspan(length);
  }
}

}  // namespace faultline
