#include "testbench/budget/verdict.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "testbench/io/format.h"

namespace faultline {
namespace {

// The statistics give 0 for a latency that never occurred, and for the miss rate of a TLB or cache
// that is absent or unused. That would meet any `max`.
bool has_no_samples(const std::string& metric, const Numbers& metrics) {
  const std::string stem = metric.substr(0, metric.rfind('.') + 1);
  const auto is_zero = [&](const char* name) {
    const auto found = metrics.find(stem + name);
    return found != metrics.end() && found->second == 0;
  };
  if (stem.ends_with("latency_ns.")) return is_zero("max");
  return metric.ends_with("_rate") && is_zero("accesses");
}

// XML 1.0 has no way to write most control characters, and a guest's bytes need not be UTF-8.
std::string xml(std::string_view text) {
  std::string escaped;
  for (const char letter : valid_utf8(text)) {
    if (std::string_view("<>&\"").find(letter) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      escaped += static_cast<unsigned char>(letter) < ' ' && letter != '\n' ? ' ' : letter;
    }
  }
  return escaped;
}

}  // namespace

VerdictLine judge(const Limit& limit, const Statistics& run) {
  VerdictLine line{limit.metric, limit.text()};
  if (run.outcome.status != ExitStatus::ok) {
    line.status = run.outcome.status;
    line.message = "the run did not end well: " + run.outcome.reason;
    return line;
  }
  if (!run.metrics.contains(limit.metric) || has_no_samples(limit.metric, run.metrics)) {
    line.status = ExitStatus::bad_input;
    line.message = fmt::format("{}: this run does not produce {}", limit.origin, limit.metric);
    return line;
  }
  const double measured = run.metrics.at(limit.metric);
  const auto [margin, reference] = limit.margin(measured);
  line.measured = readable_metric(limit.metric, measured);
  line.margin = (margin > 0 ? "+" : "") + readable_metric(limit.metric, margin);
  if (reference != 0 && margin != 0)
    line.margin += fmt::format(" ({:.1f}%)", 100 * margin / std::abs(reference));
  if (margin < 0) {
    line.status = ExitStatus::failed;
    line.breached = true;
    line.message = fmt::format("{} is {}, against {}", line.metric, line.measured, line.limit);
  }
  return line;
}

std::string what_moved(const Numbers& baselines, const Numbers& metrics) {
  constexpr size_t most = 8;
  std::multimap<double, std::string, std::greater<>> ranked;
  for (const auto& [name, before] : baselines) {
    if (!metrics.contains(name) || metrics.at(name) == before) continue;
    const double now = metrics.at(name);
    // Adding 1 keeps a count that went from 0 to 1 below one that doubled from thousands.
    const double floor = now == std::floor(now) && before == std::floor(before) ? 1 : 0;
    ranked.emplace(std::abs(now - before) / (std::max(std::abs(now), std::abs(before)) + floor),
                   name);
  }
  std::vector<std::vector<std::string>> rows;
  for (const auto& [share, name] : ranked) {
    if (rows.size() == most) break;
    const double before = baselines.at(name);
    const double now = metrics.at(name);
    rows.push_back({"", "", name, readable_metric(name, before), "->", readable_metric(name, now),
                    before == 0 ? "" : fmt::format("{:+.1f}%", 100 * (now - before) / before)});
  }
  if (!rows.empty()) return "  Moved most against the baselines:\n" + format_table(rows, "lllrlrr");
  return baselines.empty() ? "  No baseline is stored to compare with; --update stores one.\n"
                           : "  No metric differs from its stored baseline.\n";
}

std::string describe(const Verdict& verdict) {
  std::vector<std::vector<std::string>> rows{{"", "", "Metric", "Limit", "Measured", "Margin"}};
  std::vector<std::string> errors;
  for (const VerdictLine& line : verdict.lines) {
    const char* word = line.is_error() ? "ERROR" : (line.breached ? "BREACH" : "ok");
    rows.push_back({"", word, line.metric, line.limit, line.measured, line.margin});
    if (line.is_error() && std::ranges::count(errors, line.message) == 0) {
      errors.push_back(line.message);
    }
  }
  std::string text = verdict.path + '\n' + format_table(rows, "llllrr");
  for (const std::string& error : errors) text += fmt::format("  {}\n", error);
  return text + verdict.explanation;
}

std::string to_junit(const std::vector<Verdict>& verdicts) {
  std::string text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"faultline\">\n";
  for (const Verdict& verdict : verdicts) {
    text += fmt::format("  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\">\n",
                        xml(verdict.path), verdict.lines.size(),
                        std::ranges::count_if(verdict.lines, &VerdictLine::breached),
                        std::ranges::count_if(verdict.lines, &VerdictLine::is_error));
    for (const VerdictLine& line : verdict.lines) {
      text += fmt::format("    <testcase classname=\"{}\" name=\"{}\">\n", xml(verdict.path),
                          xml(line.metric));
      if (line.status != ExitStatus::ok) {
        text += fmt::format("      <{0} message=\"{1}\">{2}</{0}>\n",
                            line.breached ? "failure" : "error", xml(line.message),
                            xml(verdict.explanation));
      }
      text += fmt::format("      <system-out>limit {}; measured {}; margin {}</system-out>\n",
                          xml(line.limit), xml(line.measured), xml(line.margin));
      text += "    </testcase>\n";
    }
    text += "  </testsuite>\n";
  }
  return text + "</testsuites>\n";
}

}  // namespace faultline
