// Writes the x86-64 code of one block. hw/cpu/compiler.h has the idea.
//
// A Handler's arguments stay where the System V convention puts them: the Core in rdi, the Tally in
// rdx and the use clock in rcx. rax, rsi and r8 to r11 are scratch, and the stack is not touched.
#pragma once

#include <asmjit/x86.h>

#include <functional>
#include <optional>
#include <vector>

#include "hw/cpu/core.h"

namespace faultline::x86 {

using namespace asmjit::x86;
using asmjit::Label;

// What the emitters of all groups of instructions share.
class Emitter {
 public:
  Emitter(asmjit::CodeHolder& code, const Core& running) : a(&code), core(running) {}

  // NOLINTBEGIN(bugprone-sizeof-expression): a part may well be a pointer.
  // A part of the Core.
  template <class Part>
  Mem at(const Part& part, uint32_t size = sizeof(Part)) const {
    return ptr(rdi, distance(&core, &part), size);
  }
  // The same part of the object that `base` points to.
  template <class Whole, class Part>
  static Mem at(const Gp& base, const Whole& whole, const Part& part) {
    return ptr(base, distance(&whole, &part), sizeof part);
  }
  // NOLINTEND(bugprone-sizeof-expression)
  Mem x(unsigned index, uint32_t size = 8) const {
    const bool copied = (copied_registers >> index & 1) != 0;
    return at(copied ? core.look_ahead.registers[index] : core.registers.x[index], size);
  }

  void read_to_rax(unsigned index) {
    if (in_rax != index) a.mov(rax, x(index));
    in_rax = index;
  }
  void write_from_rax() {
    a.mov(x(op->rd), rax);
    in_rax = op->rd;
  }

  // Where to jump to have the current instruction done by its handler. It must not have changed
  // any state yet.
  Label handler() {
    if (fallbacks_.empty() || fallbacks_.back().first != op)
      fallbacks_.emplace_back(op, a.newLabel());
    return fallbacks_.back().second;
  }
  void jump_to_handler(const Op* target) {
    a.mov(rsi, target);
    a.mov(rax, reinterpret_cast<uint64_t>(target->run));
    a.jmp(rax);
  }
  // `first` may emit more before each jump.
  void emit_fallbacks(const std::function<void(const Op*)>& first = {}) {
    for (const auto& [target, label] : fallbacks_) {
      a.bind(label);
      if (first) first(target);
      jump_to_handler(target);
    }
  }

  // Finds the shortcut of the current load or store, stamps it, and gives the bytes. Uses rax.
  Mem access(unsigned size, bool write) {
    const Shortcut& first = core.data_shortcuts->at(0);
    const auto of_shortcut = [&](const auto& part) {
      return ptr(rdi, rsi, 0, distance(&core, &part));
    };
    read_to_rax(op->rs1);
    in_rax.reset();
    if (op->immediate != 0) a.add(rax, op->immediate);
    a.rorx(esi, eax, Shortcuts::fold);
    a.xor_(esi, eax);
    a.and_(esi, Shortcuts::index_mask);
    a.mov(r8, rax);
    a.and_(r8, static_cast<int32_t>(~(line_size - size)));
    a.cmp(r8, of_shortcut(first.tags[write ? Shortcut::for_writing : Shortcut::for_reading]));
    a.jne(handler());
    a.add(rax, of_shortcut(first.to_host));
    stamp(of_shortcut(first.tlb_entry), of_shortcut(first.cache_line));
    if (write) a.mov(byte_ptr(r11, offsetof(LineAnchor, dirty)), 1);
    return ptr(rax, 0, size);
  }

  // Both kinds of anchor begin with the time of last use. Leaves the line's in r11.
  void stamp(const Mem& tlb_entry, const Mem& cache_line) {
    a.mov(r10, tlb_entry);
    a.mov(r11, cache_line);
    a.inc(rcx);
    a.mov(ptr(r10), rcx);
    a.mov(ptr(r11), rcx);
  }

  uint32_t opcode() const { return field(bits, 6, 0); }
  uint32_t funct3() const { return field(bits, 14, 12); }

  Assembler a;
  const Core& core;
  const Op* op = nullptr;          // The current instruction,
  uint32_t bits = 0;               // in its 32-bit form.
  std::optional<unsigned> in_rax;  // The guest register that rax holds a copy of.
  uint64_t copied_registers = 0;   // A mask of those whose copies stand in for them.

 private:
  static int32_t distance(const void* from, const void* to) {
    return static_cast<int32_t>(static_cast<const char*>(to) - static_cast<const char*>(from));
  }

  std::vector<std::pair<const Op*, Label>> fallbacks_;
};

}  // namespace faultline::x86
