#include "sw/kernel/disk/disk.h"

#include <linux/virtio_blk.h>
#include <linux/virtio_mmio.h>

#include <algorithm>
#include <utility>

#include "sw/abi/disk_format.h"
#include "sw/kernel/base/console.h"
#include "sw/kernel/base/csr.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"
#include "sw/kernel/process/scheduler.h"

namespace faultline::kernel::disk {
namespace {

constexpr uint16_t queue_size = 256;
constexpr unsigned most_segments = 32;

struct Descriptor {
  static constexpr uint16_t chained = 1;
  static constexpr uint16_t device_writes = 2;

  uint64_t address;
  uint32_t length;
  uint16_t flags;
  uint16_t next;
};

struct Rings {
  struct Used {
    uint32_t head;
    uint32_t length;
  };
  template <class Item>
  struct Ring {
    uint16_t flags;
    uint16_t index;
    Item items[queue_size];
    uint16_t event;
  };

  alignas(16) Descriptor descriptors[queue_size];
  Ring<uint16_t> available;
  Ring<Used> used;
};

using Requests = List<Request, &Request::link>;

// What the device is doing for one or more requests, under the number of its first descriptor.
struct Command {
  virtio_blk_outhdr header;
  uint8_t status;
  Requests requests;
};

constinit Rings rings = {};
constinit Command commands[queue_size] = {};
constinit Requests waiting;
constinit volatile uint32_t* registers = nullptr;
constinit volatile uint32_t* plic_claim = nullptr;
constinit uint16_t first_free = 0;  // Free descriptors are chained through `next`.
constinit uint16_t free_descriptors = queue_size;
constinit uint16_t seen_used = 0;
constinit unsigned holds = 0;

volatile uint32_t& reg(unsigned offset) { return registers[offset / 4]; }
void fence() { asm volatile("fence" ::: "memory"); }

void set_address(unsigned low_register, const void* memory) {
  uint64_t address = physical_address(memory).value;
  reg(low_register) = address;
  reg(low_register + 4) = address >> 32;
}

const Machine::Port& find_disk() {
  for (size_t i = 0; i < machine.virtio_ports; ++i) {
    registers = pointer_to<volatile uint32_t>(machine.virtio[i].address);
    if (reg(VIRTIO_MMIO_DEVICE_ID) != VIRTIO_ID_BLOCK) continue;
    if (reg(VIRTIO_MMIO_VERSION) == 2) return machine.virtio[i];
    stop("the disk is a legacy virtio device; give QEMU -global virtio-mmio.force-legacy=false");
  }
  stop("the machine has no virtio disk");
}

void route_interrupt(uint32_t source) {
  constexpr uint64_t supervisor_enables = 0x2080;
  constexpr uint64_t supervisor_threshold = 0x20'1000;
  auto* plic = pointer_to<volatile uint32_t>(machine.plic);
  plic[source] = 1;
  plic[supervisor_enables / 4 + source / 32] = 1U << source % 32;
  plic[supervisor_threshold / 4] = 0;
  plic_claim = &plic[supervisor_threshold / 4 + 1];
  csr::set<csr::sie>(csr::external_interrupt);
}

void add_descriptor(PhysAddr address, uint32_t length, uint16_t flags) {
  Descriptor& descriptor = rings.descriptors[first_free];
  descriptor.address = address.value;
  descriptor.length = length;
  descriptor.flags = flags;
  first_free = descriptor.next;
  --free_descriptors;
}

void free_chain(uint16_t head) {
  Descriptor* last = &rings.descriptors[head];
  for (++free_descriptors; (last->flags & Descriptor::chained) != 0; ++free_descriptors) {
    last = &rings.descriptors[last->next];
  }
  last->next = first_free;
  first_free = head;
}

// A request that has failed goes alone, so that one bad sector fails no neighbour.
bool continues(const Request& before, const Request* after) {
  return after != nullptr && after->offset == before.offset + before.size &&
         after->write == before.write && before.failures + after->failures == 0;
}

void issue_command() {
  uint16_t head = first_free;
  Command& command = commands[head];
  Request* request = waiting.first();
  command.header.type = request->write ? VIRTIO_BLK_T_OUT : VIRTIO_BLK_T_IN;
  command.header.sector = request->offset / disk_format::sector_size;
  add_descriptor(physical_address(&command.header), sizeof command.header, Descriptor::chained);
  uint16_t flags = Descriptor::chained | (request->write ? 0 : Descriptor::device_writes);
  unsigned room = std::min(most_segments, free_descriptors - 1U);
  do {
    request = waiting.pop_front();
    command.requests.push_back(*request);
    add_descriptor(request->memory, request->size, flags);
  } while (--room > 0 && continues(*request, waiting.first()));
  add_descriptor(physical_address(&command.status), 1, Descriptor::device_writes);

  rings.available.items[rings.available.index % queue_size] = head;
  fence();
  ++rings.available.index;
}

void issue_waiting() {
  constexpr unsigned shortest_chain = 3;
  if (holds != 0 || waiting.empty() || free_descriptors < shortest_chain) return;
  do {
    issue_command();
  } while (!waiting.empty() && free_descriptors >= shortest_chain);
  fence();
  reg(VIRTIO_MMIO_QUEUE_NOTIFY) = 0;
}

void finish_command(uint16_t head) {
  Requests requests = std::exchange(commands[head].requests, {});
  bool succeeded = commands[head].status == VIRTIO_BLK_S_OK;
  free_chain(head);
  while (Request* request = requests.pop_front()) {
    if (succeeded || request->failures++ >= settings.io_retries) {
      request->finished(*request, succeeded);
    } else {
      count(Counter::io_retries);
      waiting.push_back(*request);
    }
  }
}

}  // namespace

void start() {
  const Machine::Port& port = find_disk();
  uint32_t status = VIRTIO_CONFIG_S_ACKNOWLEDGE | VIRTIO_CONFIG_S_DRIVER;
  reg(VIRTIO_MMIO_STATUS) = 0;
  reg(VIRTIO_MMIO_STATUS) = status;
  reg(VIRTIO_MMIO_DRIVER_FEATURES_SEL) = VIRTIO_F_VERSION_1 / 32;
  reg(VIRTIO_MMIO_DRIVER_FEATURES) = 1 << VIRTIO_F_VERSION_1 % 32;
  reg(VIRTIO_MMIO_STATUS) = status |= VIRTIO_CONFIG_S_FEATURES_OK;

  reg(VIRTIO_MMIO_QUEUE_SEL) = 0;
  if (reg(VIRTIO_MMIO_QUEUE_NUM_MAX) < queue_size) stop("the disk's queue is too short");
  reg(VIRTIO_MMIO_QUEUE_NUM) = queue_size;
  for (uint16_t i = 0; i < queue_size; ++i) rings.descriptors[i].next = (i + 1) % queue_size;
  set_address(VIRTIO_MMIO_QUEUE_DESC_LOW, rings.descriptors);
  set_address(VIRTIO_MMIO_QUEUE_AVAIL_LOW, &rings.available);
  set_address(VIRTIO_MMIO_QUEUE_USED_LOW, &rings.used);
  reg(VIRTIO_MMIO_QUEUE_READY) = 1;
  reg(VIRTIO_MMIO_STATUS) = status | VIRTIO_CONFIG_S_DRIVER_OK;
  route_interrupt(port.interrupt);
}

void submit(Request& request) {
  request.failures = 0;
  waiting.push_back(request);
  issue_waiting();
}

void handle_interrupt() {
  uint32_t source = *plic_claim;
  if (source == 0) return;
  // Acknowledged before the ring is read, so that a later completion interrupts again.
  reg(VIRTIO_MMIO_INTERRUPT_ACK) = VIRTIO_MMIO_INT_VRING | VIRTIO_MMIO_INT_CONFIG;
  *plic_claim = source;
  for (fence(); seen_used != rings.used.index; ++seen_used) {
    fence();
    finish_command(rings.used.items[seen_used % queue_size].head);
  }
  issue_waiting();
}

bool busy() { return free_descriptors != queue_size; }

void hold_requests() { ++holds; }

void release_requests() {
  --holds;
  issue_waiting();
}

bool transfer(uint64_t offset, void* memory, uint32_t size, bool write) {
  struct Waited : Request {
    WaitQueue over;
    bool succeeded = false;
  } waited;
  static_cast<Request&>(waited) = {offset, physical_address(memory), size, write};
  waited.finished = [](Request& request, bool succeeded) {
    static_cast<Waited&>(request).succeeded = succeeded;
    static_cast<Waited&>(request).over.wake_all();
  };
  submit(waited);
  waited.over.wait();
  return waited.succeeded;
}

}  // namespace faultline::kernel::disk
