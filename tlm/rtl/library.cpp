#include "tlm/rtl/library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstdio>

#include "hw/core/outcome.h"

namespace faultline {
namespace {

std::string shell_word(std::string_view text) {
  std::string word = " '";
  for (const char letter : text) word += letter == '\'' ? "'\\''" : std::string(1, letter);
  return word + "'";
}

// Empty when the command fails.
std::string output_of(const std::string& command) {
  std::FILE* pipe = popen(command.c_str(), "r");
  if (pipe == nullptr) return {};
  std::string output;
  for (int letter = 0; (letter = std::fgetc(pipe)) != EOF;) output += static_cast<char>(letter);
  return pclose(pipe) == 0 ? output : std::string();
}

}  // namespace

std::unique_ptr<RtlModel> RtlLibrary::load(const RtlModule& module) const {
  std::string command = "bash" + shell_word(folder + "/verilate.sh") + shell_word(user_folder) +
                        shell_word(module.name);
  for (const auto& [name, value] : module.parameters) {
    command += shell_word(fmt::format("-G{}={}", name, value));
  }
  if (coverage) command += " --coverage-line";

  const std::string answer = output_of(command);
  if (answer.empty()) {
    throw InputError(
        fmt::format("rtl.mode: {}.sv could not be built; see the messages above", module.name));
  }
  const std::string path = answer.substr(0, answer.find('\n'));
  // Never closed: Verilator's library leaves thread-local objects behind.
  void* object = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (answer.ends_with("\ntemporary\n")) std::remove(path.c_str());
  void* factory = object != nullptr ? dlsym(object, rtl_factory_symbol) : nullptr;
  if (factory == nullptr) {
    throw InputError(fmt::format("rtl.mode: {}; remove that file to have it rebuilt", dlerror()));
  }
  return std::unique_ptr<RtlModel>(reinterpret_cast<RtlModelFactory*>(factory)());
}

}  // namespace faultline
