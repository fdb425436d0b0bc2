// Branches and jumps, and how one block leads to the next without returning to the outer loop.
#include "hw/cpu/core.h"

namespace faultline {
namespace {

// In all of these, `sum` already includes the block that is being left.

// Whether fetching the block's line would hit, give the same bytes, and leave time to run it all.
[[gnu::always_inline]] inline bool may_enter(const Block& block, Tally sum) {
  const Shortcut& shortcut = *block.shortcut;
  return shortcut.tags[Shortcut::for_reading] == block.tag && shortcut.to_host == block.to_host &&
         sum + block.most < 0;
}

[[gnu::always_inline]] inline void enter(Core& core, Block& block, Tally sum, uint64_t use) {
  block.shortcut->stamp(++use);
  core.block = &block;
  block.ops()->run(core, block.ops(), sum, use);
}

// Links `op` to the block that `key` names, if that is at hand and may be entered.
[[gnu::always_inline]] inline bool relink(Core& core, const Op* op, const BlockKey& key,
                                          Tally sum) {
  Block& block = core.blocks.recent(key);
  if (block.key != key || !may_enter(block, sum)) return false;
  op->link = &block;
  return true;
}

[[gnu::noinline]] void go_to(Core& core, const Op* op, Tally sum, uint64_t use, uint64_t target) {
  if (relink(core, op, {target, core.mode, 0}, sum)) return enter(core, *op->link, sum, use);
  core.settle(sum, use);
  core.registers.pc = VirtAddr{target};
  core.fetched = {};
}

[[gnu::always_inline]] inline void take(Core& core, const Op* op, Tally sum, uint64_t use) {
  if (may_enter(*op->link, sum)) [[likely]]
    return enter(core, *op->link, sum, use);
  go_to(core, op, sum, use, core.pc_of(op) + op->immediate);
}

template <class T, bool (*compare)(T, T)>
void branch(Core& core, const Op* op, Tally sum, uint64_t use) {
  if (!compare(static_cast<T>(core.x(op->rs1)), static_cast<T>(core.x(op->rs2)))) {
    return next(core, op, sum, use);
  }
  take(core, op, sum + op[1].before + core.taken_penalty, use);
}

void jal(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.x(op->rd) = core.pc_of(op + 1);
  take(core, op, sum + op[1].before, use);
}

void jalr(Core& core, const Op* op, Tally sum, uint64_t use) {
  const uint64_t target = (core.x(op->rs1) + op->immediate) & ~uint64_t{1};
  core.x(op->rd) = core.pc_of(op + 1);
  sum += op[1].before;
  if (op->link->key.pc == target && may_enter(*op->link, sum)) {
    return enter(core, *op->link, sum, use);
  }
  go_to(core, op, sum, use, target);
}

// clang-format off
template <class T> bool equal(T a, T b) { return a == b; }
template <class T> bool unequal(T a, T b) { return a != b; }
template <class T> bool less(T a, T b) { return a < b; }
template <class T> bool at_least(T a, T b) { return a >= b; }
// clang-format on

constexpr Encoding encodings[] = {
    {opcode::jal, Unit::jump, jal},
    {pattern(opcode::jalr, 0), Unit::jump, jalr},
    {pattern(opcode::branch, 0), Unit::branch, branch<uint64_t, equal>},
    {pattern(opcode::branch, 1), Unit::branch, branch<uint64_t, unequal>},
    {pattern(opcode::branch, 4), Unit::branch, branch<int64_t, less>},
    {pattern(opcode::branch, 5), Unit::branch, branch<int64_t, at_least>},
    {pattern(opcode::branch, 6), Unit::branch, branch<uint64_t, less>},
    {pattern(opcode::branch, 7), Unit::branch, branch<uint64_t, at_least>},
};

}  // namespace

std::span<const Encoding> control_encodings() { return encodings; }

void enter_next_line(Core& core, const Op* op, Tally sum, uint64_t use) {
  const Tally all = sum + op->before;
  if (may_enter(*op->link, all) ||
      relink(core, op, {core.pc_of(op), core.mode, static_cast<uint16_t>(op->immediate)}, all)) {
    return enter(core, *op->link, all, use);
  }
  leave_block(core, op, sum, use);
}

void leave_block(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.begin(op, sum, use);
  core.fetched = core.block->line;
}

}  // namespace faultline
