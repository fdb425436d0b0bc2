// Reads a CSV file as RFC 4180 has it.
#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "testbench/tests/support/paths.h"

namespace faultline::test {

// One map for each row, by the first row's headings. Throws if a row has another length.
inline std::vector<std::map<std::string, std::string>> read_csv(const std::string& path) {
  const std::string text = read_text(path);
  std::vector<std::vector<std::string>> lines(1, std::vector<std::string>(1));
  bool quoted = false;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"' && !(quoted && text[at + 1] == '"')) {
      quoted = !quoted;
    } else if (text[at] == ',' && !quoted) {
      lines.back().emplace_back();
    } else if (text[at] == '\n' && !quoted) {
      lines.emplace_back(1);
    } else {
      lines.back().back() += text[at];
      if (text[at] == '"') ++at;
    }
  }
  std::vector<std::map<std::string, std::string>> rows;
  for (size_t line = 1; line + 1 < lines.size(); ++line) {
    if (lines[line].size() != lines[0].size()) throw std::runtime_error(path + " is ragged");
    auto& row = rows.emplace_back();
    for (size_t cell = 0; cell < lines[0].size(); ++cell) row[lines[0][cell]] = lines[line][cell];
  }
  return rows;
}

}  // namespace faultline::test
