// Just enough of a virtio-blk driver to read the first sector, once.
#pragma once

#include "runtime/runtime.h"

namespace bare {

class Disk {
 public:
  Disk() {
    constexpr uint32_t acknowledged = 3, features_ok = 8, driver_ok = 4;
    set(0x70, acknowledged);  // Status
    set(0x24, 1);             // DriverFeaturesSel
    set(0x20, 1);             // DriverFeatures: VIRTIO_F_VERSION_1
    set(0x70, acknowledged | features_ok);
    set(0x38, 4);  // QueueSize
    set(0x80, descriptors_);
    set(0x90, available_);
    set(0xa0, used_);
    set(0x44, 1);  // QueueReady
    set(0x70, acknowledged | features_ok | driver_ok);
  }

  void start_reading(uint64_t buffer) const {
    constexpr uint64_t has_next = 1, device_writes = 2;
    describe(0, request_, 16, has_next);
    describe(1, buffer, 512, has_next | device_writes);
    describe(2, request_ + 16, 1, device_writes);
    at<uint16_t>(available_ + 2) = 1;
    asm volatile("fence" ::: "memory");
    set(0x50, 0);  // QueueNotify
  }

  bool done() const { return at<uint16_t>(used_ + 2) != 0; }

 private:
  static void set(uint64_t offset, uint64_t value) { at<uint32_t>(0x1000'1000 + offset) = value; }

  void describe(uint64_t index, uint64_t address, uint64_t length, uint64_t flags) const {
    at(descriptors_ + 16 * index) = address;
    at(descriptors_ + 16 * index + 8) = length | flags << 32 | (index + 1) << 48;
  }

  uint64_t descriptors_ = allocate_pages();
  uint64_t available_ = allocate_pages();
  uint64_t used_ = allocate_pages();
  uint64_t request_ = allocate_pages();  // All zeros: a read of sector 0.
};

}  // namespace bare
