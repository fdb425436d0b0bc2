// Units and ranges: any text is refused as bad input, or gives a value that reads back exactly.
//
// Sources: hw/core/units.cpp testbench/scenario/ranges.cpp
#include <cmath>
#include <cstdlib>

#include "hw/core/outcome.h"
#include "hw/core/units.h"
#include "testbench/scenario/ranges.h"

namespace faultline {
namespace {

template <class Parse, class Holds>
void unless_refused(std::string_view text, Parse parse, Holds holds) {
  decltype(parse(text)) value;
  try {
    value = parse(text);
  } catch (const InputError&) {
    return;
  }
  if (!holds(value)) std::abort();
}

void try_all(std::string_view text) {
  unless_refused(text, parse_count, [](uint64_t n) { return parse_count(std::to_string(n)) == n; });
  unless_refused(text, parse_size, [](uint64_t n) { return parse_size(format_size(n)) == n; });
  unless_refused(text, parse_time, [](Time t) { return parse_time(format_time(t)) == t; });
  unless_refused(text, parse_frequency,
                 [](uint64_t n) { return parse_frequency(format_frequency(n)) == n; });
  unless_refused(text, parse_real, [](double real) { return std::isfinite(real); });
  unless_refused(text, expand_values, [](const std::vector<std::string>& values) {
    return !values.empty() && values.size() <= most_sweep_points;
  });
}

}  // namespace
}  // namespace faultline

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  faultline::try_all({reinterpret_cast<const char*>(data), size});
  return 0;
}
