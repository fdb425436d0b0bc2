// Small helpers for text that people type and read.
#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

namespace faultline {

inline std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

// Keeps empty parts, so there is always one more part than there are separators.
inline std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (size_t end; (end = text.find(separator)) != std::string_view::npos;) {
    parts.emplace_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.emplace_back(text);
  return parts;
}

inline std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string joined;
  for (const std::string& part : parts) {
    if (&part != &parts.front()) joined += separator;
    joined += part;
  }
  return joined;
}

// The user's text in quotes for a message, cut short and with control characters made harmless.
inline std::string quote(std::string_view text) {
  constexpr size_t longest = 120;
  size_t end = std::min(text.size(), longest);
  // A byte 10xxxxxx continues a UTF-8 character.
  while (end != 0 && end < text.size() && (text[end] & 0xc0) == 0x80) --end;
  std::string shown(text.substr(0, end));
  for (char& letter : shown) {
    if (static_cast<unsigned char>(letter) < ' ' || letter == '\x7f') letter = '?';
  }
  return "'" + shown + (text.size() > longest ? "...'" : "'");
}

inline size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t column = 1; column < row.size(); ++column) {
      const size_t replaced = diagonal + (letter != to[column - 1] ? 1 : 0);
      diagonal = row[column];
      row[column] = std::min({replaced, row[column] + 1, row[column - 1] + 1});
    }
  }
  return row.back();
}

// "; did you mean 'NAME'?" with the nearest of `names`, or nothing when none is near.
inline std::string did_you_mean(std::string_view typed, const std::vector<std::string>& names) {
  const std::string word = lower_case(typed.substr(0, 100));
  const std::string* best = nullptr;
  size_t least = word.size() / 2 + 2;
  for (const std::string& name : names) {
    size_t distance = edit_distance(word, name);
    if (word.size() > 3 && name.find(word) != std::string::npos && distance > 2) distance = 2;
    if (distance < least) {
      least = distance;
      best = &name;
    }
  }
  return best != nullptr ? "; did you mean '" + *best + "'?" : "";
}

}  // namespace faultline
