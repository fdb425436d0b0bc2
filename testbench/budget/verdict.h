// What a run means for a budget, as text for people and as JUnit XML.
#pragma once

#include <string>
#include <vector>

#include "testbench/budget/budget.h"

namespace faultline {

// One limit against one run.
struct VerdictLine {
  std::string metric;
  std::string limit;
  std::string measured = "-";
  std::string margin = "-";
  ExitStatus status = ExitStatus::ok;
  std::string message{};  // Why, unless all is well.
  bool breached = false;

  // There was nothing to hold to the limit.
  bool is_error() const { return status != ExitStatus::ok && !breached; }
};

// What one run says about one budget file.
struct Verdict {
  std::string path;
  std::vector<VerdictLine> lines{};
  std::string explanation{};  // What moved, and how to see it again.
};

VerdictLine judge(const Limit& limit, const Statistics& run);
// The few metrics that differ most from their baselines, as lines of an explanation.
std::string what_moved(const Numbers& baselines, const Numbers& metrics);

std::string describe(const Verdict& verdict);
std::string to_junit(const std::vector<Verdict>& verdicts);

}  // namespace faultline
