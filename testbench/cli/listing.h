// The tables of `faultline list`.
#pragma once

#include <string>
#include <vector>

namespace faultline {

std::vector<std::string> listing_topics();
// The first row holds the headings.
std::vector<std::vector<std::string>> listing_rows(const std::string& topic);

}  // namespace faultline
