#include "hw/disk/virtqueue.h"

#include <fmt/core.h>

#include <bit>

namespace faultline {
namespace {

static_assert(std::endian::native == std::endian::little, "rings are read as host structures");

struct Descriptor {
  enum Flag : uint16_t { has_next = 1, device_writes = 2, indirect = 4 };

  uint64_t addr;
  uint32_t len;
  uint16_t flags;
  uint16_t next;
};

struct UsedElement {
  uint32_t id;
  uint32_t len;
};

// Both rings start with 16 bits of flags and a 16-bit index.
constexpr uint64_t index_offset = 2;
constexpr uint64_t ring_offset = 4;
constexpr uint16_t no_interrupt = 1;

}  // namespace

template <class Field>
Field Virtqueue::load(PhysAddr address) {
  Field field{};
  read(address, {reinterpret_cast<uint8_t*>(&field), sizeof field});
  return field;
}

template <class Field>
void Virtqueue::store(PhysAddr address, Field field) {
  write(address, {reinterpret_cast<uint8_t*>(&field), sizeof field});
}

void Virtqueue::move(const DmaTransfer& transfer) {
  if (window_.contains(transfer.address, transfer.bytes.size()) && port_.transfer(transfer)) return;
  throw MalformedQueue(fmt::format("a ring, header or status byte at {:#x} is outside DRAM",
                                   transfer.address.value));
}

void Virtqueue::check_layout() const {
  if (!std::has_single_bit(layout_.size) || layout_.size > max_size) {
    throw MalformedQueue(fmt::format("the queue's size, {}, is not a power of two up to {}",
                                     layout_.size, max_size));
  }
  if (!window_.contains(layout_.descriptors, sizeof(Descriptor) * layout_.size) ||
      !window_.contains(layout_.available, ring_offset + sizeof(uint16_t) * layout_.size) ||
      !window_.contains(layout_.used, ring_offset + sizeof(UsedElement) * layout_.size)) {
    throw MalformedQueue("the descriptor table or a ring is outside DRAM");
  }
}

void Virtqueue::refresh() {
  check_layout();
  available_end_ = load<uint16_t>(layout_.available + index_offset);
  const uint16_t taken = next_available_ - next_used_;
  const uint16_t offered = available_end_ - next_used_;
  if (offered < taken || offered > layout_.size) {
    throw MalformedQueue(
        fmt::format("the available index, {}, went back or overran the queue", available_end_));
  }
}

bool Virtqueue::pop(DescriptorChain& chain) {
  if (next_available_ == available_end_) return false;
  const uint64_t slot = next_available_++ & (layout_.size - 1);
  chain.head = load<uint16_t>(layout_.available + ring_offset + slot * sizeof(uint16_t));
  chain.readable.clear();
  chain.writable.clear();
  follow(chain);
  return true;
}

void Virtqueue::follow(DescriptorChain& chain) {
  uint16_t index = chain.head;
  uint64_t bytes = 0;
  for (uint32_t length = 0; length < layout_.size; ++length) {
    if (index >= layout_.size) {
      throw MalformedQueue(fmt::format("descriptor {} is past the end of the table", index));
    }
    const auto descriptor = load<Descriptor>(layout_.descriptors + index * sizeof(Descriptor));
    const bool writable = (descriptor.flags & Descriptor::device_writes) != 0;
    bytes += descriptor.len;
    if ((descriptor.flags & Descriptor::indirect) != 0) {
      throw MalformedQueue("a descriptor is indirect, which the device did not offer");
    }
    if (!writable && !chain.writable.empty()) {
      throw MalformedQueue("a readable descriptor follows a writable one");
    }
    if (descriptor.len == 0) throw MalformedQueue("a descriptor is empty");
    if (bytes > UINT32_MAX) throw MalformedQueue("a chain holds 4 GiB or more");
    (writable ? chain.writable : chain.readable)
        .push_back({PhysAddr{descriptor.addr}, descriptor.len});
    if ((descriptor.flags & Descriptor::has_next) == 0) return;
    index = descriptor.next;
  }
  throw MalformedQueue("a chain of descriptors loops");
}

bool Virtqueue::push(uint16_t head, uint32_t bytes_written) {
  const uint64_t slot = next_used_++ & (layout_.size - 1);
  store(layout_.used + ring_offset + slot * sizeof(UsedElement), UsedElement{head, bytes_written});
  store(layout_.used + index_offset, next_used_);
  return (load<uint16_t>(layout_.available) & no_interrupt) == 0;
}

}  // namespace faultline
