// The decoding and editing of TOML files: any file is refused as bad input, or stays the same when
// nothing is replaced, and stays TOML when its numbers are.
//
// Sources: testbench/scenario/toml.cpp testbench/io/files.cpp hw/core/units.cpp
#include <cstdlib>
#include <optional>

#include "hw/core/outcome.h"
#include "testbench/scenario/toml.h"

namespace faultline {
namespace {

void gather_numbers(const TomlNode& node,
                    std::vector<std::pair<const TomlNode*, std::string>>& numbers) {
  if (node.kind == TomlNode::Kind::number) numbers.emplace_back(&node, "7");
  for (const TomlNode& child : node.children) gather_numbers(child, numbers);
}

void edit(std::string_view bytes) {
  std::optional<TomlFile> file;
  try {
    file.emplace(bytes, "input");
  } catch (const InputError&) {
    return;
  }
  if (file->edited({}) != bytes) std::abort();
  std::vector<std::pair<const TomlNode*, std::string>> numbers;
  gather_numbers(file->root(), numbers);
  const TomlFile again(file->edited(numbers), "edited");
  std::vector<std::pair<const TomlNode*, std::string>> sevens;
  gather_numbers(again.root(), sevens);
  if (sevens.size() != numbers.size()) std::abort();
  for (const auto& [node, seven] : sevens) {
    if (node->text != seven) std::abort();
  }
}

}  // namespace
}  // namespace faultline

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  faultline::edit({reinterpret_cast<const char*>(data), size});
  return 0;
}
