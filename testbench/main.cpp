// The faultline command: finds the command that was asked for, fills in its options, and turns
// what it throws into an exit status.
#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdlib>

#include "hw/core/text.h"
#include "testbench/cli/commands.h"
#include "testbench/cli/help.h"
#include "testbench/io/terminal.h"

namespace faultline {
namespace {

using Words = std::vector<std::string>;

void add_option(CLI::App& app, const Option& option) {
  if (const auto* flag = std::get_if<bool*>(&option.target)) {
    app.add_flag_callback(option.name, [flag = *flag] { *flag = true; });
    return;
  }
  CLI::Option* added = app.add_option(option.name, [&option](const Words& values) {
    const bool is_path = option.value_name == "FILE" || option.value_name == "DIR";
    if (is_path && values.back().empty()) throw InputError(option.name + " needs a path");
    if (const auto* list = std::get_if<Words*>(&option.target)) {
      **list = values;
    } else if (values.size() == 1) {
      *std::get<std::string*>(option.target) = values[0];
    } else {
      throw InputError(option.name + " is given more than once; keep one");
    }
    return true;
  });
  added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)->required(option.required);
  if (is_positional(option) && std::holds_alternative<Words*>(option.target)) {
    added->expected(1, -1)->allow_extra_args();
  }
}

[[noreturn]] void refuse_extra(const std::string& word, const std::string& command,
                               const Options& options) {
  Words names;
  for (const Option& option : options) names.push_back(option.name);
  const bool takes_program = std::ranges::count(names, "--") != 0;
  if (word.starts_with('-')) {
    const std::string hint = did_you_mean(word.substr(0, word.find('=')), names);
    throw InputError(fmt::format("{} has no option {}{}", command, quote(word),
                                 hint.empty() ? "; --help lists them" : hint));
  }
  throw InputError(fmt::format(
      "{} is one argument too many for {}; {}", quote(word), command,
      takes_program ? "a program and its arguments go after --" : "--help shows what it takes"));
}

// `--vary a=1 b=2` stands for `--vary a=1 --vary b=2`. A word without `=` ends the run of values,
// so a scenario can still follow.
void repeat_before_further_values(const std::string& name, Words& words) {
  for (size_t at = 2; at < words.size(); ++at) {
    const bool is_setting = !words[at].starts_with('-') && words[at].find('=') != std::string::npos;
    if (is_setting && words[at - 2] == name) words.insert(words.begin() + at, name);
  }
}

// False if only the help was asked for.
bool parse(const std::string& name, const Options& options, Words words) {
  CLI::App app;
  app.allow_extras();
  for (const Option& option : options) {
    if (option.name != "--") {
      add_option(app, option);
    } else if (const auto dashes = std::ranges::find(words, "--"); dashes != words.end()) {
      if (dashes + 1 == words.end()) throw InputError("-- must be followed by a program");
      std::get<Words*>(option.target)->assign(dashes + 1, words.end());
      words.erase(dashes, words.end());
    }
  }
  for (const Option& option : options) {
    if (option.value_name.starts_with("KEY=")) repeat_before_further_values(option.name, words);
  }
  std::ranges::reverse(words);
  std::string complaint;
  try {
    app.parse(words);
  } catch (const CLI::CallForHelp&) {
    return false;
  } catch (const CLI::ParseError& error) {
    complaint = error.what();
  }
  for (const std::string& word : app.remaining()) {
    if (word != "--") refuse_extra(word, name, options);
  }
  if (complaint.empty()) return true;
  throw InputError(fmt::format("{}; see `faultline {} --help`", complaint, name));
}

ExitStatus dispatch(Words words) {
  if (words.size() >= 2 && words[0] == "help") words = {words[1], "--help"};
  if (words.empty()) {
    print_message(overview());
    return ExitStatus::bad_input;
  }
  if (words[0] == "--help" || words[0] == "-h" || words[0] == "help") {
    print_output(overview());
    return ExitStatus::ok;
  }
  if (words[0] == "--version") {
    print_output("faultline " FAULTLINE_VERSION "\n");
    return ExitStatus::ok;
  }
  Words names;
  for (const CommandMaker& maker : command_makers) {
    if (names.emplace_back(maker.name) != words[0]) continue;
    const std::unique_ptr<Command> command = maker.make();
    Options options;
    command->declare(options);
    if (parse(words[0], options, {words.begin() + 1, words.end()})) return command->run();
    print_output(help_text(command->help(), options));
    return ExitStatus::ok;
  }
  throw InputError(fmt::format("{} is not one of the commands {}{}", quote(words[0]),
                               join(names, ", "), did_you_mean(words[0], names)));
}

int fail(std::string_view message, ExitStatus status) {
  print_message(fmt::format("faultline: {}\n", message));
  return static_cast<int>(status);
}

}  // namespace
}  // namespace faultline

// Declared here to spare this file SystemC's headers.
extern "C" int sc_elab_and_sim(int argc, char** argv);

extern "C" int sc_main(int argc, char** argv) {
  using faultline::ExitStatus;
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then a full disk like any other.
  try {
    return static_cast<int>(faultline::dispatch({argv + 1, argv + argc}));
  } catch (const faultline::InputError& error) {
    return faultline::fail(error.what(), ExitStatus::bad_input);
  } catch (const std::bad_alloc&) {
    return faultline::fail("the host is out of memory", ExitStatus::stopped);
  } catch (const std::exception& error) {
    return faultline::fail(error.what(), ExitStatus::stopped);
  }
}

int main(int argc, char** argv) {
  setenv("SC_COPYRIGHT_MESSAGE", "DISABLE", 1);
  return sc_elab_and_sim(argc, argv);
}
