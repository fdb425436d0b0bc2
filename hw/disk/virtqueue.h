// The device's side of a split virtqueue. It trusts nothing that the driver wrote: it reads each
// descriptor once, and touches no address outside the window that it was given.
// Left out: indirect descriptors, event indices and packed rings, none of which is offered.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "hw/disk/dma_port.h"

namespace faultline {

// The driver broke a rule, and the device needs a reset.
class MalformedQueue : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// What the driver sets through the transport's registers.
struct QueueLayout {
  uint32_t size = 0;
  PhysAddr descriptors;
  PhysAddr available;
  PhysAddr used;
};

// Buffers are as the driver gave them, and may lie outside the window. None is empty.
struct DescriptorChain {
  uint16_t head = 0;
  std::vector<PhysRange> readable;
  std::vector<PhysRange> writable;
};

// Every member but the constructor may throw MalformedQueue.
class Virtqueue {
 public:
  static constexpr uint32_t max_size = 1024;

  Virtqueue(const QueueLayout& layout, DmaPort& port, PhysRange window)
      : layout_(layout), port_(port), window_(window) {}

  // Learns which chains the driver has made available.
  void refresh();
  // Takes the next of those; false when there is none.
  bool pop(DescriptorChain& chain);
  // Hands a chain back. True when the driver wants an interrupt.
  bool push(uint16_t head, uint32_t bytes_written);

  // For the parts of a chain that are not data.
  void read(PhysAddr address, std::span<uint8_t> bytes) { move({address, bytes, false}); }
  void write(PhysAddr address, std::span<uint8_t> bytes) { move({address, bytes, true}); }

 private:
  template <class Field>
  Field load(PhysAddr address);
  template <class Field>
  void store(PhysAddr address, Field field);
  void move(const DmaTransfer& transfer);
  void check_layout() const;
  void follow(DescriptorChain& chain);

  QueueLayout layout_;
  DmaPort& port_;
  PhysRange window_;
  uint16_t available_end_ = 0;
  uint16_t next_available_ = 0;
  uint16_t next_used_ = 0;
};

}  // namespace faultline
