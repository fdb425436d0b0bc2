// Text laid out for people to read and to paste into a shell.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace faultline {

// Columns two spaces apart. `right[i]` is 'r' if column i is aligned to the right.
std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::string_view right = {});

std::string shell_quote(const std::vector<std::string>& words);
// How this process was started, quoted for a shell.
std::string own_command_line();

}  // namespace faultline
