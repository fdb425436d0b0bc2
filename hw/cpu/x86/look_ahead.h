// Host code that runs when a load or store misses, and prefetches the bytes that it will want in
// the next rounds of its loop. It works on copies of the registers: see hw/cpu/next_round.h.
//
// It takes several rounds at once, at every so many misses. A prefetch that misses the host's TLB
// holds the host up until the walk is done, but the walks of neighbouring prefetches overlap.
#pragma once

#include "hw/cpu/next_round.h"
#include "hw/cpu/x86/integer.h"

namespace faultline::x86 {

class LookAheadEmitter {
 public:
  explicit LookAheadEmitter(Emitter& emitter) : e_(emitter), a_(emitter.a), end_(a_.newLabel()) {}

  void emit(const Op& access) {
    const PhysAddr place = e_.core.block->line.physical + access.offset;
    const std::vector<Instruction> steps =
        steps_to_next_address(place, e_.core.memory.windows(), e_.core.blocks.decoder());
    if (steps.empty()) return;

    const auto& misses = e_.core.look_ahead.misses;
    a_.add(e_.at(misses[place.value / 2 % misses.size()]), 256 / rounds);
    a_.jnc(end_);
    copy_registers(steps);
    emit_rounds(steps, access);
    e_.copied_registers = 0;
    a_.bind(end_);
  }

 private:
  static constexpr unsigned rounds = 8;

  void copy_registers(const std::vector<Instruction>& steps) {
    for (const Instruction& step : steps) {
      a_.mov(rax, e_.x(step.op.rd));
      e_.copied_registers |= uint64_t{1} << step.op.rd;
      a_.mov(e_.x(step.op.rd), rax);
    }
  }

  // r9 counts the rounds, and r10 points to the memory's direct reach.
  void emit_rounds(const std::vector<Instruction>& steps, const Op& access) {
    const Label again = a_.newLabel();
    a_.mov(r9d, rounds);
    a_.mov(r10, &reach());
    a_.bind(again);
    e_.in_rax.reset();
    for (const Instruction& step : steps) {
      if (!emit_step(step)) return;
    }
    find_likely_place(access);
    a_.add(rax, of_reach(reach().to_host));
    a_.prefetcht0(ptr(rax));
    a_.dec(r9d);
    a_.jnz(again);
  }

  bool emit_step(const Instruction& step) {
    e_.op = &step.op;
    e_.bits = step.bits;
    if (e_.opcode() == opcode::lui) return constant(e_);
    if (e_.opcode() != opcode::load) return arithmetic(e_);

    // The place may be wrong, so it is checked to lie wholly within the reach.
    find_likely_place(step.op);
    a_.and_(rax, -static_cast<int32_t>(load_size(e_)));
    a_.mov(rsi, rax);
    a_.sub(rsi, of_reach(reach().range.base));
    a_.cmp(rsi, of_reach(reach().range.size));
    a_.jae(end_);
    a_.add(rax, of_reach(reach().to_host));
    return load_from(e_, ptr(rax, 0, load_size(e_)));
  }

  // LikelyFrames::guess(), into rax.
  void find_likely_place(const Op& access) {
    e_.read_to_rax(access.rs1);
    e_.in_rax.reset();
    if (access.immediate != 0) a_.add(rax, access.immediate);
    a_.rorx(esi, eax, LikelyFrames::page_bits);
    a_.and_(esi, e_.core.likely_frames.size() - 1);
    a_.mov(esi, ptr(rdi, rsi, 2, e_.at(e_.core.likely_frames[0]).offsetLo32()));
    a_.shl(rsi, LikelyFrames::page_bits);
    a_.and_(eax, LikelyFrames::page_size - 1);
    a_.add(rax, rsi);
  }

  const DirectWindows::Reach& reach() const { return e_.core.memory.windows().reach(); }
  Mem of_reach(const auto& part) const { return Emitter::at(r10, reach(), part); }

  Emitter& e_;
  Assembler& a_;
  Label end_;
};

}  // namespace faultline::x86
