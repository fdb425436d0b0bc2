// The bytes of the disk. It keeps only the blocks that were written, over an optional base image
// that it never changes. Reading and writing here takes no time.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <unordered_map>

namespace faultline {

class DiskStore {
 public:
  using Reader = std::function<void(uint64_t offset, std::span<uint8_t> bytes)>;

  // A disk of `capacity` bytes that starts with `head` and goes on with zeros.
  void load(uint64_t capacity, std::string_view head = {});
  // A disk of `capacity` bytes that reads from `base` wherever it has not been written.
  void overlay(uint64_t capacity, Reader base);

  // 0 until loaded: there is no disk.
  uint64_t capacity() const { return capacity_; }

  // Bytes past the capacity read as zeros.
  void read(uint64_t offset, std::span<uint8_t> bytes) const;
  void write(uint64_t offset, std::span<const uint8_t> bytes);

 private:
  static constexpr uint64_t block_size = 4096;
  using Block = std::array<uint8_t, block_size>;

  void read_base(uint64_t offset, std::span<uint8_t> bytes) const;

  uint64_t capacity_ = 0;
  Reader base_;
  std::unordered_map<uint64_t, Block> blocks_;
};

}  // namespace faultline
