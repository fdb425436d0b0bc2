// A virtio-blk driver for tests, written from the specification and not from the device's headers.
// Its rings, headers and status bytes lie in the first 16 KiB of DRAM.
#pragma once

#include <cstring>
#include <functional>
#include <vector>

#include "hw/memory/physical_memory.h"

namespace faultline::test {

class VirtioDriver {
 public:
  using WriteRegister = std::function<void(uint64_t offset, uint32_t value)>;
  enum Flag : uint16_t { next = 1, device_writes = 2, indirect = 4 };
  enum Type : uint32_t { in = 0, out = 1, flush = 4, get_id = 8 };

  struct Buffer {
    PhysAddr address;
    uint32_t length;
    uint16_t flags = 0;
  };
  struct Descriptor {
    uint64_t address;
    uint32_t length;
    uint16_t flags;
    uint16_t next;
  };

  static constexpr uint16_t queue_size = 64;
  static constexpr uint8_t unanswered = 0xff;
  static constexpr PhysAddr table = dram_base;
  static constexpr PhysAddr available = dram_base + 0x1000;
  static constexpr PhysAddr used = dram_base + 0x2000;
  static constexpr PhysAddr headers = dram_base + 0x3000;

  VirtioDriver(PhysicalMemory& memory, WriteRegister write)
      : memory_(memory), write_(std::move(write)) {}

  void start(uint32_t size = queue_size, PhysAddr used_ring = used) {
    std::memset(memory_.host(table), 0, headers - table);
    next_descriptor_ = 0;
    for (const uint32_t status : {0, 1, 3}) write_(0x70, status);
    write_(0x24, 1);
    write_(0x20, 1);  // VIRTIO_F_VERSION_1.
    write_(0x70, 11);
    write_(0x38, size);
    for (const auto& [offset, area] :
         {std::pair{0x80, table}, {0x90, available}, {0xa0, used_ring}}) {
      write_(offset, static_cast<uint32_t>(area.value));
      write_(offset + 4, area.value >> 32);
    }
    write_(0x44, 1);
    write_(0x70, 15);
  }

  template <class Field>
  Field& at(PhysAddr address) {
    return *reinterpret_cast<Field*>(memory_.host(address));
  }
  Descriptor& descriptor(uint16_t index) { return at<Descriptor>(table + index * 16); }
  PhysAddr header_of(uint16_t head) const { return headers + head * 32; }
  PhysAddr status_of(uint16_t head) const { return header_of(head) + 16; }
  uint16_t next_head() const { return next_descriptor_; }

  // Each of these returns the head of its chain. Only submit() notifies the device.
  uint16_t offer_chain(const std::vector<Buffer>& chain) {
    const uint16_t head = next_descriptor_;
    for (const Buffer& buffer : chain) {
      const uint16_t index = next_descriptor_;
      next_descriptor_ = (index + 1) % queue_size;
      const uint16_t flags = buffer.flags | (&buffer == &chain.back() ? 0 : next);
      descriptor(index) = {buffer.address.value, buffer.length, flags, next_descriptor_};
    }
    uint16_t& index = at<uint16_t>(available + 2);
    at<uint16_t>(available + 4 + index++ % queue_size * 2) = head;
    return head;
  }
  uint16_t offer(uint32_t type, uint64_t sector, const std::vector<PhysRange>& data) {
    const uint16_t head = next_descriptor_;
    at<uint64_t>(header_of(head)) = type;
    at<uint64_t>(header_of(head) + 8) = sector;
    at<uint8_t>(status_of(head)) = unanswered;
    std::vector<Buffer> chain{{header_of(head), 16}};
    for (const PhysRange& range : data) {
      const uint16_t flags = type == out ? 0 : device_writes;
      chain.push_back({range.base, static_cast<uint32_t>(range.size), flags});
    }
    chain.push_back({status_of(head), 1, device_writes});
    return offer_chain(chain);
  }
  uint16_t submit(uint32_t type, uint64_t sector, const std::vector<PhysRange>& data) {
    const uint16_t head = offer(type, sector, data);
    notify();
    return head;
  }
  void notify() { write_(0x50, 0); }
  void acknowledge() { write_(0x64, 3); }

  uint8_t status(uint16_t head) { return at<uint8_t>(status_of(head)); }
  uint16_t completed() { return at<uint16_t>(used + 2); }
  uint32_t used_head(uint16_t index) { return at<uint32_t>(used + 4 + index % queue_size * 8); }
  uint32_t used_length(uint16_t index) { return at<uint32_t>(used + 8 + index % queue_size * 8); }

 private:
  PhysicalMemory& memory_;
  WriteRegister write_;
  uint16_t next_descriptor_ = 0;
};

}  // namespace faultline::test
