// Help, the manual page, shell completion and the reference, all made from declarations.
#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "hw/core/text.h"
#include "testbench/cli/commands.h"
#include "testbench/cli/help.h"
#include "testbench/cli/listing.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"

namespace faultline {
namespace {

constexpr std::string_view tagline = "timed co-simulation of RISC-V virtual memory";

constexpr std::pair<const char*, const char*> exit_statuses[] = {
    {"0", "Done, and all well"},
    {"1", "A guest program or a sweep point failed, or a budget was exceeded"},
    {"2", "Bad input, or an output that cannot be written"},
    {"3", "The simulation was stopped: limit, deadlock, panic, interlock or lockstep mismatch"},
    {"130, 143", "Interrupted; outputs are still closed and readable"}};

void each_command(const std::function<void(const CommandHelp&, const Options&)>& visit) {
  for (const CommandMaker& maker : command_makers) {
    const std::unique_ptr<Command> command = maker.make();
    Options options;
    command->declare(options);
    visit(command->help(), options);
  }
}

bool repeats(const Option& option) {
  return option.name != "--" && std::holds_alternative<std::vector<std::string>*>(option.target);
}

std::string spelling(const Option& option) {
  if (is_positional(option)) return option.name + (repeats(option) ? "..." : "");
  return option.value_name.empty() ? option.name : option.name + ' ' + option.value_name;
}

std::string explanation(const Option& option) {
  return option.help + (repeats(option) && !is_positional(option) ? " (repeatable)" : "");
}

std::string synopsis(const CommandHelp& help, const Options& options) {
  std::string text = "faultline " + help.name;
  std::string last;
  for (const Option& option : options) {
    if (option.name == "--") {
      last = fmt::format(" [{}]", spelling(option));
    } else if (option.required) {
      text += ' ' + spelling(option);
    } else if (is_positional(option)) {
      text += fmt::format(" [{}]", spelling(option));
    }
  }
  return text + " [OPTIONS]" + last;
}

std::string roff(std::string_view text) {
  return "\\&" + join(split(join(split(text, '\\'), "\\e"), '-'), "\\-");
}

std::string manual_page() {
  std::string usage;
  std::string commands;
  each_command([&](const CommandHelp& help, const Options& options) {
    usage += roff(synopsis(help, options)) + "\n.br\n";
    commands += fmt::format(".SS {}\n{}.\n", help.name, roff(help.summary));
    for (const Option& option : options) {
      commands +=
          fmt::format(".TP\n\\fB{}\\fR\n{}\n", roff(spelling(option)), roff(explanation(option)));
    }
    commands += ".PP\n.EX\n";
    for (const std::string& example : help.examples) commands += roff(example) + '\n';
    commands += ".EE\n";
  });
  std::string statuses;
  for (const auto& [status, meaning] : exit_statuses) {
    statuses += fmt::format(".TP\n.B {}\n{}\n", status, meaning);
  }
  return fmt::format(
      ".TH FAULTLINE 1 \"\" \"Faultline {}\"\n.SH NAME\nfaultline \\- {}\n.SH SYNOPSIS\n{}"
      ".SH COMMANDS\n{}.SH EXIT STATUS\n{}.SH SEE ALSO\n"
      "The whole manual is installed under share/doc/faultline.\n",
      FAULTLINE_VERSION, tagline, usage, commands, statuses);
}

constexpr std::string_view completion_script = R"script(# Bash completion for faultline.
_faultline() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD - 1]}}
  local options= values= topic= suffix=
  case ${{COMP_WORDS[1]}} in
{cases}  esac
  if ((COMP_CWORD == 1)); then
    values='{commands} --help --version'
  elif [[ " ${{COMP_WORDS[*]:0:COMP_CWORD}} " == *" -- "* ]]; then
    return
  elif [[ $word == -* ]]; then
    values="$options --help"
  else
    case $before in
      --set | --vary) topic=parameters suffix== ;;
      --preset) topic=presets ;;
      --policy) topic=policies ;;
      run | sweep) topic=scenarios ;;
      list) values='{topics}' ;;
    esac
  fi
  [[ $topic ]] && values=$("${{COMP_WORDS[0]}}" list "$topic" | awk 'NR > 1 {{ print $1 }}')
  [[ $suffix ]] && compopt -o nospace 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -S "$suffix" -W "$values" -- "$word")
}}
complete -o default -F _faultline faultline
)script";

std::string completion() {
  std::string cases;
  std::vector<std::string> commands;
  each_command([&](const CommandHelp& help, const Options& options) {
    std::vector<std::string> names;
    for (const Option& option : options) {
      if (!is_positional(option) && option.name != "--") names.push_back(option.name);
    }
    cases += fmt::format("    {}) options='{}' ;;\n", help.name, join(names, " "));
    commands.push_back(help.name);
  });
  return fmt::format(fmt::runtime(completion_script), fmt::arg("cases", cases),
                     fmt::arg("commands", join(commands, " ")),
                     fmt::arg("topics", join(listing_topics(), " ")));
}

std::string markdown_row(const std::vector<std::string>& cells) {
  std::string row = "|";
  for (const std::string& cell : cells) row += ' ' + join(split(cell, '|'), "\\|") + " |";
  return row + '\n';
}

std::string markdown_table(std::vector<std::vector<std::string>> rows) {
  std::string table = markdown_row(rows[0]);
  table += markdown_row(std::vector<std::string>(rows[0].size(), "---"));
  for (size_t row = 1; row < rows.size(); ++row) {
    rows[row][0] = fmt::format("`{}`", rows[row][0]);
    table += markdown_row(rows[row]);
  }
  return table;
}

std::string reference() {
  std::string text =
      "# Reference\n\nThese are the tables of `faultline list` and `--help`. `make reference` "
      "writes this page from\nthe declarations in the code.\n";
  for (std::string topic : listing_topics()) {
    const std::string table = markdown_table(listing_rows(topic));
    topic[0] = static_cast<char>(topic[0] - 'a' + 'A');
    text += fmt::format("\n## {}\n\n{}", topic, table);
  }
  text += "\n## Options\n";
  each_command([&](const CommandHelp& help, const Options& options) {
    std::vector<std::vector<std::string>> rows{{"Option", "Meaning"}};
    for (const Option& option : options) rows.push_back({spelling(option), explanation(option)});
    text += fmt::format("\n### {}\n\n{}.\n\n{}", help.name, help.summary, markdown_table(rows));
  });
  return text;
}

class GenerateCommand : public Command {
 public:
  CommandHelp help() const override {
    return {"generate",
            "Print the manual page, Bash completion or the reference tables",
            {"faultline generate manual | man -l -", "source <(faultline generate completion)"}};
  }
  void declare(Options& options) override {
    options.push_back({"WHAT", "", "manual, completion or reference", &what_, true});
  }
  ExitStatus run() override {
    if (what_ != "manual" && what_ != "completion" && what_ != "reference") {
      throw InputError(quote(what_) + " is not one of manual, completion, reference");
    }
    print_output(what_ == "manual" ? manual_page()
                                   : (what_ == "completion" ? completion() : reference()));
    return ExitStatus::ok;
  }

 private:
  std::string what_;
};

}  // namespace

std::unique_ptr<Command> generate_command() { return std::make_unique<GenerateCommand>(); }

std::string overview() {
  std::vector<std::vector<std::string>> commands;
  each_command([&](const CommandHelp& help, const Options&) {
    commands.push_back({"", help.name, help.summary});
  });
  std::vector<std::vector<std::string>> statuses;
  for (const auto& [status, meaning] : exit_statuses) statuses.push_back({"", status, meaning});
  return fmt::format(
      "Faultline: {}\n\nUsage: faultline COMMAND [OPTIONS]\n       faultline --version\n\n"
      "Commands:\n{}\nExit status:\n{}\n"
      "`faultline run` runs the demo. `faultline COMMAND --help` has options and examples.\n",
      tagline, format_table(commands), format_table(statuses));
}

std::string help_text(const CommandHelp& help, const Options& options) {
  std::vector<std::vector<std::string>> rows;
  for (const Option& option : options) rows.push_back({"", spelling(option), explanation(option)});
  return fmt::format("{}.\n\nUsage: {}\n\n{}\nExamples:\n  {}\n", help.summary,
                     synopsis(help, options), format_table(rows), join(help.examples, "\n  "));
}

}  // namespace faultline
