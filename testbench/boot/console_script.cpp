// The file that --input names. docs/boot.md gives its form.
#include <fmt/core.h>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/boot/console.h"
#include "testbench/io/files.h"
#include "testbench/io/located.h"
#include "testbench/scenario/toml.h"

namespace faultline {
namespace {

constexpr uint64_t script_format = 1;
constexpr uint64_t most_typed = 64 * mib;
constexpr Time longest_wait = seconds(3600);

ScriptStep read_step(const TomlNode& table) {
  table.allow_only({"expect", "wait", "send"});
  ScriptStep step;
  if (const TomlNode* expect = table.find("expect")) step.expect = expect->scalar();
  if (const TomlNode* send = table.find("send")) step.send = send->scalar();
  if (const TomlNode* wait = table.find("wait")) {
    const std::string& text = wait->scalar();
    step.wait = located(wait->origin, [&] { return parse_time(text); });
    if (step.wait > longest_wait) wait->refuse("a step can wait for an hour at most");
  }
  return step;
}

}  // namespace

std::vector<ScriptStep> load_console_script(const std::string& path) {
  if (!lower_case(path).ends_with(".toml")) return {{.send = read_file(path, most_typed)}};
  const TomlFile file(read_toml_bytes(path), path);
  if (const TomlNode* format = file.root().find("format")) {
    const std::string& text = format->scalar();
    if (located(format->origin, [&] { return parse_count(text); }) != script_format) {
      format->refuse(fmt::format("this Faultline reads console scripts of format {}, not {}",
                                 script_format, text));
    }
  }
  file.root().allow_only({"format", "step"});
  const TomlNode* steps = file.root().find("step");
  if (steps == nullptr || steps->kind != TomlNode::Kind::array) {
    throw InputError(fmt::format("{}: a console script is a series of [[step]] tables", path));
  }
  std::vector<ScriptStep> script;
  for (const TomlNode& step : steps->children) script.push_back(read_step(step));
  return script;
}

}  // namespace faultline
