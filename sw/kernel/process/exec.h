// Replaces the running process's program with a static ELF file, which is paged in on demand.
#pragma once

#include "sw/kernel/files/node.h"

namespace faultline::kernel {

// The arguments and then the environment, each ended by a zero byte.
struct Command {
  std::string_view strings;
  uint64_t arguments = 0;
  uint64_t variables = 0;
};

// The most that a command may take of the stack, with its pointers.
uint64_t command_limit();

// A negative errno leaves the old program as it was. After 0 the thread's registers are the new
// program's, or the process has been killed because it could not be set up.
int execute(Ref<Node> program, const Command& command);

}  // namespace faultline::kernel
