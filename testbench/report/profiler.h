// Gathers what a run's report shows beyond the statistics: the timeline, latency histograms, one
// fault taken apart, and who missed and faulted where. Its memory follows the number of pages and
// instructions that miss, not the length of the run.
#pragma once

#include <array>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "hw/cpu/observers.h"
#include "hw/devices/probe_port.h"
#include "testbench/report/anatomy.h"
#include "testbench/report/page_map.h"
#include "testbench/report/timeline.h"
#include "waves/writer.h"

namespace faultline {

struct Profile {
  // Stand where a pid would.
  static constexpr uint32_t kernel = UINT32_MAX;
  static constexpr uint32_t others = UINT32_MAX - 1;
  // Later processes share the lane and the rows of `others`.
  static constexpr size_t most_lanes = 16;
  static constexpr int bins_per_octave = 8;

  struct Counts {
    uint64_t misses = 0;
    uint64_t faults = 0;
    uint64_t major_faults = 0;
  };
  using CountsByAddress = std::unordered_map<uint64_t, Counts>;

  explicit Profile(unsigned page_size_bits)
      : page_bits(page_size_bits), fault_map(page_size_bits), miss_map(page_size_bits) {}

  unsigned page_bits;
  Time end;
  Time disk_wait;  // The hart was idle and the disk had requests.
  Timeline timeline;
  Anatomy anatomy;
  PageMap fault_map;
  PageMap miss_map;
  // Bin i holds the latencies from 2^(i / bins_per_octave) ns on.
  std::map<FaultType, std::map<int, uint64_t>> latencies;
  std::map<uint32_t, std::string> names;          // By pid.
  std::map<uint32_t, CountsByAddress> pages;      // By pid.
  std::map<std::string, CountsByAddress> places;  // By program, or "" for the kernel; then by pc.
};

// The ELF files whose symbols name what a profile counted.
struct SymbolSources {
  std::vector<std::string> programs;  // Matched with processes by file name.
  std::vector<std::string> system;
};

// The text of profile.json.
std::string to_json(const Profile& profile, const SymbolSources& sources);

class Profiler final : public Writer, public ReferenceObserver, public ProbeListener {
 public:
  Profiler(uint64_t page_size, Time thrashing_window);

  const Profile& profile() const { return profile_; }

  void begin(std::span<const Variable>, Time, std::span<const uint64_t>) override {}
  void change(const Change& change) override;
  std::string end(Time at) override;
  void fault(const FaultSpan& fault) override;
  void process_named(uint32_t pid, std::string_view name) override;

  // A TLB miss.
  void referenced(const Reference& miss) override;
  void probed(Time at, probe::Event event, uint64_t payload) override;

 private:
  uint64_t value(Signal signal) const { return values_[static_cast<size_t>(signal)]; }
  uint32_t lane_of(uint32_t pid) const;
  std::array<Profile::Counts*, 2> counts_of(uint32_t pid, VirtAddr address, VirtAddr pc);
  void pass_time(Time until);

  Profile profile_;
  Time thrashing_window_;
  const std::map<uint64_t, std::string> disk_states_ = states_of(Signal::disk_state);

  std::array<uint64_t, std::size(signal_table)> values_{};
  Time now_;                  // Of the signals.
  uint32_t running_pid_ = 0;  // In the hart's time, which is ahead of that.
  uint32_t last_lane_ = UINT32_MAX;
  Time thrashing_since_;
};

}  // namespace faultline
