#include "testbench/replay/text_trace.h"

#include <fmt/core.h>

#include <algorithm>

#include "hw/core/outcome.h"
#include "hw/core/text.h"
#include "testbench/replay/input.h"
#include "testbench/replay/text_layout.h"
#include "testbench/replay/text_syntax.h"

namespace faultline::replay {
namespace {

constexpr uint64_t largest_access = 64 * kib;

std::string_view sample_of(Input& input) {
  constexpr size_t size = 256 * kib;
  const std::string_view text = input.peek(size + 1);
  if (text.size() <= size) return text;
  const size_t line_end = text.find_last_of("\r\n", size);
  const bool long_line = line_end == text.npos || line_end < size / 2;
  return text.substr(0, long_line ? std::min(size, text.find_last_of(" \t,;", size)) : line_end);
}

class TextTrace final : public Trace {
 public:
  TextTrace(Input input, const TraceOptions& options)
      : input_(std::move(input)),
        layout_(detect_layout(sample_of(input_), input_.name(), options)),
        page_bits_(options.page_bits()) {
    while (input_.line_number() < layout_.header_line && input_.line()) {
    }
  }

  void read(std::vector<Event>& events) override {
    events_ = &events;
    for (const size_t full = events.size() + batch_size; events.size() < full;) {
      if (rest_.empty()) {
        const std::optional<std::string_view> line = input_.line();
        if (!line) return;
        rest_ = content_of(*line);
        if (rest_.empty()) continue;
      }
      switch (layout_.syntax) {
        case Syntax::list: read_list_item(); continue;
        case Syntax::lackey: read_lackey(); break;
        case Syntax::din: read_din(); break;
        case Syntax::csv: read_csv(); break;
      }
      rest_ = {};
    }
  }

  std::string description() const override {
    std::string text =
        fmt::format("{} {}", layout_.radix == Radix::hex ? "hex" : "decimal",
                    layout_.numbers == Numbers::pages ? "page numbers" : "addresses");
    if (layout_.syntax == Syntax::lackey) text = "a lackey log";
    if (layout_.syntax == Syntax::din) text = "din";
    if (layout_.syntax == Syntax::csv)
      text += fmt::format(" in column {}", layout_.columns.number + 1);
    if (layout_.header_line != 0)
      text += fmt::format(" under a header on line {}", layout_.header_line);
    return text;
  }
  unsigned page_bits() const override { return page_bits_; }

 private:
  // "7", "7 W" or "W 7". A line may hold any number of them, so it is taken an item at a time.
  void read_list_item() {
    std::string_view word = take_word(rest_);
    if (word.empty()) return;
    std::optional<Operation> operation = operation_in(word);
    if (operation) word = take_word(rest_);
    const uint64_t where = place(word);
    if (!operation) {
      std::string_view after = rest_;
      operation = operation_in(take_word(after));
      if (operation) rest_ = after;
    }
    add(operation.value_or(Operation::load), where, 1);
  }

  void read_lackey() {
    const std::string_view word = take_word(rest_);
    if (word == "SB") return;  // --trace-superblocks names blocks of code; they are no references.
    const std::optional<Operation> operation = operation_in(word);
    if (!operation) {
      fail(word, "I, L, S or M; valgrind's --log-file keeps the program's output out of the log");
    }
    const uint64_t address = place(take_word(rest_));
    add(*operation, address, size(take_word(rest_), Radix::decimal));
    if (const std::string_view more = take_word(rest_); !more.empty()) {
      fail(more, "the end of the line");
    }
  }

  void read_din() {
    constexpr std::string_view labels = "0123rwim";
    constexpr Operation meanings[] = {Operation::load, Operation::store, Operation::fetch,
                                      Operation::load};
    const std::string_view word = take_word(rest_);
    const size_t label = word.size() == 1 ? labels.find(lower_case(word)) : labels.npos;
    if (label == labels.npos) fail(word, "a din label: 0 or r, 1 or w, 2 or i, 3 or m");
    const uint64_t address = place(take_word(rest_));
    const bool extended = label >= std::size(meanings);
    add(meanings[label % std::size(meanings)], address,
        extended ? size(take_word(rest_), Radix::hex) : 1);
  }

  void read_csv() {
    const Columns& columns = layout_.columns;
    split_cells(rest_, layout_.delimiter, cells_);
    for (size_t extra = columns.count.value_or(cells_.size()); extra < cells_.size(); ++extra) {
      if (!cells_[extra].empty()) fail(cells_[extra], "no more cells than the header has");
    }
    const auto cell = [&](size_t column) { return column < cells_.size() ? cells_[column] : ""; };
    if (columns.process) {
      const uint64_t process = number(cell(*columns.process), Radix::decimal, "a process number");
      if (process > UINT32_MAX) fail(cell(*columns.process), "a process number of 32 bits");
      space_ = static_cast<uint32_t>(process);
    }
    const uint64_t where = place(cell(columns.number));
    const bool sized = columns.size && layout_.numbers == Numbers::addresses;
    add(columns.operation ? csv_operation(cell(*columns.operation)) : Operation::load, where,
        sized ? size(cell(*columns.size), Radix::decimal) : 1);
  }

  Operation csv_operation(std::string_view cell) const {
    if (const std::optional<Operation> operation = operation_in(cell)) return *operation;
    const std::string word = lower_case(cell);
    if (word == "0" || word == "false") return Operation::load;
    if (word == "1" || word == "true") return Operation::store;
    if (word == "2") return Operation::fetch;
    fail(cell, "R, W, I, read, write, 0 for a read or 1 for a write");
  }

  uint64_t place(std::string_view word) const {
    static constexpr std::string_view wanted[2][2] = {
        {"a hex address of at most 64 bits", "a hex page number of at most 64 bits"},
        {"a decimal address (or --radix hex)", "a decimal page number (or --radix hex)"}};
    return number(word, layout_.radix,
                  wanted[layout_.radix == Radix::decimal][layout_.numbers == Numbers::pages]);
  }

  uint64_t size(std::string_view word, Radix radix) const {
    const uint64_t bytes = number(word, radix, "the size of the access");
    if (bytes > largest_access) fail(word, fmt::format("a size of at most {}", largest_access));
    return std::max<uint64_t>(bytes, 1);
  }

  uint64_t number(std::string_view word, Radix radix, std::string_view wanted) const {
    const std::optional<uint64_t> value = number_in(word, radix);
    if (!value) fail(word, wanted);
    return *value;
  }

  // An access that straddles pages refers to each.
  void add(Operation operation, uint64_t where, uint64_t bytes) {
    if (operation == Operation::modify) {
      add(Operation::load, where, bytes);
      operation = Operation::store;
    }
    const unsigned shift = layout_.numbers == Numbers::pages ? 0 : page_bits_;
    const uint64_t last = (where + std::min(bytes - 1, UINT64_MAX - where)) >> shift;
    for (uint64_t page = where >> shift;; ++page) {
      Event& event = events_->emplace_back();
      event.page = event.virtual_page = page;
      event.space = space_;
      event.kind = static_cast<EventKind>(operation);
      if (page == last) break;
    }
  }

  [[noreturn]] void fail(std::string_view found, std::string_view wanted) const {
    throw InputError(fmt::format("{}:{}: found {}, but expected {}", input_.name(),
                                 input_.line_number(), found.empty() ? "nothing" : quote(found),
                                 wanted));
  }

  Input input_;
  TextLayout layout_;
  unsigned page_bits_;
  std::string_view rest_;  // Of the current line.
  std::vector<std::string_view> cells_;
  uint32_t space_ = 0;
  std::vector<Event>* events_ = nullptr;
};

}  // namespace

std::unique_ptr<Trace> read_text_trace(Input input, const TraceOptions& options) {
  return std::make_unique<TextTrace>(std::move(input), options);
}

}  // namespace faultline::replay
