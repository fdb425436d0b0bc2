// A virtio-blk request, as read from a descriptor chain. The driver may cut header, data and status
// into descriptors wherever it likes.
#pragma once

#include <cstdint>
#include <vector>

#include "hw/disk/virtqueue.h"

namespace faultline {

enum class BlockType : uint32_t { in = 0, out = 1, flush = 4, get_id = 8 };
enum class BlockStatus : uint8_t { ok = 0, ioerr = 1, unsupp = 2 };

// What answering a request takes.
struct BlockReply {
  uint16_t head = 0;
  PhysAddr status;
  uint32_t bytes_in = 0;       // The data that success puts in memory.
  uint32_t before_status = 0;  // The writable bytes that come before the status.
};

struct BlockRequest {
  BlockType type = BlockType::in;  // Or any other number that the driver wrote.
  uint64_t sector = 0;
  std::vector<PhysRange> data;  // Readable buffers for `out`, otherwise writable ones.
  uint64_t bytes = 0;
  bool stray_data = false;  // The chain also has data that goes the other way.
  BlockReply reply;
};

// Uses `chain` up. Throws MalformedQueue when there is no header to read or no status byte to
// write.
BlockRequest read_block_request(DescriptorChain& chain, Virtqueue& queue);

}  // namespace faultline
