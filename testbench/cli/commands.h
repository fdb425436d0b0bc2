// Every command, in the order of --help. X(name) is `std::unique_ptr<Command> name_command()`.
#pragma once

#include "testbench/cli/command.h"

// clang-format off
#define FAULTLINE_COMMANDS(X) \
  X(run) \
  X(boot) \
  X(sweep) \
  X(check) \
  X(replay) \
  X(report) \
  X(list) \
  X(generate)
// clang-format on

namespace faultline {

#define FAULTLINE_DECLARE_COMMAND(name) std::unique_ptr<Command> name##_command();
FAULTLINE_COMMANDS(FAULTLINE_DECLARE_COMMAND)
#undef FAULTLINE_DECLARE_COMMAND

struct CommandMaker {
  const char* name;
  std::unique_ptr<Command> (*make)();
};

#define FAULTLINE_COMMAND_MAKER(name) {#name, name##_command},
constexpr CommandMaker command_makers[] = {FAULTLINE_COMMANDS(FAULTLINE_COMMAND_MAKER)};
#undef FAULTLINE_COMMAND_MAKER

}  // namespace faultline
