// The settings that decide which page goes, and when: the part of KernelSettings that belongs to
// sw/kernel/reclaim. The defaults are plain demand paging.
#pragma once

#include <cstdint>

namespace faultline {

enum class Scope : uint8_t { global, local, pff, working_set };
enum class Share : uint8_t { equal, proportional };

struct PagingSettings {
  uint64_t hand_spread = 0;
  uint64_t window_ns = 50'000'000;

  Scope scope = Scope::global;
  Share share = Share::equal;
  uint64_t pff_upper = 1000;
  uint64_t pff_lower = 100;
  uint64_t working_set_min = 16;
  uint64_t working_set_max = 0;

  uint64_t free_target = 0;
  uint64_t write_cluster = 8;
  uint64_t standby_frames = 0;
  uint64_t read_ahead = 0;

  bool load_control = false;
  uint64_t load_period_ns = 100'000'000;
  uint64_t swap_turn_ns = 2'000'000'000;
  bool sample_working_sets = false;
};

template <class Table>
void describe(PagingSettings& settings, Table& table) {
  constexpr uint64_t most_frames = uint64_t{1} << 30;
  constexpr uint64_t most_rate = 1'000'000'000;
  constexpr uint64_t hour = 3'600'000'000'000;

  table.count("kernel.hand_spread", settings.hand_spread, 0, most_frames, "frames",
              "Distance between the hands of two-handed-clock; 0 is half of the frames");
  table.time("kernel.window", settings.window_ns, 0, hour,
             "Window of the working set, in its process's running time");

  table.choice("kernel.scope", settings.scope, "global local pff working-set",
               "Whose pages a fault may replace");
  table.choice("kernel.share", settings.share, "equal proportional",
               "How the local scope divides the frames: equally, or by each process's size");
  table.count("kernel.pff_upper", settings.pff_upper, 1, most_rate, "faults/s",
              "Under pff a share grows above this rate, in its process's running time");
  table.count("kernel.pff_lower", settings.pff_lower, 1, most_rate, "faults/s",
              "Under pff a share shrinks below this rate");
  table.count("kernel.working_set_min", settings.working_set_min, 0, most_frames, "frames",
              "Under the working-set scope, frames that the balancer leaves a process");
  table.count("kernel.working_set_max", settings.working_set_max, 0, most_frames, "frames",
              "Under the working-set scope, most frames of a process; 0 is no limit");

  table.count("kernel.free_target", settings.free_target, 0, most_frames, "frames",
              "Frames that the page-out daemon keeps free; 0 is no daemon");
  table.count("kernel.write_cluster", settings.write_cluster, 1, 1024, "pages",
              "Pages that the daemon, the modified list or wsclock writes together");
  table.count("kernel.standby_frames", settings.standby_frames, 0, most_frames, "frames",
              "Frames on the standby and modified lists, from which a fault is minor; 0 is none");
  table.count("kernel.read_ahead", settings.read_ahead, 0, 1024, "pages",
              "Following pages that a major fault reads too");

  table.flag("kernel.load_control", settings.load_control,
             "Swap whole processes out while the machine thrashes");
  table.time("kernel.load_period", settings.load_period_ns, 100'000, hour,
             "How often load control looks at the machine");
  table.time("kernel.swap_turn", settings.swap_turn_ns, 100'000, hour,
             "How long a swapped-out process waits before it changes places with another");
  table.flag("kernel.sample_working_sets", settings.sample_working_sets,
             "Measure each process's working set at every tick, at the cost of a scan");
}

}  // namespace faultline
