#include "hw/disk/disk.h"

#include <algorithm>
#include <utility>

#include "hw/core/metrics.h"

namespace faultline {
namespace {

enum Register : uint64_t {
  magic_value = 0x000,
  version = 0x004,
  device_id = 0x008,
  vendor_id = 0x00c,
  device_features = 0x010,
  device_features_sel = 0x014,
  driver_features = 0x020,
  driver_features_sel = 0x024,
  queue_sel = 0x030,
  queue_size_max = 0x034,
  queue_size = 0x038,
  queue_ready = 0x044,
  queue_notify = 0x050,
  interrupt_status = 0x060,
  interrupt_ack = 0x064,
  device_status = 0x070,
  queue_desc = 0x080,  // This and the next two have their high halves 4 further on.
  queue_driver = 0x090,
  queue_device = 0x0a0,
  shm_len = 0x0b0,
  shm_end = 0x0c0,
  config = 0x100,
};

constexpr uint32_t virt_magic = 0x7472'6976;
constexpr uint32_t block_device = 2;
constexpr uint32_t qemu_vendor = 0x554d'4551;  // xv6 drives no other vendor's disk.

constexpr uint64_t feature_seg_max = uint64_t{1} << 2;
constexpr uint64_t feature_version_1 = uint64_t{1} << 32;
constexpr uint64_t offered_features = feature_seg_max | feature_version_1;

constexpr uint32_t driver_ok = 4;
constexpr uint32_t features_ok = 8;
constexpr uint32_t device_needs_reset = 64;

constexpr uint32_t used_buffer = 1;
constexpr uint32_t configuration_change = 2;

// The half of the 64 feature bits that a selector names.
RegisterAccess half(uint32_t selector) { return {uint64_t{selector} * 4, 4, {}}; }

}  // namespace

Disk::Disk(const DiskConfig& config, PhysRange memory, Context& context)
    : context_(context),
      memory_(memory),
      interlock_(config, context),
      drive_(config, store_, context) {}

void Disk::declare(Metrics& metrics) {
  drive_.declare(metrics);
  metrics.counter({"disk.errors", "requests", "Requests answered with an error"}, errors_);
  metrics.counter({"disk.malformed", "", "Times that a malformed queue made the disk need a reset"},
                  malformed_);
  interlock_.declare(metrics);
}

std::optional<uint64_t> Disk::peek(RegisterAccess access) const {
  if (access.offset >= config) return read_part(configuration_word(access.offset - config), access);
  if (access.size != 4) return std::nullopt;
  return read_control(access.offset);
}

uint32_t Disk::read_control(uint64_t offset) const {
  const bool selected = registers_.queue_sel == 0;
  switch (offset) {
    case magic_value: return virt_magic;
    case version: return 2;
    case device_id: return store_.capacity() == 0 ? 0 : block_device;
    case vendor_id: return qemu_vendor;
    case device_features:
      if (registers_.device_features_sel > 1) return 0;
      return read_part(offered_features, half(registers_.device_features_sel));
    case queue_size_max: return selected ? Virtqueue::max_size : 0;
    case queue_ready: return selected && queue_;
    case interrupt_status: return registers_.interrupt_status;
    case device_status: return registers_.status;
    // There is no shared memory region, which the specification spells as all ones.
    default: return offset >= shm_len && offset < shm_end ? UINT32_MAX : 0;
  }
}

// The configuration starts with the capacity in 64 bits, then size_max and seg_max in 32 each.
uint64_t Disk::configuration_word(uint64_t offset) const {
  const uint64_t seg_max = std::min<uint64_t>(interlock_.entries(), Virtqueue::max_size - 2);
  switch (offset / 8) {
    case 0: return store_.capacity() / sector_size;
    case 1: return seg_max << 32;
    default: return 0;
  }
}

bool Disk::write(RegisterAccess access, uint64_t value) {
  if (access.offset >= config) return true;
  if (access.size != 4) return false;
  write_control(access, value);
  return true;
}

void Disk::write_control(RegisterAccess access, uint32_t value) {
  switch (access.offset) {
    case device_features_sel: registers_.device_features_sel = value; break;
    case driver_features_sel: registers_.driver_features_sel = value; break;
    case driver_features:
      if (registers_.driver_features_sel > 1) break;
      registers_.driver_features =
          write_part(registers_.driver_features, half(registers_.driver_features_sel), value);
      break;
    case queue_sel: registers_.queue_sel = value; break;
    case queue_notify: notified_ |= value == 0 && running(); break;
    case interrupt_ack: set_interrupts(registers_.interrupt_status & ~value, access.at); break;
    case device_status: set_status(value, access.at); break;
    default:
      if (registers_.queue_sel == 0) write_queue(access, value);
  }
}

void Disk::write_queue(RegisterAccess access, uint32_t value) {
  QueueLayout& layout = registers_.layout;
  const auto set = [&](PhysAddr& area) { area = PhysAddr{write_part(area.value, access, value)}; };
  switch (access.offset) {
    case queue_size: layout.size = value; break;
    case queue_desc:
    case queue_desc + 4: set(layout.descriptors); break;
    case queue_driver:
    case queue_driver + 4: set(layout.available); break;
    case queue_device:
    case queue_device + 4: set(layout.used); break;
    case queue_ready:
      if (value == 0) {
        drop_requests(access.at);
        queue_.reset();
      } else if (!queue_) {
        queue_.emplace(layout, *port_, memory_);
      }
      break;
    default: break;
  }
}

// A driver that leaves out VIRTIO_F_VERSION_1, as xv6 does, is accepted all the same.
void Disk::set_status(uint32_t status, Time now) {
  if (status == 0) {
    drop_requests(now);
    queue_.reset();
    set_interrupts(0, now);
    registers_ = {};
    return;
  }
  if ((registers_.driver_features & ~offered_features) != 0) status &= ~features_ok;
  registers_.status = (status & 0xff) | (registers_.status & device_needs_reset);
}

void Disk::set_interrupts(uint32_t bits, Time now) {
  registers_.interrupt_status = bits;
  context_.tracer.set(Signal::disk_irq, now, bits != 0);
}

void Disk::drop_requests(Time now) {
  drive_.abandon(now);
  for (const auto& [tag, reply] : accepted_) interlock_.unlock(tag, now);
  accepted_.clear();
  waiting_.reset();
  notified_ = false;
  context_.tracer.set(Signal::disk_queue_depth, now, 0);
}

bool Disk::running() const {
  return queue_ && (registers_.status & (driver_ok | device_needs_reset)) == driver_ok;
}

void Disk::advance(Time now) {
  try {
    if (std::exchange(notified_, false)) queue_->refresh();
    accept_requests(now);
    while (const std::optional<DriveResult> result = drive_.advance(*port_, now)) {
      finish(*result, now);
      accept_requests(now);
    }
  } catch (const MalformedQueue& broken_rule) {
    ++malformed_;
    drop_requests(now);
    registers_.status |= device_needs_reset;
    set_interrupts(registers_.interrupt_status | configuration_change, now);
    if (on_malformed_) on_malformed_(broken_rule.what());
  }
}

void Disk::accept_requests(Time now) {
  while (running() && (waiting_ || queue_->pop(chain_))) {
    if (!waiting_) waiting_ = read_block_request(chain_, *queue_);
    if (const std::optional<BlockStatus> status = serve_at_once(*waiting_)) {
      answer(waiting_->reply, *status, now);
    } else if (waiting_->data.size() <= interlock_.free_entries()) {
      accept(std::move(*waiting_), now);
    } else {
      return;
    }
    waiting_.reset();
  }
}

std::optional<BlockStatus> Disk::serve_at_once(BlockRequest& request) {
  const auto in_memory = [&](PhysRange buffer) {
    return memory_.contains(buffer.base, buffer.size);
  };
  const bool sound = !request.stray_data && std::ranges::all_of(request.data, in_memory);
  switch (request.type) {
    case BlockType::in:
    case BlockType::out: break;
    case BlockType::flush: return BlockStatus::ok;  // A completed write is on the medium.
    case BlockType::get_id: return sound ? identify(request) : BlockStatus::ioerr;
    default: return BlockStatus::unsupp;
  }
  const uint64_t sectors = store_.capacity() / sector_size;
  if (!sound || request.bytes % sector_size != 0 || request.sector > sectors ||
      request.bytes / sector_size > sectors - request.sector ||
      request.data.size() > interlock_.entries()) {
    return BlockStatus::ioerr;
  }
  return request.bytes == 0 ? std::optional{BlockStatus::ok} : std::nullopt;
}

BlockStatus Disk::identify(BlockRequest& request) {
  uint8_t id[20] = "faultline";
  std::span<uint8_t> left{id};
  for (const PhysRange& buffer : request.data) {
    const size_t length = std::min<uint64_t>(buffer.size, left.size());
    if (length == 0) break;
    queue_->write(buffer.base, left.first(length));
    left = left.subspan(length);
    request.reply.bytes_in += length;
  }
  return BlockStatus::ok;
}

void Disk::accept(BlockRequest request, Time now) {
  const uint64_t tag = next_tag_++;
  const bool write = request.type == BlockType::out;
  for (const PhysRange& buffer : request.data) interlock_.lock(tag, buffer, !write, now);
  accepted_.emplace(tag, request.reply);
  context_.tracer.set(Signal::disk_queue_depth, now, accepted_.size());
  drive_.submit({tag, write, request.sector, request.bytes, std::move(request.data)}, now);
}

void Disk::finish(DriveResult result, Time now) {
  const BlockReply reply = accepted_.extract(result.tag).mapped();
  interlock_.unlock(result.tag, now);
  context_.tracer.set(Signal::disk_queue_depth, now, accepted_.size());
  answer(reply, result.failed ? BlockStatus::ioerr : BlockStatus::ok, now);
}

void Disk::answer(const BlockReply& reply, BlockStatus status, Time now) {
  auto byte = static_cast<uint8_t>(status);
  queue_->write(reply.status, {&byte, 1});
  const bool ok = status == BlockStatus::ok;
  errors_ += !ok;
  // The used length counts from the first writable byte, so it cannot take in a status after a gap.
  const uint32_t data = ok ? reply.bytes_in : 0;
  if (queue_->push(reply.head, data == reply.before_status ? data + 1 : data)) {
    set_interrupts(registers_.interrupt_status | used_buffer, now);
  }
}

}  // namespace faultline
