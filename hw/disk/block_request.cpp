#include "hw/disk/block_request.h"

#include <algorithm>
#include <span>

namespace faultline {
namespace {

struct Header {
  BlockType type;
  uint32_t reserved;
  uint64_t sector;
};

// Reads the header from the front of `buffers`, and leaves in them what follows it.
Header take_header(std::vector<PhysRange>& buffers, Virtqueue& queue) {
  Header header{};
  std::span missing{reinterpret_cast<uint8_t*>(&header), sizeof header};
  while (!missing.empty()) {
    if (buffers.empty()) throw MalformedQueue("a request is too short for its header");
    PhysRange& first = buffers.front();
    const size_t length = std::min<uint64_t>(first.size, missing.size());
    queue.read(first.base, missing.first(length));
    missing = missing.subspan(length);
    first = {first.base + length, first.size - length};
    if (first.size == 0) buffers.erase(buffers.begin());
  }
  return header;
}

// The status is the last writable byte.
PhysAddr take_status(std::vector<PhysRange>& buffers) {
  if (buffers.empty()) throw MalformedQueue("a request has no status byte");
  PhysRange& last = buffers.back();
  const PhysAddr status = last.base + --last.size;
  if (status < last.base) throw MalformedQueue("a buffer wraps round the address space");
  if (last.size == 0) buffers.pop_back();
  return status;
}

}  // namespace

BlockRequest read_block_request(DescriptorChain& chain, Virtqueue& queue) {
  const Header header = take_header(chain.readable, queue);
  const PhysAddr status = take_status(chain.writable);
  const bool out = header.type == BlockType::out;
  BlockRequest request{.type = header.type,
                       .sector = header.sector,
                       .data = out ? chain.readable : chain.writable,
                       .stray_data = !(out ? chain.writable : chain.readable).empty(),
                       .reply = {chain.head, status}};
  for (const PhysRange& buffer : request.data) request.bytes += buffer.size;
  for (const PhysRange& buffer : chain.writable) request.reply.before_status += buffer.size;
  if (header.type == BlockType::in) request.reply.bytes_in = request.bytes;
  return request;
}

}  // namespace faultline
