#include "hw/cpu/compiler.h"

#if defined(__x86_64__)

#include "hw/cpu/x86/control.h"
#include "hw/cpu/x86/floating.h"
#include "hw/cpu/x86/integer.h"
#include "hw/cpu/x86/look_ahead.h"

namespace faultline {
namespace {

using x86::Emitter;
using x86::Label;

// Compiled code that can be entered at an instruction.
struct Entry {
  Op* op;
  Label label;
};

bool host_is_able() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi2");
}

// False, with nothing emitted, for what is left to its handler.
bool emit_instruction(Emitter& e, x86::ControlEmitter& control, x86::FloatEmitter& floating) {
  if (e.op->run == illegal_instruction) return false;
  // clang-format off
  switch (e.opcode()) {
    case opcode::lui: case opcode::auipc: return x86::constant(e);
    case opcode::op: case opcode::op_32: case opcode::op_imm: case opcode::op_imm_32:
      return x86::arithmetic(e);
    case opcode::load: return x86::load(e);
    case opcode::store: return x86::store(e, e.x(e.op->rs2));
    case opcode::branch: control.branch(); return true;
    case opcode::jal: control.jal(); return true;
    case opcode::jalr: control.jalr(); return true;
    case opcode::load_fp: return floating.load();
    case opcode::store_fp: return floating.store();
    case opcode::madd: case opcode::msub: case opcode::nmsub: case opcode::nmadd:
      return floating.fused();
    case opcode::op_fp: return floating.operation();
    default: return false;
  }
  // clang-format on
}

// Emits instructions from `op` on for as long as it can, and gives the first that it has not; null
// if that was all. Only a jump or a system instruction, which never go on, precede leave_block.
Op* emit_stretch(Emitter& e, Op* op, Label block_start, std::vector<Entry>& entries) {
  x86::ControlEmitter control(e, block_start);
  x86::FloatEmitter floating(e);
  e.in_rax.reset();
  for (;; ++op) {
    e.op = op;
    if (op->run == leave_block) return op;
    if (op->run == enter_next_line) {
      control.next_line();
      return nullptr;
    }
    const uint32_t bits = e.core.block->bits_at(op->offset);
    e.bits = is_compressed(bits) ? expand(static_cast<uint16_t>(bits)) : bits;
    if (!emit_instruction(e, control, floating)) return op;
    // The handler of a miss comes back here, where the code assumes little enough.
    const bool may_miss = e.opcode() == opcode::load || e.opcode() == opcode::store;
    if (may_miss && floating.assumes_nothing()) {
      e.in_rax.reset();
      entries.push_back({op + 1, e.a.newLabel()});
      e.a.bind(entries.back().label);
    }
  }
}

std::vector<Entry> emit_block(Emitter& e, Block& block) {
  std::vector<Entry> entries;
  const Label block_start = e.a.newLabel();
  e.a.bind(block_start);
  for (Op* op = block.ops();; ++op) {
    const Entry entry{op, e.a.newLabel()};
    e.a.bind(entry.label);
    op = emit_stretch(e, op, block_start, entries);
    if (op != entry.op) entries.push_back(entry);
    if (op == nullptr || op->run == leave_block) break;
    e.jump_to_handler(op);
  }
  e.emit_fallbacks([&e](const Op* op) {
    if (op->run != enter_next_line && assumes_data_hit(op)) x86::LookAheadEmitter(e).emit(*op);
  });
  return entries;
}

// asmjit reports a bad instruction here and carries on, which would leave a hole in the code.
struct FirstError : asmjit::ErrorHandler {
  void handleError(asmjit::Error /*error*/, const char* message,
                   asmjit::BaseEmitter* /*origin*/) override {
    if (text.empty()) text = message;
  }
  std::string text;
};

}  // namespace

struct Compiler::Runtime : asmjit::JitRuntime {};

size_t Compiler::compile(Core& core) {
  if (!host_is_able()) return 0;
  if (!runtime_) runtime_ = std::make_unique<Runtime>();
  FirstError error;
  asmjit::CodeHolder code;
  code.init(runtime_->environment());
  code.setErrorHandler(&error);
  Emitter emitter(code, core);
  const std::vector<Entry> entries = emit_block(emitter, *core.block);
  if (!error.text.empty()) {
    core.context.run.end(ExitStatus::stopped,
                         "could not compile a block (set run.compile_after=0): " + error.text);
    return 0;
  }
  char* start = nullptr;
  if (entries.empty() || runtime_->add(&start, &code) != asmjit::kErrorOk) return 0;
  for (const auto& [op, label] : entries) {
    op->run = reinterpret_cast<Handler>(start + code.labelOffset(label));
  }
  return code.codeSize();
}

}  // namespace faultline

#else

struct faultline::Compiler::Runtime {};
size_t faultline::Compiler::compile(Core& /*core*/) { return 0; }

#endif

namespace faultline {

Compiler::Compiler() = default;
Compiler::~Compiler() = default;
void Compiler::discard_all() { runtime_.reset(); }

}  // namespace faultline
