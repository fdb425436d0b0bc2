// Numbers with units, as people write them. Parsing is exact: "0.1ms" is 100,000,000 ps, not the
// nearest double. Case and a space before the unit do not matter. Each parser throws InputError.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "hw/core/types.h"

namespace faultline {

// "4096", "1_000_000", "1e9" or "0x1000".
uint64_t parse_count(std::string_view text);
// In bytes. "64MiB", "64MB" and "64M" are all 2^26, as they are for memory in gem5 and QEMU.
uint64_t parse_size(std::string_view text);
// "2ms", "2us", "2µs". Only 0 may go without a unit.
Time parse_time(std::string_view text);
// In hertz.
uint64_t parse_frequency(std::string_view text);
// "0.02", "2e-2" or "2%". Always finite.
double parse_real(std::string_view text);
// "true", "on", "yes", "1" and their opposites.
bool parse_flag(std::string_view text);

// Exact, and read back by the parsers above.
std::string format_size(uint64_t bytes);
std::string format_time(Time time);
std::string format_frequency(uint64_t hertz);

// For people: "102,400", and four significant digits with a unit, as in "4.051 ms".
std::string with_separators(uint64_t count);
std::string readable_ns(double nanoseconds);

}  // namespace faultline
