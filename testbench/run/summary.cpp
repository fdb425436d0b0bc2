// The summary that ends a run.
#include <fmt/core.h>

#include <algorithm>

#include "hw/core/units.h"
#include "testbench/io/format.h"
#include "testbench/io/terminal.h"
#include "testbench/run/statistics.h"

namespace faultline {
namespace {

std::string percent(double part, double whole) {
  const double share = whole == 0 ? 0 : 100 * part / whole;
  if (share > 0 && share < 0.001) return "<0.001%";
  return share < 1 ? fmt::format("{:.2g}%", share) : fmt::format("{:.1f}%", share);
}

// The cells for the whole run, or for the region of interest. One with nothing to say is empty.
class Column {
 public:
  Column(const Numbers& metrics, std::string prefix)
      : metrics_(metrics), prefix_(std::move(prefix)) {}

  std::vector<std::pair<std::string, std::string>> cells() const {
    return {
        {"Simulated time", readable_ns(value("time.total_ns"))},
        {"  user, kernel, idle", fmt::format("{}, {}, {}", share("time.user_ns"),
                                             share("time.kernel_ns"), share("time.idle_ns"))},
        {"Instructions", instructions()},
        {"I-TLB misses", misses("itlb")},
        {"D-TLB misses", misses("dtlb")},
        {"L2 TLB misses", misses("l2tlb")},
        {"Page walks", timed("walker.walks", "walker.latency_ns")},
        {"Minor faults", timed("faults.minor", "faults.minor_latency_ns")},
        {"Major faults", timed("faults.major", "faults.major_latency_ns")},
        {"Page faults", has("faults.major") ? "" : timed("faults.traps", "faults.latency_ns")},
        {"Bad addresses", if_any("faults.segv")},
        {"Evictions", if_any("kernel.evictions")},
        {"Pages swapped", swapping()},
        {"Disk requests", disk()},
        {"Disk errors", if_any("disk.errors")},
        {"DMA conflicts", if_any("interlock.conflicts")},
    };
  }

 private:
  bool has(const std::string& name) const { return metrics_.contains(prefix_ + name); }
  double value(const std::string& name) const {
    return has(name) ? metrics_.at(prefix_ + name) : 0;
  }
  std::string count(const std::string& name) const {
    return with_separators(static_cast<uint64_t>(value(name)));
  }
  std::string if_any(const std::string& name) const { return value(name) == 0 ? "" : count(name); }
  std::string share(const std::string& name) const {
    return percent(value(name), value("time.total_ns"));
  }

  std::string instructions() const {
    const double busy = value("time.user_ns") + value("time.kernel_ns");
    if (busy == 0 || value("cpu.instructions") == 0) return count("cpu.instructions");
    return fmt::format("{} ({} each)", count("cpu.instructions"),
                       readable_ns(busy / value("cpu.instructions")));
  }

  std::string misses(const std::string& tlb) const {
    if (value(tlb + ".accesses") == 0) return {};
    return fmt::format("{} ({})", count(tlb + ".misses"),
                       percent(value(tlb + ".misses"), value(tlb + ".accesses")));
  }

  std::string timed(const std::string& events, const std::string& latency) const {
    if (!has(events)) return {};
    if (value(latency + ".mean") == 0) return count(events);
    return fmt::format("{} (mean {})", count(events), readable_ns(value(latency + ".mean")));
  }

  std::string swapping() const {
    if (value("swap.ins") + value("swap.outs") == 0) return {};
    return fmt::format("{} in, {} out", count("swap.ins"), count("swap.outs"));
  }

  std::string disk() const {
    if (value("disk.reads") + value("disk.writes") == 0) return {};
    return fmt::format("{} reads, {} writes ({} busy)", count("disk.reads"), count("disk.writes"),
                       share("disk.busy_ns"));
  }

  const Numbers& metrics_;
  std::string prefix_;
};

const char* verdict(ExitStatus status) {
  switch (status) {
    case ExitStatus::ok: return "done";
    case ExitStatus::failed: return "FAILED";
    case ExitStatus::interrupted:
    case ExitStatus::terminated: return "INTERRUPTED";
    default: return "STOPPED";
  }
}

}  // namespace

std::string summarize(const Statistics& statistics) {
  const bool has_region = statistics.metrics.contains("roi.time.total_ns");
  const auto whole = Column(statistics.metrics, "").cells();
  const auto region = Column(statistics.metrics, "roi.").cells();
  std::vector<std::vector<std::string>> rows;
  if (has_region) rows.push_back({"", "", "Whole run", "Region of interest"});
  for (size_t row = 0; row < whole.size(); ++row) {
    if (whole[row].second.empty()) continue;
    rows.push_back({"", whole[row].first, whole[row].second});
    if (has_region) rows.back().push_back(region[row].second.empty() ? "0" : region[row].second);
  }
  return fmt::format("{}: {} ({:.2f} s on this host, {:.1f} MIPS)\n{}", statistics.scenario,
                     verdict(statistics.outcome.status), statistics.host.at("wall_seconds"),
                     statistics.host.at("mips"), format_table(rows));
}

}  // namespace faultline
