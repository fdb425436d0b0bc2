// Loads, stores and the A extension. A misaligned load or store works; a misaligned atomic traps.
#include <algorithm>
#include <cstring>

#include "hw/cpu/core.h"

namespace faultline {
namespace {

// How a loaded T reaches its register, and where a stored one comes from.
template <class T>
struct IntegerOperand {
  using Type = T;
  static bool usable(Core& /*core*/) { return true; }
  static uint64_t get(Core& core, const Op* op) { return core.x(op->rs2); }
  static void put(Core& core, const Op* op, T value) { core.x(op->rd) = value; }
};

template <class T>
struct FloatOperand {
  using Type = T;
  static bool usable(Core& core) { return core.csr.has(status::fs); }
  static uint64_t get(Core& core, const Op* op) { return core.registers.f[op->rs2]; }
  static void put(Core& core, const Op* op, T value) { core.set_float(op->rd, value); }
};

// Each load and store has three ways, of which it takes the first that is open: a shortcut, a
// direct access, and the hart's port.

[[gnu::noinline]] void settle_direct(Core& core, const Op* op, Tally sum, Cycles taken) {
  core.begin(op, sum, core.context.uses.now);
  core.progress.cycle += taken;
  core.resume(op);
}

// While the block still fits, the access's time just takes the place of the hit's in the Tally.
[[gnu::always_inline]] inline void go_on(Core& core, const Op* op, Tally sum, Cycles taken) {
  if (taken < tally::most_cycles) [[likely]] {
    const Tally later = sum + tally::of(taken) - core.hit_costs.data;
    if (later + core.block->most < 0) return next(core, op, later, core.context.uses.now);
  }
  settle_direct(core, op, sum, taken);
}

template <class T>
[[gnu::always_inline]] inline DirectResult try_directly(DirectAccess direct, Core& core,
                                                        const Op* op, Tally sum, uint64_t use,
                                                        uint64_t address) {
  core.context.uses.now = use;
  if (address % sizeof(T) != 0) return {};
  return direct(core, address, core.cycle_at(op, sum));
}

template <class Operand>
[[gnu::noinline]] void load_through_port(Core& core, const Op* op, Tally sum) {
  using T = typename Operand::Type;
  core.begin(op, sum, core.context.uses.now);
  if (!core.load(core.x(op->rs1) + op->immediate, sizeof(T), core.loaded)) return;
  Operand::put(core, op, static_cast<T>(core.loaded));
  core.resume(op);
}

template <class Operand>
void load_from(const uint8_t* host, Core& core, const Op* op) {
  typename Operand::Type value;
  std::memcpy(&value, host, sizeof value);
  Operand::put(core, op, value);
}

template <class Operand>
[[gnu::noinline]] void load_directly(Core& core, const Op* op, Tally sum, uint64_t use,
                                     uint64_t address) {
  using T = typename Operand::Type;
  const DirectResult direct = try_directly<T>(core.direct.load, core, op, sum, use, address);
  if (direct.host == nullptr) return load_through_port<Operand>(core, op, sum);
  load_from<Operand>(direct.host, core, op);
  go_on(core, op, sum, direct.taken);
}

template <class Operand>
void load(Core& core, const Op* op, Tally sum, uint64_t use) {
  using T = typename Operand::Type;
  if (!Operand::usable(core)) [[unlikely]]
    return illegal_instruction(core, op, sum, use);
  const uint64_t address = core.x(op->rs1) + op->immediate;
  const Shortcut& shortcut = core.data_shortcuts->at(address);
  if (shortcut.tags[Shortcut::for_reading] != Shortcut::tag_of<T>(address)) [[unlikely]]
    return load_directly<Operand>(core, op, sum, use, address);
  load_from<Operand>(shortcut.host(address), core, op);
  shortcut.stamp(++use);
  next(core, op, sum, use);
}

template <class Operand>
[[gnu::noinline]] void store_through_port(Core& core, const Op* op, Tally sum) {
  using T = typename Operand::Type;
  core.begin(op, sum, core.context.uses.now);
  const auto value = static_cast<T>(Operand::get(core, op));
  if (core.store(core.x(op->rs1) + op->immediate, sizeof value, value)) core.resume(op);
}

template <class Operand>
void store_to(uint8_t* host, Core& core, const Op* op) {
  const auto value = static_cast<typename Operand::Type>(Operand::get(core, op));
  std::memcpy(host, &value, sizeof value);
}

template <class Operand>
[[gnu::noinline]] void store_directly(Core& core, const Op* op, Tally sum, uint64_t use,
                                      uint64_t address) {
  using T = typename Operand::Type;
  const DirectResult direct = try_directly<T>(core.direct.store, core, op, sum, use, address);
  if (direct.host == nullptr) return store_through_port<Operand>(core, op, sum);
  store_to<Operand>(direct.host, core, op);
  // A store to decoded code has ended the chain.
  if (core.chain_end == Cycles{}) return settle_direct(core, op, sum, direct.taken);
  go_on(core, op, sum, direct.taken);
}

template <class Operand>
void store(Core& core, const Op* op, Tally sum, uint64_t use) {
  using T = typename Operand::Type;
  if (!Operand::usable(core)) [[unlikely]]
    return illegal_instruction(core, op, sum, use);
  const uint64_t address = core.x(op->rs1) + op->immediate;
  const Shortcut& shortcut = core.data_shortcuts->at(address);
  if (shortcut.tags[Shortcut::for_writing] != Shortcut::tag_of<T>(address)) [[unlikely]]
    return store_directly<Operand>(core, op, sum, use, address);
  store_to<Operand>(shortcut.host(address), core, op);
  shortcut.cache_line->dirty = true;
  shortcut.stamp(++use);
  next(core, op, sum, use);
}

// The steps of an atomic give the value for rd, or nothing after a trap. T is int32_t or int64_t.
using AtomicStep = std::optional<uint64_t> (*)(Core&, uint64_t address, uint64_t operand);

template <class T>
[[gnu::noinline]] std::optional<uint64_t> load_reserved(Core& core, uint64_t address,
                                                        uint64_t /*operand*/) {
  VirtualAccess access(VirtAddr{address}, sizeof(T), Access::load, core.requester);
  if (!core.access(access)) return std::nullopt;
  core.reservation = address;
  core.reserved = {access.parts[0].translation.address, sizeof(T)};
  return access.data;
}

template <class T>
[[gnu::noinline]] std::optional<uint64_t> store_conditional(Core& core, uint64_t address,
                                                            uint64_t operand) {
  VirtualAccess access(VirtAddr{address}, sizeof(T), Access::store, core.requester);
  access.data = operand;
  access.translate_only = std::exchange(core.reservation, std::nullopt) != address;
  if (!core.access(access)) return std::nullopt;
  return access.translate_only ? 1 : 0;
}

template <class T, class As, As (*modify)(As, As)>
[[gnu::noinline]] std::optional<uint64_t> amo(Core& core, uint64_t address, uint64_t operand) {
  VirtualAccess access(VirtAddr{address}, sizeof(T), Access::store, core.requester);
  access.data = operand;
  access.modify = [](uint64_t old, uint64_t value) -> uint64_t {
    return modify(static_cast<As>(old), static_cast<As>(value));
  };
  if (!core.access(access)) return std::nullopt;
  return access.data;
}

template <class T, AtomicStep step, uint64_t misaligned = cause::store_misaligned>
void atomic(Core& core, const Op* op, Tally sum, uint64_t use) {
  core.begin(op, sum, use);
  const uint64_t address = core.x(op->rs1);
  if (address % sizeof(T) != 0) return core.trap(misaligned, address);
  const std::optional<uint64_t> result = step(core, address, core.x(op->rs2));
  if (!result) return;
  core.x(op->rd) = static_cast<T>(*result);
  core.resume(op);
}

// clang-format off
template <class T> T swap(T /*old*/, T value) { return value; }
template <class T> T add(T old, T value) { return old + value; }
template <class T> T bit_xor(T old, T value) { return old ^ value; }
template <class T> T bit_and(T old, T value) { return old & value; }
template <class T> T bit_or(T old, T value) { return old | value; }
template <class T> T least(T old, T value) { return std::min(old, value); }
template <class T> T greatest(T old, T value) { return std::max(old, value); }
// clang-format on

template <class T>
constexpr std::array<Encoding, 11> atomics(uint32_t width) {
  using U = std::make_unsigned_t<T>;
  const auto with = [width](uint32_t funct5) {
    return pattern(opcode::amo, width).with(31, 27, funct5);
  };
  return {{
      {with(0x02).with(24, 20, 0), Unit::atomic,
       atomic<T, load_reserved<T>, cause::load_misaligned>},
      {with(0x03), Unit::atomic, atomic<T, store_conditional<T>>},
      {with(0x01), Unit::atomic, atomic<T, amo<T, U, swap>>},
      {with(0x00), Unit::atomic, atomic<T, amo<T, U, add>>},
      {with(0x04), Unit::atomic, atomic<T, amo<T, U, bit_xor>>},
      {with(0x0c), Unit::atomic, atomic<T, amo<T, U, bit_and>>},
      {with(0x08), Unit::atomic, atomic<T, amo<T, U, bit_or>>},
      {with(0x10), Unit::atomic, atomic<T, amo<T, T, least>>},
      {with(0x14), Unit::atomic, atomic<T, amo<T, T, greatest>>},
      {with(0x18), Unit::atomic, atomic<T, amo<T, U, least>>},
      {with(0x1c), Unit::atomic, atomic<T, amo<T, U, greatest>>},
  }};
}

constexpr std::array<Encoding, 15> transfers = {{
    {pattern(opcode::load, 0), Unit::load, load<IntegerOperand<int8_t>>},
    {pattern(opcode::load, 1), Unit::load, load<IntegerOperand<int16_t>>},
    {pattern(opcode::load, 2), Unit::load, load<IntegerOperand<int32_t>>},
    {pattern(opcode::load, 3), Unit::load, load<IntegerOperand<uint64_t>>},
    {pattern(opcode::load, 4), Unit::load, load<IntegerOperand<uint8_t>>},
    {pattern(opcode::load, 5), Unit::load, load<IntegerOperand<uint16_t>>},
    {pattern(opcode::load, 6), Unit::load, load<IntegerOperand<uint32_t>>},
    {pattern(opcode::store, 0), Unit::store, store<IntegerOperand<uint8_t>>},
    {pattern(opcode::store, 1), Unit::store, store<IntegerOperand<uint16_t>>},
    {pattern(opcode::store, 2), Unit::store, store<IntegerOperand<uint32_t>>},
    {pattern(opcode::store, 3), Unit::store, store<IntegerOperand<uint64_t>>},
    {pattern(opcode::load_fp, 2), Unit::load, load<FloatOperand<uint32_t>>, Destination::f},
    {pattern(opcode::load_fp, 3), Unit::load, load<FloatOperand<uint64_t>>, Destination::f},
    {pattern(opcode::store_fp, 2), Unit::store, store<FloatOperand<uint32_t>>},
    {pattern(opcode::store_fp, 3), Unit::store, store<FloatOperand<uint64_t>>},
}};

constexpr auto encodings = join(transfers, atomics<int32_t>(2), atomics<int64_t>(3));

}  // namespace

std::span<const Encoding> memory_encodings() { return encodings; }

}  // namespace faultline
