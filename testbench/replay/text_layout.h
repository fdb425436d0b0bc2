// Works out from its first lines what a text trace is. It never guesses between two readings that
// are both likely: it throws InputError and names the flag that settles it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "testbench/replay/trace.h"

namespace faultline::replay {

enum class Syntax : uint8_t { list, lackey, din, csv };

// Counted from 0.
struct Columns {
  size_t number = 0;
  std::optional<size_t> operation{};
  std::optional<size_t> size{};
  std::optional<size_t> process{};
  std::optional<size_t> count{};  // Known if there is a header.
};

struct TextLayout {
  Syntax syntax = Syntax::list;
  Radix radix = Radix::hex;
  Numbers numbers = Numbers::addresses;
  uint64_t header_line = 0;  // References start after it.
  char delimiter = ',';
  Columns columns{};
};

// `sample` is the start of the trace called `name`, in whole words.
TextLayout detect_layout(std::string_view sample, const std::string& name,
                         const TraceOptions& options);

}  // namespace faultline::replay
