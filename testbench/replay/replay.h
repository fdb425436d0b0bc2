// One pass over a trace, which feeds every policy and frame count, and every analysis asked for.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "hw/mmu/mmu_config.h"
#include "testbench/replay/frames.h"
#include "testbench/replay/locality.h"
#include "testbench/replay/trace.h"

namespace faultline {

struct PolicyInfo {
  std::string name;
  std::string help;
};

// Those of the kernel, and `opt`.
std::vector<PolicyInfo> replay_policies();

namespace replay {

struct Request {
  static constexpr size_t most_rows = 10'000;
  static constexpr size_t most_shown_steps = 1000;

  std::vector<std::string> policies{};
  std::vector<uint64_t> frames{};
  PolicyOptions options{};
  bool roi = false;  // Count only within the record's regions of interest.

  bool distances = false;
  bool working_set = false;
  bool steps = false;
  bool floor = false;  // Run `opt` too, unless the trace is too long to hold without being asked.
  std::optional<MmuConfig> tlbs{};
};

// What one reference did.
struct Snapshot {
  bool fault = false;
  bool writeback = false;
  std::vector<std::optional<PageIndex>> frames;
};

struct Row {
  std::string policy;
  uint64_t frames = 0;
  Counts counts{};
  std::vector<Snapshot> snapshots{};  // With Request::steps, one for each of Result::shown.
};

struct TlbCounts {
  std::string name;
  uint64_t accesses = 0;
  uint64_t misses = 0;
};

// More frames gave more faults.
struct Anomaly {
  const Row* fewer;
  const Row* more;
};

struct Result {
  uint64_t references = 0;
  PageIndexer pages;
  std::vector<Row> rows;  // By policy, then by frames, as they were asked for.
  std::vector<Row> floor;
  std::optional<StackDistances> distances;
  std::optional<WorkingSetSizes> working_set;
  std::vector<TlbCounts> tlbs;
  std::vector<Step> shown;

  std::vector<Anomaly> anomalies() const;
};

// `progress` is called now and then with the number of references so far. Throws InputError.
Result replay(Trace& trace, const Request& request,
              const std::function<void(uint64_t)>& progress = {});

// In ns: (1 - p) x memory time + p x fault time.
double effective_access_ns(const Counts& counts, Time memory_time, Time fault_time);

}  // namespace replay
}  // namespace faultline
