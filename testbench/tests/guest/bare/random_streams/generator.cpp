// A stream is a loop round random items. A few registers, different in each stream, have fixed
// roles that keep its accesses in the data pages and make it end; all else is left to chance.
#include <initializer_list>

#include "random_streams/encoding.h"
#include "random_streams/stream.h"

namespace streams {
namespace {

constexpr unsigned ra = 1;
constexpr unsigned sp = 2;
constexpr uint32_t last_start = (code_pages - 1) * bare::page_size;

class Generator {
 public:
  Generator(Dice& dice, uint64_t frames) : dice_(dice), frames_(frames) {}

  uint64_t write(uint64_t (&x)[32]) {
    x[base_] = x[pointer_] = x[sp] = pointer_base;
    x[mask_] = dice_.pick<uint64_t>({0x1f, 0x7f8, 0x3ff8, 0x3fff, 0x3'fff8, 0x3'f01f});
    x[rounds_] = dice_.pick<uint64_t>({1, 3, 40, 300});
    x[multiplier_] = RANDOM_SEED;
    const uint32_t start = here_;
    for (unsigned count = 10 + dice_.below(70); count > 0 && here_ < last_start; --count) item();
    emit(r_type(op, 0, 1, sum_, sum_, multiplier_));
    emit(addi(rounds_, rounds_, -1));
    emit(branch(0, rounds_, 0, 8));
    emit(jal(0, start - here_));
    emit(ecall);
    return code_address + start;
  }

 private:
  void put(uint32_t offset, uint16_t half) const {
    bare::at<uint16_t>(code_frame(frames_, offset / bare::page_size) + offset % bare::page_size) =
        half;
  }
  uint32_t patch(uint32_t offset, uint32_t instruction) const {
    put(offset, instruction);
    if ((instruction & 3) != 3) return 2;
    put(offset + 2, instruction >> 16);
    return 4;
  }
  void emit(uint32_t instruction) { here_ += patch(here_, instruction); }

  bool has_role(unsigned reg) const { return (roles_ >> reg & 1) != 0; }
  unsigned free_register(unsigned first, unsigned count) {
    for (;;) {
      if (const unsigned reg = first + dice_.below(count); !has_role(reg)) return reg;
    }
  }
  unsigned reserve(unsigned first, unsigned count) {
    const unsigned reg = free_register(first, count);
    roles_ |= 1U << reg;
    return reg;
  }
  unsigned target() { return last_ = free_register(0, 32); }
  unsigned scratch() { return free_register(1, 31); }
  // Chains of dependent instructions are what a translator fuses.
  unsigned source() { return dice_.one_in(3) ? last_ : dice_.below(32); }
  // Singles keep to the low registers, but for the odd one that tests NaN-boxing.
  unsigned float_register(unsigned format) {
    return dice_.one_in(24) ? dice_.below(32) : 16 * format + dice_.below(float_registers_);
  }
  uint32_t immediate() {
    return dice_.pick<uint32_t>({dice_.below(4096), dice_.below(16) - 8, 0x7ff, 0x800});
  }

  // Keeps a result that would otherwise be overwritten unseen.
  void observe(unsigned reg) {
    if (!dice_.one_in(3)) emit(add(sum_, sum_, reg));
  }
  void observe_float(unsigned reg) {
    const unsigned copy = scratch();
    emit(r_type(op_fp, 0, 0x71, copy, reg, 0));
    emit(add(sum_, sum_, copy));
  }

  void item() {
    const unsigned roll = dice_.below(100);
    if (roll < float_share_) return dice_.one_in(16) && !nested_ ? float_burst() : floating_point();
    if (modifies_itself_ && dice_.one_in(30)) return modify_code();
    using Item = void (Generator::*)();
    (this->*dice_.pick<Item>({&Generator::register_op, &Generator::register_op,
                              &Generator::register_op, &Generator::immediate_op,
                              &Generator::immediate_op, &Generator::compressed,
                              &Generator::compressed, &Generator::access, &Generator::access,
                              &Generator::load_operand, &Generator::move_pointer,
                              &Generator::atomic, &Generator::control, &Generator::control}))();
  }

  void register_op() {
    const bool word = dice_.one_in(3);
    uint32_t funct7 = dice_.pick<uint32_t>({0, 0, 1, 1, 0x20});
    uint32_t funct3 = dice_.below(8);
    if (funct7 == 0x20) funct3 = dice_.pick<uint32_t>({0, 5});
    if (word && funct7 == 0) funct3 = dice_.pick<uint32_t>({0, 1, 5});
    if (word && funct7 == 1) funct3 = dice_.pick<uint32_t>({0, 4, 5, 6, 7});
    if (may_be_illegal()) funct7 = dice_.below(128);
    const unsigned rs1 = source();
    const unsigned rs2 = source();
    emit(r_type(word ? op_32 : op, may_be_illegal() ? dice_.below(8) : funct3, funct7, target(),
                rs1, rs2));
    observe(last_);
  }

  void immediate_op() {
    const bool word = dice_.one_in(3);
    const uint32_t funct3 = word ? dice_.pick<uint32_t>({0, 1, 5}) : dice_.below(8);
    uint32_t value = immediate();
    if (funct3 % 4 == 1 && !may_be_illegal()) {
      value = dice_.pick<uint32_t>({dice_.below(64), 0, 32, 63}) % (word ? 32 : 64);
      if (funct3 == 5 && dice_.one_in(2)) value |= 0x400;
    }
    const unsigned rs1 = source();
    if (dice_.one_in(6)) {
      emit(static_cast<uint32_t>(dice_.next()) << 12 | target() << 7 | dice_.pick({lui, auipc}));
    } else {
      emit(i_type(word ? op_imm_32 : op_imm, funct3, target(), rs1, value));
    }
    observe(last_);
  }

  // Any 16 bits, hints and reserved ones too, with the registers that matter replaced.
  void compressed() {
    uint32_t bits = (dice_.next() & 0xfffc) | dice_.below(3);
    const auto set = [&](int low, int width, unsigned value) {
      bits = (bits & ~(((1U << width) - 1) << low)) | value << low;
    };
    const unsigned funct3 = bits >> 13;
    const unsigned quadrant = bits & 3;
    if (quadrant == 0) {
      if (funct3 == 4 && !may_be_illegal()) return;
      if (funct3 != 0) set(7, 3, pointer_ - 8);
      if (funct3 < 4) set(2, 3, (last_ = free_register(8, 8)) - 8);
    } else if (quadrant == 1 && funct3 >= 4) {
      set(13, 3, 4);
      set(7, 3, (last_ = free_register(8, 8)) - 8);
    } else if (funct3 <= 4) {
      const bool adjusts_stack = quadrant == 1 && funct3 == 3 && dice_.one_in(4);
      set(7, 5, last_ = adjusts_stack ? sp : target());
      if (funct3 == 4) set(2, 5, 1 + dice_.below(31));
    }
    emit(bits);
    observe(last_);
  }

  void move_pointer() {
    const unsigned reg = dice_.one_in(4) ? sp : pointer_;
    emit(r_type(op, 7, 0, reg, dice_.one_in(2) ? sum_ : source(), mask_));
    emit(add(reg, reg, base_));
  }

  void access() {
    const unsigned size = dice_.below(4);
    const uint32_t offset =
        dice_.pick<uint32_t>({dice_.below(32) - 16, immediate() >> size << size});
    const unsigned format = size % 2;
    if (dice_.one_in(6)) {
      const unsigned reg = float_register(format);
      if (dice_.one_in(2)) return emit(s_type(store_fp, 2 + format, pointer_, reg, offset));
      emit(i_type(load_fp, 2 + format, reg, pointer_, offset));
      return observe_float(reg);
    }
    const unsigned funct3 = may_be_illegal() ? 4 + size : size;
    if (dice_.one_in(2)) return emit(s_type(store, funct3, pointer_, source(), offset));
    emit(i_type(load, size < 3 && dice_.one_in(2) ? 4 + size : funct3, target(), pointer_, offset));
    observe(last_);
  }

  uint32_t pool_slot(unsigned third) {
    return pool_offset + 8 * (third * pool_third + dice_.below(pool_third));
  }
  void load_operand() { emit(i_type(load, 3, target(), base_, pool_slot(0))); }

  // Always aligned and mapped: QEMU reports the faults of atomics as those of loads.
  void atomic() {
    emit(i_type(op_imm, 7, pointer_, source(), 0x7f8));
    emit(add(pointer_, pointer_, base_));
    const unsigned width = 2 + dice_.below(2);
    const auto emit_amo = [&](uint32_t funct5, unsigned rs2) {
      emit(r_type(amo, width, funct5 << 2 | dice_.below(4), target(), pointer_, rs2));
      emit(add(sum_, sum_, last_));
    };
    if (!dice_.one_in(4)) {
      return emit_amo(dice_.pick<uint32_t>({0, 1, 4, 8, 12, 16, 20, 24, 28}), source());
    }
    emit_amo(2, 0);
    for (unsigned tries = 1 + dice_.below(2); tries > 0; --tries) emit_amo(3, source());
  }

  uint32_t rounding() {
    if (may_be_illegal()) return dice_.below(8);
    return dice_.one_in(2) ? 7 : dice_.below(5);
  }

  void floating_point() {
    const unsigned format = dice_.below(2);
    const unsigned rs1 = float_register(format);
    const unsigned rs2 = float_register(format);
    const unsigned rs3 = float_register(format);
    for (const unsigned reg : {rs1, rs2, rs3}) {
      if (dice_.one_in(3) && !dense_)
        emit(i_type(load_fp, 2 + format, reg, base_, pool_slot(1 + format)));
    }
    const auto to_float = [&](uint32_t funct5, uint32_t funct3, unsigned a, unsigned b,
                              uint32_t opcode = op_fp) {
      const unsigned rd = float_register(format);
      emit(r_type(opcode, funct3, funct5 << 2 | format, rd, a, b));
      if (!dice_.one_in(4) && !dense_) observe_float(rd);
    };
    const auto to_integer = [&](uint32_t funct5, uint32_t funct3, unsigned b) {
      emit(r_type(op_fp, funct3, funct5 << 2 | format, target(), rs1, b));
      observe(last_);
    };
    switch (dice_.below(16)) {
      case 0: to_float(0x0b, rounding(), rs1, 0); break;
      case 1: to_float(0x04, dice_.below(3), rs1, rs2); break;
      case 2: to_float(0x05, dice_.below(2), rs1, rs2); break;
      case 3: to_float(0x08, rounding(), float_register(1 - format), 1 - format); break;
      case 4: to_float(0x1a, rounding(), source(), dice_.below(4)); break;
      case 5: to_float(0x1e, 0, source(), 0); break;
      case 6: to_integer(0x14, dice_.below(3), rs2); break;
      case 7: to_integer(0x18, dice_.one_in(3) ? 1 : rounding(), dice_.below(4)); break;
      case 8: to_integer(0x1c, dice_.below(2), 0); break;
      case 9:
      case 10:
      case 11: to_float(rs3, rounding(), rs1, rs2, madd + 4 * dice_.below(4)); break;
      default: to_float(dice_.below(4), rounding(), rs1, rs2); break;
    }
    if (dice_.one_in(flags_period_) && !dense_) float_status();
  }

  // Arithmetic with nothing between, so that a translator runs out of host registers.
  void float_burst() {
    dense_ = true;
    for (unsigned count = 4 + dice_.below(8); count > 0; --count) floating_point();
    dense_ = false;
    for (unsigned i = 0; i < 2 * float_registers_; ++i) observe_float(i % 2 * 16 + i / 2);
  }

  void float_status() {
    constexpr uint32_t fflags = 1;
    constexpr uint32_t frm = 2;
    constexpr uint32_t fcsr = 3;
    constexpr uint32_t csrrwi = 5;
    const unsigned old = scratch();
    // A hart may skip work once inexact is set, so that flag is left both ways.
    emit(i_type(system, csrrwi, old, dice_.one_in(4) ? 0 : 1, dice_.one_in(4) ? fcsr : fflags));
    emit(add(sum_, sum_, old));
    emit(r_type(op, 0, 1, sum_, sum_, multiplier_));
    if (dice_.one_in(4))
      emit(i_type(system, csrrwi, 0, dice_.below(may_be_illegal() ? 8 : 5), frm));
  }

  // Rewrites an instruction just before or just after the store, to load the round's number.
  void modify_code() {
    const unsigned victim = free_register(1, 15);
    const unsigned word = scratch();
    const bool ahead = dice_.one_in(2);
    if (!ahead) emit(addi(victim, 0, 0));
    if (!ahead) emit(add(sum_, sum_, victim));
    emit(auipc | pointer_ << 7);
    emit(i_type(op_imm, 1, word, rounds_, 20));
    emit(addi(word, word, addi(victim, 0, 0)));
    emit(s_type(store, 2, pointer_, word, ahead ? 24 : -8));
    emit(addi(pointer_, base_, 0));
    emit(fence_i);
    if (ahead) emit(addi(victim, 0, 0));
    if (ahead) emit(add(sum_, sum_, victim));
  }

  // A few items that nest no further. Returns their length, at most 240 bytes.
  uint32_t body() {
    const uint32_t start = here_;
    nested_ = true;
    for (unsigned count = dice_.below(5); count > 0; --count) item();
    nested_ = false;
    return here_ - start;
  }

  // Emits what `make` gives for the distance over a body, and then the body.
  template <class Make>
  void skip(Make make) {
    const uint32_t at = here_;
    emit(make(0));
    body();
    patch(at, make(here_ - at));
  }

  void control() {
    if (nested_) return;
    const unsigned rs1 = source();
    const unsigned rs2 = source();
    const unsigned link = target();
    const uint32_t condition = dice_.pick<uint32_t>({0, 1, 4, 5, 6, 7});
    switch (dice_.below(10)) {
      case 0: return skip([&](uint32_t over) { return jal(link, over); });
      case 1: return skip(c_j);
      case 2: return skip([&](uint32_t over) { return c_branch(rs2 % 2, 8 + rs1 % 8, over); });
      case 3:
        emit(auipc | inner_ << 7);
        return skip(
            [&](uint32_t over) { return i_type(jalr, 0, link, inner_, 4 + over + rs1 % 2); });
      case 4: return inner_loop();
      case 5: return subroutine();
      default: return skip([&](uint32_t over) { return branch(condition, rs1, rs2, over); });
    }
  }

  void inner_loop() {
    emit(addi(inner_, 0, 1 + dice_.below(6)));
    const uint32_t length = body();
    emit(addi(inner_, inner_, -1));
    emit(branch(1, inner_, 0, -(length + 4)));
  }

  // Called from two places, so that its return has more than one target.
  void subroutine() {
    const uint32_t start = here_;
    emit(jal(0, 0));
    body();
    constexpr uint32_t c_jr = 0x8002;
    constexpr uint32_t c_jalr = 0x9002;
    const uint32_t short_form = has_role(ra) || dice_.one_in(2) ? c_jr : c_jalr;
    emit(dice_.one_in(2) ? short_form | inner_ << 7 : i_type(jalr, 0, 0, inner_, 0));
    patch(start, jal(0, here_ - start));
    emit(jal(inner_, start + 4 - here_));
    emit(jal(inner_, start + 4 - here_));
  }

  bool may_be_illegal() { return has_illegal_ && dice_.one_in(12); }

  Dice& dice_;
  const uint64_t frames_;
  // Most streams cross from the first page to the second.
  uint32_t here_ = bare::page_size - 2 * dice_.below(200);
  unsigned last_ = 0;
  bool nested_ = false;
  bool dense_ = false;

  uint32_t roles_ = 1U << sp;
  const unsigned pointer_ = reserve(8, 8);
  const unsigned base_ = reserve(1, 31);
  const unsigned mask_ = reserve(1, 31);
  const unsigned rounds_ = reserve(1, 31);
  const unsigned inner_ = reserve(1, 31);
  const unsigned sum_ = reserve(1, 31);
  const unsigned multiplier_ = reserve(16, 16);

  const unsigned float_share_ = dice_.pick<unsigned>({0, 0, 20, 80});
  const unsigned float_registers_ = dice_.pick<unsigned>({2, 6, 16});
  const unsigned flags_period_ = dice_.pick<unsigned>({1, 4, 1000});
  const bool has_illegal_ = dice_.one_in(4);
  const bool modifies_itself_ = dice_.one_in(8);
};

}  // namespace

uint64_t generate(Dice& dice, uint64_t code_frames, uint64_t (&x)[32]) {
  return Generator(dice, code_frames).write(x);
}

}  // namespace streams
