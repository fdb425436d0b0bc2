#include "hw/cpu/block_cache.h"

#include <cstring>

namespace faultline {
namespace {

constexpr size_t arena_size = 16 * mib;
constexpr size_t most_ops = line_size / 2 + 1;
constexpr size_t largest_block = sizeof(Block) + most_ops * sizeof(Op);

uint16_t half_at(const FetchedLine& line, int offset) {
  uint16_t half = 0;
  std::memcpy(&half, line.host + offset, sizeof half);
  return half;
}

}  // namespace

BlockCache::BlockCache(const CpuConfig& config, WriteWatch& watch)
    : decoder_(config, nowhere_), watch_(watch), arena_(new std::byte[arena_size]) {
  recent_.fill(&nowhere_);
}

const Block& BlockCache::find(const BlockKey& key, const FetchedLine& line,
                              const Shortcut& shortcut, const HitCosts& hits) {
  Block*& recent = recent_[recent_index(key)];
  if (recent->key == key && recent->tag == line.address && recent->line.host == line.host) {
    return *recent;
  }
  if (arena_used_ + largest_block > arena_size) drop_all();
  Block*& first = by_line_[line.physical.value];
  for (Block* block = first; block != nullptr; block = block->next_of_line) {
    if (block->key == key) return *(recent = block);
  }
  Block& block = decode(key, line, hits);
  block.shortcut = &shortcut;
  block.next_of_line = first;
  watch_.watch(line.physical);
  return *(recent = first = &block);
}

Block& BlockCache::decode(const BlockKey& key, const FetchedLine& line, const HitCosts& hits) {
  std::byte* const start = &arena_[arena_used_];
  auto* block = new (start) Block{.tag = line.address,
                                  .to_host = reinterpret_cast<uint64_t>(line.host) - line.address,
                                  .line = line,
                                  .key = key};
  Op* op = new (block + 1) Op[most_ops];
  op->before = hits.fetch;
  op->offset = static_cast<int8_t>(key.pc - line.address);
  constexpr int end = line_size;
  for (bool open = true; open; ++op) {
    const uint16_t low = op->offset < 0      ? key.low_half
                         : op->offset == end ? uint16_t{0}
                                             : half_at(line, op->offset);
    if (op->offset + (is_compressed(low) ? 2 : 4) > end) {
      decoder_.end_line(low, op);
      break;
    }
    const uint32_t high = is_compressed(low) ? 0 : half_at(line, op->offset + 2);
    open = decoder_.decode(low | high << 16, hits, op);
  }
  block->most = op->before + decoder_.taken_penalty();
  arena_used_ += reinterpret_cast<std::byte*>(op + 1) - start;
  return *block;
}

const Block& BlockCache::single(uint64_t pc, uint32_t bits, const FetchedLine& line,
                                const HitCosts& hits) {
  single_.block.line = line;
  single_.ops[0].offset = static_cast<int8_t>(pc - line.address);
  decoder_.decode(bits, hits, single_.ops);
  return single_.block;
}

void BlockCache::drop(PhysAddr line) {
  const auto found = by_line_.find(line.value);
  for (Block* block = found->second; block != nullptr; block = block->next_of_line) {
    block->tag = FetchedLine::none;
  }
  by_line_.erase(found);
}

void BlockCache::drop_all() {
  for (const auto& [line, first] : by_line_) watch_.forget(PhysAddr{line});
  by_line_.clear();
  recent_.fill(&nowhere_);
  arena_used_ = 0;
}

}  // namespace faultline
