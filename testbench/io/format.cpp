#include "testbench/io/format.h"

#include <algorithm>

#include "hw/core/text.h"
#include "testbench/io/files.h"

namespace faultline {
namespace {

size_t columns_of(std::string_view text) {
  return static_cast<size_t>(
      std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; }));
}

}  // namespace

std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::string_view right) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t at = 0; at < row.size(); ++at)
      widths[at] = std::max(widths[at], columns_of(row[at]));
  }
  std::string table;
  for (const auto& row : rows) {
    std::string line;
    for (size_t at = 0; at < row.size(); ++at) {
      const std::string padding(widths[at] - columns_of(row[at]), ' ');
      line += at < right.size() && right[at] == 'r' ? padding + row[at] : row[at] + padding;
      line += "  ";
    }
    table += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return table;
}

std::string shell_quote(const std::vector<std::string>& words) {
  constexpr std::string_view plain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
  std::vector<std::string> quoted;
  for (const std::string& word : words) {
    const bool safe = !word.empty() && word.find_first_not_of(plain) == std::string::npos;
    quoted.push_back(safe ? word : "'" + join(split(word, '\''), R"('\'')") + "'");
  }
  return join(quoted, " ");
}

std::string own_command_line() {
  std::vector<std::string> words = split(read_file("/proc/self/cmdline"), '\0');
  words.pop_back();
  return shell_quote(words);
}

}  // namespace faultline
