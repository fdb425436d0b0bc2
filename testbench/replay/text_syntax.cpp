#include "testbench/replay/text_syntax.h"

#include <array>
#include <charconv>

#include "hw/core/text.h"

namespace faultline::replay {
namespace {

constexpr std::string_view no_break_space = "\xc2\xa0";
constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

constexpr auto separators = [] {
  std::array<bool, 256> table{};
  for (const char letter : std::string_view(" \t\f\v\x1a,;|[]\"'\xc2\xa0")) {
    table[static_cast<uint8_t>(letter)] = true;
  }
  return table;
}();

bool separates(char letter) { return separators[static_cast<uint8_t>(letter)]; }
bool is_padding(char letter) { return letter == ' ' || letter == '\t' || letter == '"'; }

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_padding(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_padding(text.back())) text.remove_suffix(1);
  if (text.starts_with(no_break_space)) text.remove_prefix(no_break_space.size());
  if (text.ends_with(no_break_space)) text.remove_suffix(no_break_space.size());
  return text;
}

// "==12== text", "--12-- text" or "**12** text".
bool is_valgrind_message(std::string_view line) {
  const std::string_view mark = line.substr(0, 2);
  return (mark == "==" || mark == "--" || mark == "**") && line.find(mark, 3) != line.npos;
}

// Not the error that a spreadsheet leaves in a cell, which would hide its row.
bool starts_comment(std::string_view text) {
  for (const char* error : {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (text.starts_with(error)) return false;
  }
  return text.starts_with('#') || text.starts_with("//");
}

}  // namespace

std::string_view content_of(std::string_view line) {
  // Joining files leaves a mark at the start of each.
  if (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
  size_t begin = line.size();
  size_t end = 0;
  bool quoted = false;
  for (; end < line.size(); ++end) {
    const char letter = line[end];
    if (letter == '"') quoted = !quoted;
    const bool comment = (letter == '#' || letter == '/') && starts_comment(line.substr(end));
    if (comment && (!quoted || begin > end)) break;
    if (begin > end && !separates(letter)) begin = end;
  }
  return begin >= end || is_valgrind_message(line.substr(begin)) ? "" : line.substr(0, end);
}

std::string_view take_word(std::string_view& text) {
  size_t begin = 0;
  while (begin < text.size() && separates(text[begin])) ++begin;
  size_t end = begin;
  while (end < text.size() && !separates(text[end])) ++end;
  const std::string_view word = text.substr(begin, end - begin);
  text.remove_prefix(end);
  return word;
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) words.push_back(word);
  return words;
}

void split_cells(std::string_view row, char delimiter, std::vector<std::string_view>& cells) {
  if (delimiter == ' ') {
    cells = words_of(row);
    return;
  }
  cells.clear();
  bool quoted = false;
  size_t begin = 0;
  for (size_t i = 0; i <= row.size(); ++i) {
    if (i == row.size() || (row[i] == delimiter && !quoted)) {
      cells.push_back(trimmed(row.substr(begin, i - begin)));
      begin = i + 1;
    } else if (row[i] == '"') {
      quoted = !quoted;
    }
  }
}

bool has_hex_prefix(std::string_view word) {
  return word.size() > 2 && word[0] == '0' && (word[1] == 'x' || word[1] == 'X');
}

std::optional<uint64_t> number_in(std::string_view word, Radix radix) {
  if (has_hex_prefix(word)) {
    word.remove_prefix(2);
    radix = Radix::hex;
  }
  uint64_t value = 0;
  const char* end = word.data() + word.size();
  const auto result = radix == Radix::hex ? std::from_chars(word.data(), end, value, 16)
                                          : std::from_chars(word.data(), end, value, 10);
  if (result.ec != std::errc{} || result.ptr != end) return std::nullopt;
  return value;
}

std::optional<Operation> operation_in(std::string_view word) {
  using enum Operation;
  static constexpr std::pair<std::string_view, Operation> names[] = {
      {"i", fetch},     {"l", load},      {"s", store},       {"r", load},       {"w", store},
      {"m", modify},    {"x", fetch},     {"read", load},     {"write", store},  {"load", load},
      {"store", store}, {"fetch", fetch}, {"modify", modify}, {"ifetch", fetch}, {"rd", load},
      {"wr", store},    {"ld", load},     {"st", store}};
  if (word.empty() || word.front() <= '9') return std::nullopt;
  const std::string lower = lower_case(word);
  for (const auto& [name, operation] : names) {
    if (name == lower) return operation;
  }
  return std::nullopt;
}

}  // namespace faultline::replay
