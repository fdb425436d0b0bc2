// A replay's results, as tables for people and as JSON.
#pragma once

#include <string>

#include "testbench/replay/replay.h"

namespace faultline::replay {

// What the effective access time assumes.
struct Costs {
  Time memory = nanoseconds(100);
  Time fault = milliseconds(20);
};

// The analyses are those that `asked` has, though the result may hold more.
std::string to_text(const Result& result, const Request& asked, const Costs& costs);
// One line for each; empty if there is none.
std::string anomalies_text(const Result& result);

// For --json: a list with an object for each row.
std::string rows_json(const Result& result, const Costs& costs);
// For --out: all of it, as the report reads it.
std::string report_json(const Result& result, const Costs& costs, const std::string& trace,
                        const std::string& command);

}  // namespace faultline::replay
