// Where someone else's firmware, kernel and initial RAM disk go in DRAM, by QEMU's conventions for
// its virt board, and what the hart is handed at reset.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hw/core/types.h"
#include "testbench/scenario/scenario.h"

namespace faultline {

struct MachineConfig;

// `bytes`, and zeros to the end of `range`.
struct Placement {
  std::string name;  // For messages.
  PhysRange range;
  std::string bytes;
};

struct BootLayout {
  std::vector<Placement> placements;  // All within DRAM, and none overlaps another.
  std::string device_tree;
  PhysAddr entry;
  PhysAddr device_tree_address;  // For a1.
  PhysAddr hand_over;            // For a2: what OpenSBI's fw_dynamic reads.
  std::optional<PhysAddr> tohost;
  std::optional<PhysAddr> fromhost;
};

// The file that starts in M-mode, with the default and "none" resolved; empty for none.
std::string firmware_path(const BootImages& images);

// Reads the files. Throws InputError for one that is missing, wrong, too large or in another's way.
BootLayout lay_out(const BootImages& images, const MachineConfig& machine);

}  // namespace faultline
