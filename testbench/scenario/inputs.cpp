// The host's files that a scenario reads.
#include <fmt/core.h>

#include <algorithm>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "testbench/io/files.h"
#include "testbench/scenario/scenario.h"

namespace faultline {
namespace {

InputFile entry_of(const InputFile& folder, const std::string& name) {
  return {join_path(folder.host, name), join_path(folder.guest, name)};
}

// `above` holds the real paths of the folders that lead to `file`.
void expand_into(const InputFile& file, std::vector<std::string>& above,
                 std::vector<InputFile>& files) {
  if (!is_folder(file.host)) return files.push_back(file);
  const std::string real = real_path(file.host);
  if (std::ranges::count(above, real) != 0) {
    throw InputError(fmt::format(
        "{} links back to a folder that holds it, so the input files have no end; remove the link",
        file.host));
  }
  above.push_back(real);
  for (const std::string& name : list_folder(file.host)) {
    expand_into(entry_of(file, name), above, files);
  }
  above.pop_back();
}

// Takes apart only the folders on the way down to `left_out`, a real path.
void keep_around(const InputFile& file, const std::string& left_out, std::vector<InputFile>& kept) {
  const std::string real = real_path(file.host);
  if (!is_folder(file.host) || !left_out.starts_with(join_path(real, ""))) {
    return kept.push_back(file);
  }
  for (const std::string& name : list_folder(file.host)) {
    const std::string place = join_path(real, name);
    if (left_out.starts_with(place + '/')) {
      keep_around(entry_of(file, name), left_out, kept);
    } else if (real_path(place) != left_out) {
      kept.push_back(entry_of(file, name));
    }
  }
}

}  // namespace

InputFile parse_input_file(const std::string& text, const std::string& folder) {
  const size_t colon = path_exists(join_path(folder, text)) ? text.npos : text.rfind(':');
  const std::string host = text.substr(0, colon);
  InputFile file{join_path(folder, host), colon != text.npos ? text.substr(colon + 1) : ""};
  if (host.empty() || !path_exists(file.host)) {
    throw InputError(fmt::format("there is no input file {}", quote(file.host)));
  }
  if (file.guest.empty()) {
    // A path below the folder stays as typed, so the program's arguments can too.
    std::vector<std::string> parts = split(host, '/');
    const bool below = !parts[0].empty() && std::ranges::count(parts, "..") == 0;
    std::erase_if(parts, [](const std::string& part) { return part.empty() || part == "."; });
    file.guest = below ? join(parts, "/") : file_name(absolute_path(file.host));
  }
  return file;
}

std::vector<InputFile> expand_folders(const std::vector<InputFile>& files) {
  std::vector<InputFile> expanded;
  std::vector<std::string> above;
  for (const InputFile& file : files) expand_into(file, above, expanded);
  return expanded;
}

std::vector<InputFile> without_folder(const std::vector<InputFile>& files,
                                      const std::string& folder) {
  std::vector<InputFile> kept;
  for (const InputFile& file : files) keep_around(file, real_path(folder), kept);
  return kept;
}

std::vector<std::string> input_paths(const Scenario& scenario) {
  std::vector<std::string> paths;
  for (const Program& program : scenario.programs) {
    paths.insert(paths.end(), {program.path, program.input});
  }
  for (const InputFile& file : expand_folders(scenario.files)) paths.push_back(file.host);
  for (const auto& [key, member] : boot_paths) {
    if (scenario.boot) paths.push_back(*scenario.boot.*member);
  }
  std::erase(paths, "");
  return paths;
}

void refuse_overwriting(const std::string& option, const std::string& path,
                        const Scenario& scenario) {
  if (!path_exists(path)) return;
  std::vector<std::string> inputs = input_paths(scenario);
  inputs.push_back(scenario.source);
  if (std::ranges::any_of(inputs, [&](const auto& input) { return is_same_file(path, input); })) {
    throw InputError(
        fmt::format("{} {} would overwrite an input of the run; name another file", option, path));
  }
  // An option whose own value was left out takes the scenario or budget after it for one.
  if (lower_case(path).ends_with(".toml")) {
    throw InputError(fmt::format("{0} {1} would overwrite a TOML file; give {0} a file of its own",
                                 option, path));
  }
}

}  // namespace faultline
