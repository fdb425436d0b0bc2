// Chooses whom to kill when no page can be evicted. Programs are weighed by family: a launched
// program with all its descendants.
#pragma once

#include <cstdint>

namespace faultline::kernel {

// What has run out, and so which of a process's pages count against it.
enum class Scarce : uint8_t {
  memory,  // All that it has touched.
  swap,    // Those that are in swap, or have nowhere else to go.
};

// Kills within the family that has the most pages, and waits for an end unless it is killed itself.
void kill_for_memory(Scarce scarce, const char* cause);

}  // namespace faultline::kernel
