#include "hw/cpu/block_cache.h"

#include "hw/cpu/core.h"

namespace faultline {
namespace {

constexpr size_t arena_size = 24 * mib;  // Compiled code counts against it too.
constexpr size_t most_ops = line_size / 2 + 1;
constexpr size_t largest_block = sizeof(Block) + most_ops * sizeof(Op);

void warm_up(Core& core, const Op* op, Tally sum, uint64_t use) {
  Block& block = *core.block;
  if (--block.entries_to_go == 0) core.blocks.compile(core);
  block.first_handler(core, op, sum, use);
}

}  // namespace

BlockCache::BlockCache(const CpuConfig& config, uint64_t compile_after, WriteWatch& watch)
    : decoder_(config, nowhere_),
      compile_after_(compile_after),
      watch_(watch),
      arena_(new std::byte[arena_size]) {
  recent_.fill(&nowhere_);
}

Block& BlockCache::find(const BlockKey& key, const FetchedLine& line, const Shortcut& shortcut,
                        const HitCosts& hits) {
  Block*& recent = recent_[recent_index(key)];
  if (recent->key == key && recent->tag == line.address && recent->line.host == line.host) {
    return *recent;
  }
  if (arena_used_ + compiled_bytes_ + largest_block > arena_size) drop_all();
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
  for (bool open = true; open; ++op) {
    const uint32_t bits = block->bits_at(op->offset);
    if (op->offset + (is_compressed(bits) ? 2 : 4) > static_cast<int>(line_size)) {
      decoder_.end_line(static_cast<uint16_t>(bits), op);
      break;
    }
    open = decoder_.decode(bits, hits, op);
  }
  if (compile_after_ != 0) {
    block->entries_to_go = compile_after_;
    block->first_handler = std::exchange(block->ops()->run, warm_up);
  }
  block->most = op->before + decoder_.taken_penalty();
  arena_used_ += reinterpret_cast<std::byte*>(op + 1) - start;
  return *block;
}

Block& BlockCache::single(uint64_t pc, uint32_t bits, const FetchedLine& line,
                          const HitCosts& hits) {
  single_.block.line = line;
  single_.ops[0].offset = static_cast<int8_t>(pc - line.address);
  decoder_.decode(bits, hits, single_.ops);
  return single_.block;
}

void BlockCache::compile(Core& core) {
  core.block->ops()->run = core.block->first_handler;
  compiled_bytes_ += compiler_.compile(core);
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
  compiler_.discard_all();
  compiled_bytes_ = 0;
}

}  // namespace faultline
