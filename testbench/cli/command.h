// What a command of `faultline` is. Each declares its options as data; parsing, --help, the manual
// page and shell completion all derive from that.
#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "hw/core/outcome.h"

namespace faultline {

struct Option {
  // "--stats" is an option, "TRACE" a positional argument, and "--" all that follows those dashes.
  std::string name;
  std::string value_name;  // "FILE" and "DIR" complete as paths. Empty for a flag or a positional.
  std::string help;
  // A bool is a flag, and a vector may be repeated. What is not given keeps its value.
  std::variant<bool*, std::string*, std::vector<std::string>*> target;
  bool required = false;
};

using Options = std::vector<Option>;

struct CommandHelp {
  std::string name;
  std::string summary;
  std::vector<std::string> examples;  // Whole command lines.
};

class Command {
 public:
  virtual ~Command() = default;
  virtual CommandHelp help() const = 0;
  virtual void declare(Options& options) = 0;
  // Throws InputError for status 2.
  virtual ExitStatus run() = 0;
};

}  // namespace faultline
