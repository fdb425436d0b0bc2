// The blocks that have been decoded. It is the host's, not part of the modelled machine.
//
// A block is dropped as soon as a store, the walker, DMA or a debugger writes to its line, so stale
// code never runs and fence.i finds nothing left to drop.
#pragma once

#include <array>
#include <memory>
#include <unordered_map>

#include "hw/cpu/compiler.h"
#include "hw/cpu/decoder.h"
#include "hw/cpu/shortcuts.h"
#include "hw/memory/write_watch.h"

namespace faultline {

class BlockCache {
 public:
  static constexpr size_t recent_count = 8192;

  // A block is compiled on being entered `compile_after` times; never, if that is 0.
  BlockCache(const CpuConfig& config, uint64_t compile_after, WriteWatch& watch);

  // A guess that costs one load. The caller checks its key, and that it may be entered.
  Block& recent(const BlockKey& key) const { return *recent_[recent_index(key)]; }
  const std::array<Block*, recent_count>& recent_table() const { return recent_; }

  // Decodes the block if need be, and may drop every other to make room: call it between blocks.
  // `line.host` is set, and `shortcut` is the one that would lead to the line.
  Block& find(const BlockKey& key, const FetchedLine& line, const Shortcut& shortcut,
              const HitCosts& hits);
  // A block of only the instruction `bits`, which lasts until the next call.
  Block& single(uint64_t pc, uint32_t bits, const FetchedLine& line, const HitCosts& hits);

  // The running block.
  void compile(Core& core);
  // Only for a line that the write watch reports, and which therefore has blocks.
  void drop(PhysAddr line);

  const Decoder& decoder() const { return decoder_; }

 private:
  // A straddling block shares its pc with the empty one that leads to it.
  static size_t recent_index(const BlockKey& key) {
    return (key.pc / 2 + (key.low_half != 0 ? 1 : 0)) % recent_count;
  }
  Block& decode(const BlockKey& key, const FetchedLine& line, const HitCosts& hits);
  void drop_all();

  const Shortcut closed_;
  Block nowhere_{.shortcut = &closed_, .line = {}, .key = {}};
  Decoder decoder_;
  Compiler compiler_;
  uint64_t compile_after_;
  size_t compiled_bytes_ = 0;
  WriteWatch& watch_;
  std::array<Block*, recent_count> recent_;
  std::unordered_map<uint64_t, Block*> by_line_;  // Lists through next_of_line.
  // Dropped blocks stay here, marked, until all go: links to them then need no undoing.
  std::unique_ptr<std::byte[]> arena_;
  size_t arena_used_ = 0;
  struct {
    Block block;
    Op ops[2];
  } single_;
};

}  // namespace faultline
