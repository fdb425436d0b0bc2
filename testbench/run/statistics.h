// The statistics file, written and read back.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"

namespace faultline {

// Every count that a run can reach is exact as a double.
using Numbers = std::map<std::string, double>;
using Record = std::vector<std::pair<std::string, ParameterValue>>;

struct Statistics {
  std::string scenario;
  Outcome outcome;
  Record config;
  Numbers metrics;
  Numbers host;
  std::string command;
  std::map<std::string, std::vector<double>> intervals;
};

std::string to_json(const Statistics& statistics);
// Only the outcome and the metrics. Throws InputError for a damaged file and a newer format.
Statistics load_statistics(const std::string& path);

// A list of objects.
std::string to_json(const std::vector<Record>& records);

// With U+FFFD for each byte that is not UTF-8, as a guest's text may have.
std::string valid_utf8(std::string_view text);

// In the fewest digits that read back the same, and a whole number without a point or exponent.
std::string exact_text(double number);

// A metric's value for people, in the unit that its name gives.
std::string readable_metric(const std::string& name, double value);

// What a person takes in at a glance.
std::string summarize(const Statistics& statistics);

}  // namespace faultline
