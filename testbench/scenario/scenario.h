// A scenario: all that one simulation needs. docs/scenarios.md gives its TOML form. A preset is a
// scenario that holds only parameters. Every host path in here is absolute, or relative to the
// working directory.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "hw/core/types.h"

namespace faultline {

constexpr uint64_t scenario_format = 1;

struct Assignment {
  std::string key;
  std::string value;
  std::string origin;  // "FILE:LINE" or "--set", for messages.
};

struct Program {
  std::string path;
  std::vector<std::string> arguments{};    // Without argv[0]. "{arg.NAME}" stands for a parameter.
  std::vector<std::string> environment{};  // NAME=VALUE.
  std::string input{};                     // The host file on its standard input; empty for none.
  int nice = 0;
  Time start{};
  uint64_t copies = 1;
};

struct InputFile {
  std::string host;
  std::string guest;
};

// Someone else's firmware or kernel. What is not given is empty.
struct BootImages {
  std::string image;
  std::string bios;
  std::string kernel;
  std::string initrd;
  std::string append;  // Text; all the others are paths.
  std::string disk;
  std::string input;  // What is typed at the console.
};

// The members that are paths, with their keys.
inline constexpr std::pair<const char*, std::string BootImages::*> boot_paths[] = {
    {"image", &BootImages::image},   {"bios", &BootImages::bios}, {"kernel", &BootImages::kernel},
    {"initrd", &BootImages::initrd}, {"disk", &BootImages::disk}, {"input", &BootImages::input}};

// One dimension of a sweep.
struct Axis {
  std::string key;  // A parameter, "preset" or "scenario".
  std::vector<std::string> values;
  std::string origin;
  std::string folder{};  // What values that name files are relative to.
};

struct Scenario {
  std::string name;
  std::string source;  // The file that it was read from, if any.
  std::string description;
  std::vector<Assignment> settings;  // The later wins.
  std::vector<Program> programs;
  std::vector<InputFile> files;
  std::optional<BootImages> boot;
  std::vector<Axis> sweep;
};

// Each of these throws InputError. A name is a file's path, or else a built-in's.
Scenario load_scenario(const std::string& name, const std::string& folder = {});
Scenario load_preset(const std::string& name, const std::string& folder = {});
// From "HOST[:GUEST]", with a relative HOST looked for in `folder`.
InputFile parse_input_file(const std::string& text, const std::string& folder = {});
// The program `name` in `folder`, or else the built-in one.
std::string find_program(const std::string& name, const std::string& folder = {});

// Also drops the `arg.` settings that only the old programs used.
void replace_programs(Scenario& scenario, std::vector<Program> programs);
// The scenario's input files, with each folder replaced by the files under it.
std::vector<InputFile> expand_folders(const std::vector<InputFile>& files);
// The same files, but for those that lie in `folder` and come with a folder above it. `folder` need
// not exist yet.
std::vector<InputFile> without_folder(const std::vector<InputFile>& files,
                                      const std::string& folder);
// Every host file whose bytes the simulation depends on.
std::vector<std::string> input_paths(const Scenario& scenario);
// Throws InputError if `path`, which `option` is to write, is an input or another TOML file.
void refuse_overwriting(const std::string& option, const std::string& path,
                        const Scenario& scenario);

// `kind` is "scenarios", "presets" or "programs". Sorted.
std::vector<std::string> builtin_names(const std::string& kind);

// The TOML text that `load_scenario` reads back, from any folder.
std::string to_toml(const Scenario& scenario);

}  // namespace faultline
