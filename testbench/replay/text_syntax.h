// The words that text traces are made of, as people and spreadsheets write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "testbench/replay/trace.h"

namespace faultline::replay {

// The line without its comment and outer blanks. Empty if it holds nothing, or is valgrind's own.
std::string_view content_of(std::string_view line);

// Takes the first word off `text`; empty at the end. Blanks, commas, semicolons, bars, brackets and
// quotes all separate words.
std::string_view take_word(std::string_view& text);
std::vector<std::string_view> words_of(std::string_view text);

// The cells of a CSV row, without quotes and outer blanks. A blank delimiter splits into words.
void split_cells(std::string_view row, char delimiter, std::vector<std::string_view>& cells);

bool has_hex_prefix(std::string_view word);
// 0x makes any number hex.
std::optional<uint64_t> number_in(std::string_view word, Radix radix);

enum class Operation : uint8_t { fetch, load, store, modify };
// R, W, I, L, S, M, and words such as "read".
std::optional<Operation> operation_in(std::string_view word);

}  // namespace faultline::replay
