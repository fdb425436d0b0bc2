// The values of one dimension of a sweep.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace faultline {

constexpr size_t most_sweep_points = 100'000;

// "16,32,64", "16..512*2", "10..100+10", "1MiB..8MiB*2,12MiB" or "[10,10],[9,11]". A range takes in
// its end when a step lands on it. Throws InputError.
std::vector<std::string> expand_values(std::string_view text);
// One item of such a list: a range, or a value that stands for itself.
std::vector<std::string> expand_item(std::string_view item);

}  // namespace faultline
