// Host code that leads from one block to the next. It makes the checks of may_enter() in
// hw/cpu/control_ops.cpp, and leaves linking to the handlers there.
#pragma once

#include "hw/cpu/x86/emitter.h"

namespace faultline::x86 {

class ControlEmitter {
 public:
  // `start` is the code of the block's first instruction.
  ControlEmitter(Emitter& emitter, Label start)
      : e_(emitter), a_(emitter.a), block_(*emitter.core.block), start_(start) {}

  void branch() {
    constexpr CondCode not_taken[] = {CondCode::kNE, CondCode::kE,  {},          {}, CondCode::kGE,
                                      CondCode::kL,  CondCode::kAE, CondCode::kB};
    const Label onward = a_.newLabel();
    e_.read_to_rax(e_.op->rs1);
    a_.cmp(rax, e_.x(e_.op->rs2));
    a_.j(not_taken[e_.funct3()], onward);
    take(e_.op[1].before + e_.core.taken_penalty);
    a_.bind(onward);
  }

  void jal() {
    write_return_address();  // The handler may write it again.
    take(e_.op[1].before);
  }

  // A function returns to many callers, so this looks its target up and ignores the link.
  void jalr() {
    e_.read_to_rax(e_.op->rs1);
    if (e_.op->immediate != 0) a_.add(rax, e_.op->immediate);
    a_.and_(rax, -2);
    a_.mov(esi, eax);
    a_.and_(esi, 2 * (BlockCache::recent_count - 1));
    a_.mov(r8, ptr(rdi, rsi, 2, e_.at(e_.core.blocks.recent_table()[0]).offsetLo32()));
    a_.cmp(rax, of_target(block_.key.pc));
    a_.jne(e_.handler());
    // Compares the low half beside it, too.
    a_.cmp(dword_ptr(r8, of_target(block_.key.mode).offsetLo32()), block_.key.mode);
    a_.jne(e_.handler());
    check_target(e_.op[1].before);
    write_return_address();
    enter_target();
  }

  void next_line() { follow_link(e_.op->before); }

 private:
  template <class Part>
  Mem of_target(const Part& part) const {
    return Emitter::at(r8, block_, part);
  }
  template <class Part>
  Mem of_shortcut(const Part& part) const {
    return Emitter::at(rsi, *block_.shortcut, part);
  }

  void write_return_address() {
    if (e_.op->rd == Op::discarded) return;
    a_.mov(r10, e_.core.pc_of(e_.op + 1));
    a_.mov(e_.x(e_.op->rd), r10);
  }

  void take(Tally cost) {
    const bool loops = e_.core.pc_of(e_.op) + e_.op->immediate == block_.key.pc;
    if (loops && block_.key.low_half == 0) return repeat(cost);
    follow_link(cost);
  }

  // A block that is running has not been dropped, and its line's shortcut is its own or closed.
  void repeat(Tally cost) {
    const Shortcut& shortcut = *block_.shortcut;
    a_.mov(r8, block_.line.address);
    a_.cmp(r8, e_.at(shortcut.tags[Shortcut::for_reading]));
    a_.jne(e_.handler());
    a_.mov(r8, cost + block_.most);
    a_.add(r8, rdx);
    a_.jns(e_.handler());
    a_.mov(r8, cost);
    a_.add(rdx, r8);
    e_.stamp(e_.at(shortcut.tlb_entry), e_.at(shortcut.cache_line));
    a_.jmp(start_);
  }

  void follow_link(Tally cost) {
    a_.mov(r8, &e_.op->link);
    a_.mov(r8, ptr(r8));
    check_target(cost);
    enter_target();
  }

  // The target is in r8. Leaves its shortcut in rsi and the new Tally in r9.
  void check_target(Tally cost) {
    a_.mov(rsi, of_target(block_.shortcut));
    a_.mov(r10, of_shortcut(block_.shortcut->tags[Shortcut::for_reading]));
    a_.cmp(r10, of_target(block_.tag));
    a_.jne(e_.handler());
    a_.mov(r10, of_shortcut(block_.shortcut->to_host));
    a_.cmp(r10, of_target(block_.to_host));
    a_.jne(e_.handler());
    a_.mov(r9, cost);
    a_.add(r9, rdx);
    a_.mov(r10, r9);
    a_.add(r10, of_target(block_.most));
    a_.jns(e_.handler());
  }

  void enter_target() {
    a_.mov(rdx, r9);
    e_.stamp(of_shortcut(block_.shortcut->tlb_entry), of_shortcut(block_.shortcut->cache_line));
    a_.mov(e_.at(e_.core.block), r8);
    a_.lea(rsi, of_target(*block_.ops()));
    a_.jmp(of_target(block_.ops()->run));
  }

  Emitter& e_;
  Assembler& a_;
  const Block& block_;
  Label start_;
};

}  // namespace faultline::x86
