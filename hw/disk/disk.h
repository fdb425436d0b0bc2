// The disk controller: virtio-blk on virtio-mmio version 2, with one queue. It takes requests from
// the queue, locks their buffers, gives them to the drive, and reports their completion.
//
// Time: a request is accepted when the driver notifies, or as soon after as the interlock has room
// for it. Rings, headers and status bytes move in no time. With an empty store the slot is vacant.
// Left out: a write cache, discard, several queues and the legacy interface.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <unordered_map>

#include "hw/devices/device.h"
#include "hw/disk/block_request.h"
#include "hw/disk/drive.h"
#include "hw/disk/interlock.h"
#include "hw/disk/virtqueue.h"

namespace faultline {

class Disk final : public Device {
 public:
  // DMA stays inside `memory`.
  Disk(const DiskConfig& config, PhysRange memory, Context& context);

  void declare(Metrics& metrics);
  // Before the first register access.
  void connect(DmaPort& port) { port_ = &port; }
  // Gives the time at which metrics are read. Without it, disk.busy_ns leaves out the current
  // phase.
  void tell_time_by(std::function<Time()> now) { drive_.tell_time_by(std::move(now)); }

  DiskStore& store() { return store_; }
  Interlock& interlock() { return interlock_; }
  bool idle() const { return accepted_.empty(); }
  // Told which rule the driver broke, each time that the device comes to need a reset.
  void on_malformed(std::function<void(std::string_view)> tell) { on_malformed_ = std::move(tell); }

  std::optional<uint64_t> peek(RegisterAccess access) const override;
  bool write(RegisterAccess access, uint64_t value) override;
  uint32_t lines(Time /*now*/) const override { return registers_.interrupt_status != 0; }
  Time next_event(Time now) const override { return notified_ ? now : drive_.next_event(); }
  void advance(Time now) override;

 private:
  struct Registers {
    uint32_t status = 0;
    uint32_t interrupt_status = 0;
    uint32_t device_features_sel = 0;
    uint32_t driver_features_sel = 0;
    uint64_t driver_features = 0;
    uint32_t queue_sel = 0;
    QueueLayout layout;
  };

  uint32_t read_control(uint64_t offset) const;
  void write_control(RegisterAccess access, uint32_t value);
  void write_queue(RegisterAccess access, uint32_t value);
  uint64_t configuration_word(uint64_t offset) const;
  void set_status(uint32_t status, Time now);
  void set_interrupts(uint32_t bits, Time now);
  void drop_requests(Time now);

  bool running() const;
  void accept_requests(Time now);
  // The answer to a request that is wrong or needs no medium; nothing for any other.
  std::optional<BlockStatus> serve_at_once(BlockRequest& request);
  BlockStatus identify(BlockRequest& request);
  void accept(BlockRequest request, Time now);
  void finish(DriveResult result, Time now);
  void answer(const BlockReply& reply, BlockStatus status, Time now);

  Context& context_;
  PhysRange memory_;
  DmaPort* port_ = nullptr;
  DiskStore store_;
  Interlock interlock_;
  Drive drive_;
  std::function<void(std::string_view)> on_malformed_;

  Registers registers_;
  std::optional<Virtqueue> queue_;  // Present while QueueReady is 1.
  bool notified_ = false;
  DescriptorChain chain_;
  std::optional<BlockRequest> waiting_;  // Taken from the queue; the interlock has no room yet.
  std::unordered_map<uint64_t, BlockReply> accepted_;
  uint64_t next_tag_ = 0;

  uint64_t errors_ = 0;
  uint64_t malformed_ = 0;
};

}  // namespace faultline
