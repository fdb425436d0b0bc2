// report.html: one file that works offline, made from the JSON files in a folder.
#pragma once

#include <string>

namespace faultline {

constexpr int profile_format = 1;

// Reports on a run's stats.json, a sweep's results.json or a replay's replay.json, whichever in
// `folder` is newest. Returns the report's path. Throws InputError.
std::string write_report(const std::string& folder);

}  // namespace faultline
