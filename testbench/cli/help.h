// The commands' declarations as text for people and shells.
#pragma once

#include <string>

#include "testbench/cli/command.h"

namespace faultline {

inline bool is_positional(const Option& option) { return !option.name.starts_with('-'); }

// `faultline --help` and `faultline COMMAND --help`.
std::string overview();
std::string help_text(const CommandHelp& help, const Options& options);

}  // namespace faultline
