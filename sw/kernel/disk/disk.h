// The disk's driver: virtio-blk over virtio-mmio version 2, with its interrupt through the PLIC.
#pragma once

#include "sw/kernel/base/list.h"
#include "sw/kernel/base/types.h"

namespace faultline::kernel::disk {

// The offset and size are whole sectors.
struct Request {
  uint64_t offset = 0;
  PhysAddr memory = {};
  uint32_t size = 0;
  bool write = false;
  // Called when it has succeeded, or has failed kernel.io_retries times more. It may not sleep.
  void (*finished)(Request&, bool succeeded) = nullptr;

  uint32_t failures = 0;
  Link<Request> link = {};
};

void start();
void submit(Request& request);
void handle_interrupt();
bool busy();

// Between these, requests wait; those that follow each other on the disk then go as one.
void hold_requests();
void release_requests();

// For the kernel's own records. Sleeps; false if the transfer failed.
bool transfer(uint64_t offset, void* memory, uint32_t size, bool write);

}  // namespace faultline::kernel::disk
