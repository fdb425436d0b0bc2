#include "testbench/replay/text_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <vector>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "testbench/replay/text_syntax.h"

namespace faultline::replay {
namespace {

using Words = std::vector<std::string_view>;

struct Row {
  uint64_t line;
  std::string_view text;
  Words words;
};

std::vector<Row> rows_of(std::string_view sample) {
  std::vector<Row> rows;
  for (uint64_t line = 1; !sample.empty(); ++line) {
    const size_t length = std::min(sample.find_first_of("\r\n"), sample.size());
    const std::string_view text = content_of(sample.substr(0, length));
    if (!text.empty()) rows.push_back({line, text, words_of(text)});
    sample.remove_prefix(length);
    sample.remove_prefix(std::min<size_t>(sample.size(), sample.starts_with("\r\n") ? 2 : 1));
  }
  return rows;
}

bool is_number(std::string_view word) { return number_in(word, Radix::hex).has_value(); }
bool is_operation(std::string_view word) { return operation_in(word).has_value(); }
bool is_one_of(std::string_view word, std::string_view letters) {
  return word.size() == 1 && letters.find(word.front()) != letters.npos;
}

// A word such as "a" or "face" is more likely a name than a hex number, unless it stands alone.
bool has_digits(std::string_view word) {
  const size_t digit = word.find_first_of("0123456789");
  return digit == 0 || (digit != word.npos && is_number(word));
}

bool holds_references(const Row& row) {
  const auto is_item = [](std::string_view word) { return is_number(word) || is_operation(word); };
  return std::ranges::any_of(row.words, has_digits) || std::ranges::all_of(row.words, is_item);
}

bool looks_like_lackey(const Row& row) {
  return row.words.size() == 3 && is_one_of(row.words[0], "ILSMilsm") && is_number(row.words[1]) &&
         row.text.find_first_of(",;") != row.text.npos;
}

bool looks_like_din(const Row& row) {
  const Words& words = row.words;
  if (words.size() < 2 || !is_number(words[1])) return false;
  if (is_one_of(words[0], "RWIrwi")) return words.size() > 2 && is_number(words[2]);
  const bool list = words.size() > 3 && std::ranges::all_of(words, is_number);
  return is_one_of(words[0], "012") && !list;
}

// The first header cell that has one of `names`, whatever its case, blanks and punctuation.
std::optional<size_t> column_called(const Words& header, const Words& names) {
  const auto letters_of = [](std::string_view text) {
    std::string letters = lower_case(text.substr(0, text.find('(')));
    std::erase_if(letters, [](unsigned char letter) { return std::isalnum(letter) == 0; });
    return letters;
  };
  for (const std::string_view name : names) {
    for (size_t column = 0; column < header.size(); ++column) {
      if (letters_of(header[column]) == letters_of(name)) return column;
    }
  }
  return std::nullopt;
}

char delimiter_of(std::string_view row) {
  char best = ' ';
  std::ptrdiff_t most = 0;
  for (const char candidate : {'\t', ';', ',', '|'}) {
    const auto count = std::ranges::count(row, candidate);
    if (count > most) best = candidate;
    most = std::max(most, count);
  }
  return best;
}

// What the sample's numbers show about how they are meant.
struct Evidence {
  bool prefixed = false;
  bool letters = false;
  bool bare_digits = false;  // A number that differs between the two radixes.
  bool padded = false;
  bool operations = false;
  uint64_t largest = 0;
  uint64_t all_bits = 0;

  void add(std::string_view word) {
    operations = operations || is_operation(word);
    if (!is_number(word) && !number_in(word, Radix::decimal)) return;
    const std::optional<uint64_t> decimal = number_in(word, Radix::decimal);
    if (has_hex_prefix(word)) {
      prefixed = true;
    } else if (!decimal) {
      letters = true;
    } else if (*decimal > 9) {
      bare_digits = true;
      padded = padded || word.front() == '0';
    }
    const uint64_t value = decimal ? *decimal : *number_in(word, Radix::hex);
    largest = std::max(largest, value);
    all_bits |= value;
  }
};

class Detector {
 public:
  Detector(std::string_view sample, const std::string& name, const TraceOptions& options)
      : all_rows_(rows_of(sample)), name_(name), options_(options) {
    layout_.numbers = options.format == Format::pages       ? Numbers::pages
                      : options.format == Format::addresses ? Numbers::addresses
                                                            : options.numbers;
  }

  TextLayout detect() {
    if (all_rows_.empty()) return {};
    const Row* header = find_header();
    layout_.syntax = syntax(header);
    if (layout_.syntax == Syntax::lackey || layout_.syntax == Syntax::din) {
      return {.syntax = layout_.syntax, .header_line = layout_.header_line};
    }
    if (!layout_.columns.operation) layout_.columns.operation = operation_column();
    const Evidence evidence = gather_evidence();
    if (layout_.numbers == Numbers::detect) layout_.numbers = numbers(evidence);
    layout_.radix = options_.radix != Radix::detect ? options_.radix : radix(evidence);
    return layout_;
  }

 private:
  // The row before the first with a number, or else one that names a known column, which titles
  // and a spreadsheet's "sep=" line may precede.
  const Row* find_header() {
    constexpr std::ptrdiff_t most_titles = 4;
    auto first = std::ranges::find_if(all_rows_, holds_references);
    if (first == all_rows_.end()) {
      fail(all_rows_.front(), "holds no reference, nor do the lines after it");
    }
    const auto last_title = all_rows_.begin() + std::min(most_titles, std::ssize(all_rows_) - 1);
    const auto named = std::find_if(all_rows_.begin(), last_title, [&](const Row& row) {
      return !has_digits(row.words.front()) && read_header(row);
    });
    if (named != last_title && (named <= first || !has_digits(first->words.front()))) {
      first = named + 1;
    } else if (first - all_rows_.begin() > 1) {
      fail(all_rows_.front(), "is neither a reference nor a header; start a comment with #");
    }
    rows_ = {first, all_rows_.end()};
    if (first == all_rows_.begin()) return nullptr;
    layout_.header_line = first[-1].line;
    return &first[-1];
  }

  // True if it names the column of addresses or pages.
  bool read_header(const Row& row) {
    Words cells;
    layout_.delimiter = delimiter_of(row.text);
    split_cells(row.text, layout_.delimiter, cells);
    if (layout_.delimiter == ' ' && column_called({row.text}, page_names_)) cells = {row.text};
    if (layout_.delimiter == ' ' && column_called({row.text}, address_names_)) cells = {row.text};

    std::optional<size_t> column = column_called(cells, address_names_);
    if (!column) column = column_called(cells, page_names_);
    if (!options_.column.empty()) column = chosen_column(cells);
    if (!column || *column >= cells.size()) return false;

    if (layout_.numbers == Numbers::detect) {
      if (column_called({cells[*column]}, address_names_)) layout_.numbers = Numbers::addresses;
      if (column_called({cells[*column]}, page_names_)) layout_.numbers = Numbers::pages;
    }
    layout_.columns = {
        .number = *column,
        .operation = column_called(cells, {"op", "operation", "rw", "readwrite", "accesstype",
                                           "access", "type", "kind", "mode", "write", "iswrite"}),
        .size = column_called(cells, {"size", "bytes", "length"}),
        .process = column_called(cells, {"pid", "process", "asid"}),
        .count = cells.size()};
    return true;
  }

  std::optional<size_t> chosen_column(const Words& header) const {
    const std::optional<uint64_t> position = number_in(options_.column, Radix::decimal);
    if (!position) return column_called(header, {options_.column});
    if (*position == 0 || std::ranges::any_of(header, has_digits)) return std::nullopt;
    return *position - 1;
  }

  Syntax syntax(const Row* header) {
    if (options_.format == Format::lackey) return Syntax::lackey;
    if (options_.format == Format::din) return Syntax::din;
    if (header != nullptr && read_header(*header)) {
      return *layout_.columns.count > 1 ? Syntax::csv : Syntax::list;
    }
    if (!options_.column.empty()) return csv_without_header();
    if (options_.format == Format::detect) {
      if (mostly(looks_like_lackey)) return Syntax::lackey;
      if (mostly(looks_like_din) && is_din()) return Syntax::din;
    }
    if (options_.format == Format::csv || header != nullptr || mostly(looks_like_table)) {
      refuse_several_columns(header != nullptr ? *header : rows_.front());
    }
    return Syntax::list;
  }

  static bool looks_like_table(const Row& row) {
    const auto operations = std::ranges::count_if(row.words, is_operation);
    return operations > 0 && std::ranges::count_if(row.words, is_number) > operations;
  }

  void refuse_several_columns(const Row& first) const {
    const auto wide = [](const Row& row) {
      return std::ranges::count_if(row.words, is_number) > 1;
    };
    if (first.words.size() > 1 && rows_.size() > 1 && mostly(wide)) {
      fail(first,
           "starts a table with several columns of numbers; name the one that holds addresses or "
           "pages with --column");
    }
  }

  Syntax csv_without_header() {
    const Row& row = rows_.front();
    layout_.delimiter = delimiter_of(row.text);
    Words cells;
    split_cells(row.text, layout_.delimiter, cells);
    const uint64_t position = number_in(options_.column, Radix::decimal).value_or(0);
    if (position == 0 || position > cells.size()) {
      fail(all_rows_.front(), fmt::format("has no column {}; --column takes a name in the header, "
                                          "or a number from 1 to {}",
                                          quote(options_.column), cells.size()));
    }
    layout_.columns = {.number = position - 1};
    return Syntax::csv;
  }

  // For a column of R and W that has no telling name.
  std::optional<size_t> operation_column() const {
    Words cells;
    split_cells(rows_.front().text, layout_.delimiter, cells);
    const auto operation = std::ranges::find_if(cells, is_operation);
    if (operation == cells.end()) return std::nullopt;
    return operation - cells.begin();
  }

  // Short numbers after 0, 1 or 2 could as well be a list of pages.
  bool is_din() const {
    const auto long_address = [](const Row& row) {
      return looks_like_din(row) && (row.words[1].size() > 2 || !is_number(row.words[0]));
    };
    if (std::ranges::any_of(rows_, long_address)) return true;
    if (rows_.size() == 1 || !mostly([](const Row& row) { return row.words.size() == 2; })) {
      return false;
    }
    ambiguous("din or a list of pages", "--format din or --format pages");
  }

  template <class Predicate>
  bool mostly(Predicate holds) const {
    return 2 * std::ranges::count_if(rows_, holds) > std::ssize(rows_);
  }

  Evidence gather_evidence() const {
    Evidence evidence;
    Words cells;
    for (const Row& row : rows_) {
      if (layout_.syntax == Syntax::list) {
        for (const std::string_view word : row.words) evidence.add(word);
        continue;
      }
      split_cells(row.text, layout_.delimiter, cells);
      if (layout_.columns.number < cells.size()) evidence.add(cells[layout_.columns.number]);
    }
    return evidence;
  }

  Numbers numbers(const Evidence& seen) const {
    const bool hex = seen.prefixed || seen.letters || options_.radix == Radix::hex;
    const bool one_page = seen.largest >> options_.page_bits() == 0;
    if (seen.operations && (seen.prefixed || !one_page)) return Numbers::addresses;
    if (!seen.operations) {
      constexpr uint64_t pages_of_32_bits = 1 << 20;
      const bool aligned = seen.all_bits % 4 == 0;
      const bool small = !hex && !aligned && !options_.page_size && seen.largest < pages_of_32_bits;
      if (one_page || small) return Numbers::pages;
    }
    ambiguous("addresses or page numbers", layout_.syntax == Syntax::csv
                                               ? "--numbers addresses or --numbers pages"
                                               : "--format addresses or --format pages");
  }

  Radix radix(const Evidence& seen) const {
    if (seen.letters || (seen.prefixed && !seen.bare_digits)) return Radix::hex;
    const bool plain_pages = layout_.numbers == Numbers::pages && !seen.prefixed && !seen.padded;
    if (plain_pages || !seen.bare_digits) return Radix::decimal;
    ambiguous("hex or decimal", "--radix hex or --radix decimal");
  }

  [[noreturn]] void ambiguous(std::string_view readings, std::string_view flags) const {
    fail(rows_.front(),
         fmt::format("and the lines after it could be {}; say which with {}", readings, flags));
  }

  [[noreturn]] void fail(const Row& row, std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {} {}", name_, row.line, quote(row.text), cause));
  }

  const Words address_names_{"address", "addr",       "vaddr",   "va",        "virtualaddress",
                             "paddr",   "memaddress", "memaddr", "addresses", "memoryaddress"};
  const Words page_names_{"page", "pages", "pagenumber", "pageno", "pageid", "vpn", "virtualpage"};
  const std::vector<Row> all_rows_;
  std::span<const Row> rows_;  // Those after the header; never empty.
  const std::string& name_;
  const TraceOptions& options_;
  TextLayout layout_;
};

}  // namespace

TextLayout detect_layout(std::string_view sample, const std::string& name,
                         const TraceOptions& options) {
  return Detector(sample, name, options).detect();
}

}  // namespace faultline::replay
