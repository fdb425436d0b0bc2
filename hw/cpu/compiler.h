// Compiles hot blocks into host code, on x86-64 hosts with AVX2, FMA and BMI2. Elsewhere, and where
// the host forbids executable memory, it leaves them to their handlers.
//
// Compiled code is itself a Handler, and does only the common case of the common instructions. It
// keeps every guest register current in memory, so at any instruction that needs more it just
// jumps to that instruction's own handler. Traps, misses and time are therefore written only once.
#pragma once

#include <memory>

#include "hw/cpu/block.h"

namespace faultline {

class Compiler {
 public:
  Compiler();
  ~Compiler();

  // Replaces handlers of the running block, and gives the bytes of host code that this took.
  size_t compile(Core& core);
  // No compiled block may run again.
  void discard_all();

 private:
  struct Runtime;
  std::unique_ptr<Runtime> runtime_;
};

}  // namespace faultline
