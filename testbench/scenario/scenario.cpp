#include "testbench/scenario/scenario.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/io/elf.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"
#include "testbench/scenario/ranges.h"
#include "testbench/scenario/toml.h"

namespace faultline {
namespace {

constexpr unsigned deepest_bases = 8;
constexpr size_t most_settings = 10'000;
constexpr uint64_t most_copies = 1024;
constexpr std::string_view extension = ".toml";

bool is_file(const std::string& path) { return path_exists(path) && !is_folder(path); }

// `kind` is a folder of built-ins, whose files end in `ending`.
std::string find_named(const std::string& name, const std::string& folder, const std::string& kind,
                       std::string_view ending) {
  if (name.empty()) throw InputError("the name is empty; give a file or one of the " + kind);
  const std::string own = join_path(folder, name);
  const bool plain = name.find('/') == std::string::npos;
  const std::string builtin =
      fmt::format("{}/{}/{}{}", share_folder(), kind, lower_case(name), ending);
  // A user's program called "thrash" must not hide the scenario of that name.
  const bool builtin_first = plain && !ending.empty() && !name.ends_with(ending);
  if (builtin_first && is_file(builtin)) return builtin;
  if (is_file(own)) return own;
  if (plain && is_file(builtin)) return builtin;
  if (is_folder(own)) throw InputError(fmt::format("{} is a folder, not a file", quote(own)));
  if (!plain) throw InputError(fmt::format("there is no file {}", own));
  const std::vector<std::string> names = builtin_names(kind);
  const std::string hint = did_you_mean(name, names);
  throw InputError(fmt::format("{} is neither a file nor one of the built-in {}{}", quote(name),
                               kind, hint.empty() ? ": " + join(names, ", ") : hint));
}

// The values under `node`, each with its whole dotted key.
void flatten(const TomlNode& node, const std::string& key, std::vector<TomlNode>& leaves) {
  if (node.kind != TomlNode::Kind::table) {
    leaves.emplace_back(node).key = key;
    return;
  }
  for (const TomlNode& child : node.children) {
    flatten(child, key.empty() ? child.key : key + "." + child.key, leaves);
  }
}

void put_in_order(std::vector<TomlNode>& leaves) {
  std::ranges::stable_sort(leaves, {}, &TomlNode::begin);
  std::set<std::string> seen;
  for (const TomlNode& leaf : leaves) {
    if (!seen.insert(leaf.key).second) leaf.refuse("is given twice; keep one");
  }
}

Scenario load_file(const std::string& path, unsigned depth);
Scenario load_preset_from(const std::string& name, const std::string& folder, unsigned depth);

class Reader {
 public:
  Reader(const std::string& path, Scenario& scenario, unsigned depth)
      : folder_(parent_path(path)), scenario_(scenario), depth_(depth) {}

  void read(const TomlNode& root) {
    if (const TomlNode* format = root.find("format")) check_format(*format);
    if (const TomlNode* base = root.find("scenario")) read_base(*base);
    std::vector<Program> programs = scenario_.programs;
    if (const TomlNode* program = root.find("program")) programs = read_programs(*program);
    if (const TomlNode* args = root.find("args")) {
      if (programs.size() != 1) args->refuse("needs exactly one program to belong to");
      programs[0].arguments = words(*args);
    }
    replace_programs(scenario_, std::move(programs));
    for (const TomlNode& entry : root.children) read_entry(entry);
    put_in_order(settings_);
    for (const TomlNode& leaf : settings_) {
      add({leaf.key, leaf.text, leaf.origin}, leaf);
    }
  }

 private:
  static void check_format(const TomlNode& node) {
    const uint64_t format = value_of(node, parse_count);
    if (format >= 1 && format <= scenario_format) return;
    node.refuse(fmt::format("is {}, and this Faultline reads format {}{}", format, scenario_format,
                            format > scenario_format ? "; use a newer Faultline" : ""));
  }

  template <class Parse>
  static auto value_of(const TomlNode& node, Parse parse) -> decltype(parse("")) {
    const std::string& text = node.scalar();
    return located(node.origin + ": " + node.key, [&] { return parse(text); });
  }

  void add(Assignment setting, const TomlNode& cause) {
    if (scenario_.settings.size() == most_settings) {
      cause.refuse(fmt::format("is past the limit of {} settings", most_settings));
    }
    scenario_.settings.push_back(std::move(setting));
  }

  std::string path_of(const TomlNode& node) const {
    return node.scalar().empty() ? "" : join_path(folder_, node.text);
  }

  void read_entry(const TomlNode& entry) {
    const std::string& key = entry.key;
    if (key == "description") {
      scenario_.description = entry.scalar();
    } else if (key == "presets" || key == "preset") {
      for (const std::string& name : entry.scalars()) read_preset(name, entry);
    } else if (key == "files") {
      read_files(entry);
    } else if (key == "boot") {
      read_boot(entry);
    } else if (key == "sweep") {
      read_sweep(entry);
    } else if (key == "set") {
      for (const TomlNode& child : entry.entries()) flatten(child, child.key, settings_);
    } else if (key != "format" && key != "scenario" && key != "program" && key != "args" &&
               key != "budget") {
      read_loose_setting(entry);
    }
  }

  // Every parameter has a dot in its key, so a key without one is a slip.
  void read_loose_setting(const TomlNode& entry) {
    const std::vector<std::string> keys{"format",  "description", "scenario", "presets", "files",
                                        "program", "boot",        "set",      "sweep",   "budget"};
    if (entry.kind != TomlNode::Kind::table && entry.key.find('.') == std::string::npos) {
      entry.refuse(fmt::format("is neither a parameter nor one of {}{}", join(keys, ", "),
                               did_you_mean(entry.key, keys)));
    }
    flatten(entry, entry.key, settings_);
  }

  void read_base(const TomlNode& entry) {
    scenario_ = value_of(entry, [this](const std::string& name) {
      return load_file(find_named(name, folder_, "scenarios", extension), depth_ + 1);
    });
  }

  void read_preset(const std::string& name, const TomlNode& entry) {
    const Scenario preset =
        located(entry.origin, [&] { return load_preset_from(name, folder_, depth_ + 1); });
    for (const Assignment& setting : preset.settings) add(setting, entry);
  }

  void read_files(const TomlNode& entry) {
    if (entry.kind != TomlNode::Kind::array) entry.refuse(R"(takes a list, such as ["in.txt"])");
    for (const TomlNode& item : entry.children) {
      if (item.kind == TomlNode::Kind::table) {
        item.allow_only({"host", "guest"});
        if (item.children.size() != 2) item.refuse("needs both host and guest");
        scenario_.files.push_back({path_of(*item.find("host")), item.find("guest")->scalar()});
      } else {
        const std::string& text = item.scalar();
        scenario_.files.push_back(
            located(item.origin, [&] { return parse_input_file(text, folder_); }));
      }
    }
  }

  void read_boot(const TomlNode& table) {
    table.allow_only({"image", "bios", "kernel", "initrd", "append", "disk", "input"});
    BootImages& boot = scenario_.boot ? *scenario_.boot : scenario_.boot.emplace();
    for (const auto& [key, member] : boot_paths) {
      if (const TomlNode* node = table.find(key)) boot.*member = path_of(*node);
    }
    if (const TomlNode* node = table.find("append")) boot.append = node->scalar();
  }

  void read_sweep(const TomlNode& table) {
    std::vector<TomlNode> leaves;
    for (const TomlNode& child : table.entries()) flatten(child, child.key, leaves);
    put_in_order(leaves);
    scenario_.sweep.clear();
    for (const TomlNode& leaf : leaves) {
      Axis axis{leaf.key, {}, leaf.origin};
      located(leaf.origin, [&] {
        if (leaf.kind != TomlNode::Kind::array) axis.values = expand_values(leaf.text);
        for (const TomlNode& item : leaf.children) {
          for (std::string& value : expand_item(item.text)) axis.values.push_back(std::move(value));
          if (axis.values.size() > most_sweep_points) break;
        }
      });
      if (axis.values.empty()) leaf.refuse("has no values");
      axis.folder = folder_;
      scenario_.sweep.push_back(std::move(axis));
    }
  }

  std::vector<Program> read_programs(const TomlNode& node) const {
    if (node.kind == TomlNode::Kind::string) return {Program{program_at(node)}};
    if (node.kind != TomlNode::Kind::array) return {read_program(node)};
    std::vector<Program> programs;
    for (const TomlNode& table : node.children) programs.push_back(read_program(table));
    return programs;
  }

  std::string program_at(const TomlNode& node) const {
    return value_of(node, [this](const std::string& name) { return find_program(name, folder_); });
  }

  static std::vector<std::string> words(const TomlNode& node) {
    if (node.kind != TomlNode::Kind::array) node.refuse(R"(takes a list, such as ["-n", "4"])");
    return node.scalars();
  }

  Program read_program(const TomlNode& table) const {
    table.allow_only({"path", "args", "env", "stdin", "copies", "nice", "start"});
    if (table.find("path") == nullptr) table.refuse("needs a path");
    Program program{program_at(*table.find("path"))};
    if (const TomlNode* node = table.find("args")) program.arguments = words(*node);
    if (const TomlNode* node = table.find("env")) program.environment = words(*node);
    if (const TomlNode* node = table.find("stdin")) program.input = path_of(*node);
    if (const TomlNode* node = table.find("start")) program.start = value_of(*node, parse_time);
    if (const TomlNode* node = table.find("copies")) {
      program.copies = value_of(*node, parse_count);
      if (program.copies < 1 || program.copies > most_copies) {
        node->refuse(fmt::format("takes 1 to {}", most_copies));
      }
    }
    if (const TomlNode* node = table.find("nice")) {
      const double nice = value_of(*node, parse_real);
      if (nice < -20 || nice > 19 || nice != static_cast<int>(nice))
        node->refuse("takes -20 to 19");
      program.nice = static_cast<int>(nice);
    }
    return program;
  }

  std::string folder_;
  Scenario& scenario_;
  unsigned depth_;
  std::vector<TomlNode> settings_;
};

Scenario load_file(const std::string& path, unsigned depth) {
  if (depth > deepest_bases) {
    throw InputError(
        fmt::format("files build on each other deeper than the limit of {}", deepest_bases));
  }
  const std::string bytes = read_toml_bytes(path);
  if (is_elf(bytes)) {
    throw InputError(
        fmt::format("{0} is a program, not a scenario; put it last, as in `-- {0}`", path));
  }
  Scenario scenario;
  Reader(path, scenario, depth).read(TomlFile(bytes, path).root());
  scenario.source = path;
  scenario.name = file_name(path);
  if (scenario.name.ends_with(extension)) scenario.name.erase(scenario.name.rfind('.'));
  return scenario;
}

Scenario load_preset_from(const std::string& name, const std::string& folder, unsigned depth) {
  Scenario preset = load_file(find_named(name, folder, "presets", extension), depth);
  if (!preset.programs.empty() || !preset.files.empty() || preset.boot || !preset.sweep.empty()) {
    throw InputError(fmt::format("{} holds more than parameters, so it is a scenario, not a preset",
                                 preset.source));
  }
  return preset;
}

}  // namespace

Scenario load_scenario(const std::string& name, const std::string& folder) {
  return load_file(find_named(name, folder, "scenarios", extension), 0);
}

Scenario load_preset(const std::string& name, const std::string& folder) {
  return load_preset_from(name, folder, 0);
}

void replace_programs(Scenario& scenario, std::vector<Program> programs) {
  scenario.programs = std::move(programs);
  std::string words;
  for (const Program& program : scenario.programs) {
    words += join(program.arguments, " ") + join(program.environment, " ");
  }
  std::erase_if(scenario.settings, [&](const Assignment& setting) {
    return setting.key.starts_with("arg.") && words.find('{' + setting.key + '}') == words.npos;
  });
}

std::string find_program(const std::string& name, const std::string& folder) {
  return find_named(name, folder, "programs", "");
}

std::vector<std::string> builtin_names(const std::string& kind) {
  std::vector<std::string> names;
  for (const std::string& name : list_folder(join_path(share_folder(), kind))) {
    if (kind == "programs") names.push_back(name);
    if (name.ends_with(extension)) names.push_back(name.substr(0, name.rfind('.')));
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace faultline
