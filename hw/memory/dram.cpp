#include "hw/memory/dram.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "hw/core/metrics.h"
#include "hw/core/parameters.h"

namespace faultline {
namespace {

// A line takes whole bursts, and the bus moves two beats in each cycle.
Time line_time(const DramConfig& config) {
  const uint64_t burst_bytes = config.bus_width / 8 * config.burst_length;
  const uint64_t bursts = (line_size + burst_bytes - 1) / burst_bytes;
  return config.tck * (bursts * config.burst_length / 2);
}

void require_power_of_two(const char* key, uint64_t value) {
  if (std::has_single_bit(value)) return;
  throw InputError(fmt::format("{}: {} is not a power of two; try {} or {}", key, value,
                               std::bit_floor(value), std::bit_ceil(value)));
}

}  // namespace

void declare(Parameters& parameters, DramConfig& config) {
  const auto timing = [&](const char* key, uint64_t& field, const char* help) {
    parameters.count(key, field, {0, 1'000'000}, "DRAM cycles", help);
  };
  parameters.size("dram.size", config.size, {256 * kib, 1024 * gib},
                  "Size of DRAM; the host pays only for what is touched");
  parameters.choice("dram.model", config.model, {"banked", "fixed"},
                    "Banks, rows, refresh and a shared data bus, or one fixed latency");
  parameters.time("dram.latency", config.latency, {Time{}, milliseconds(1)},
                  "Time of every access under the fixed model");
  parameters.time("dram.controller_latency", config.controller_latency, {Time{}, milliseconds(1)},
                  "Time that the controller adds to every access under the banked model");
  parameters.time("dram.tck", config.tck, {picoseconds(1), microseconds(1)}, "DRAM clock period");
  timing("dram.cl", config.cl, "From a read or write command to its data");
  timing("dram.trcd", config.trcd, "From opening a row to a read or write command");
  timing("dram.trp", config.trp, "From closing a row to opening another in its bank");
  timing("dram.tras", config.tras, "Least time that a row stays open");
  timing("dram.twr", config.twr, "From the end of a write to closing its row");
  timing("dram.trfc", config.trfc, "Length of a refresh");
  timing("dram.trefi", config.trefi, "Period of refresh; 0 is no refresh");
  parameters.count("dram.burst_length", config.burst_length, {2, 64}, "beats",
                   "Beats in one burst, two in each DRAM cycle");
  parameters.count("dram.banks", config.banks, {1, 256}, "banks", "Banks, each with one open row");
  parameters.size("dram.row_size", config.row_size, {line_size, mib}, "Size of a row");
  parameters.count("dram.bus_width", config.bus_width, {8, 1024}, "bits", "Width of the data bus");
}

void validate(const DramConfig& config) {
  if (config.size % (4 * kib) != 0) {
    throw InputError(fmt::format("dram.size: {} bytes is not a multiple of 4KiB", config.size));
  }
  require_power_of_two("dram.burst_length", config.burst_length);
  require_power_of_two("dram.banks", config.banks);
  require_power_of_two("dram.row_size", config.row_size);
  require_power_of_two("dram.bus_width", config.bus_width);
  if (config.trefi != 0 && config.trfc >= config.trefi) {
    throw InputError(
        fmt::format("dram.trfc ({}) must be less than dram.trefi ({}), or refresh never ends",
                    config.trfc, config.trefi));
  }
}

Dram::Dram(const DramConfig& config, Context& context)
    : tracer_(context.tracer),
      banked_(config.model == DramModel::banked),
      latency_(banked_ ? config.controller_latency : config.latency),
      cl_(config.tck * config.cl),
      trcd_(config.tck * config.trcd),
      trp_(config.tck * config.trp),
      tras_(config.tck * config.tras),
      twr_(config.tck * config.twr),
      trfc_(config.tck * config.trfc),
      trefi_(config.tck * config.trefi),
      line_time_(line_time(config)),
      column_bits_(std::countr_zero(config.row_size) - line_bits),
      bank_mask_(config.banks - 1),
      banks_(config.banks),
      next_refresh_(config.trefi == 0 ? Time::never() : trefi_),
      calm_(banked_ ? next_refresh_ : Time{}) {}

void Dram::declare(Metrics& metrics) {
  const auto total = [this](bool write) {
    return lines_[0][write] + lines_[1][write] + lines_[2][write];
  };
  const auto lines = [total] { return total(false) + total(true); };
  const auto by = [this](Master master) {
    return [counts = lines_[static_cast<size_t>(master)]] { return counts[0] + counts[1]; };
  };
  metrics.counter({"dram.reads", "lines", "Lines read from DRAM"}, [=] { return total(false); });
  metrics.counter({"dram.writes", "lines", "Lines written to DRAM"}, [=] { return total(true); });
  metrics.counter({"dram.walker_lines", "lines", "Lines moved for the walker"}, by(Master::walker));
  metrics.counter({"dram.dma_lines", "lines", "Lines moved for the disk"}, by(Master::dma));
  metrics.counter({"dram.accesses", "", "Accesses: one for each line, or for each DMA burst"},
                  [this, lines] { return lines() - later_lines_; });
  metrics.duration({"dram.access_ns", "ns", "Sum of the accesses' times, waiting included"},
                   [this] { return total_latency_; });
  metrics.ratio({"dram.latency_ns.mean", "ns", "Mean time of an access"}, "dram.access_ns",
                "dram.accesses");
  const auto row_misses = [this] { return closed_by_refresh_ + open_banks(); };
  const auto declare_banked = [&] {
    metrics.counter({"dram.row_hits", "lines", "Lines that found their row open"}, row_hits_);
    metrics.counter({"dram.row_misses", "lines", "Lines that found their bank closed"}, row_misses);
    metrics.counter({"dram.row_conflicts", "lines", "Lines that found another row open"},
                    [=, this] { return lines() - row_hits_ - row_misses(); });
    metrics.derived({"dram.row_hit_rate", "ratio", "Share of lines that found their row open"},
                    [](const Metrics::Lookup& value) {
                      const double all = value("dram.reads") + value("dram.writes");
                      return all == 0 ? 0 : value("dram.row_hits") / all;
                    });
    metrics.counter({"dram.refresh_stalls", "", "Accesses that waited for a refresh"},
                    refresh_stalls_);
    metrics.duration({"dram.busy_ns", "ns", "Time that the data bus was in use"},
                     [this, lines] { return line_time_ * lines(); });
  };
  metrics.only_when([this] { return banked_; }, declare_banked);
}

uint64_t Dram::open_banks() const {
  return banks_.size() - std::ranges::count(banks_, no_row, &Bank::open_row);
}

// Refresh n takes the tRFC from n x tREFI on, and leaves every row closed.
Time Dram::wait_for_refresh(Time now) {
  if (now >= next_refresh_) {
    const Time start = trefi_ * (now.value / trefi_.value);
    refresh_end_ = start + trfc_;
    next_refresh_ = start + trefi_;
    calm_ = next_refresh_ - refresh_end_;
    closed_by_refresh_ += open_banks();
    std::ranges::fill(banks_, Bank{});
  }
  if (now >= refresh_end_) return now;
  ++refresh_stalls_;
  return refresh_end_;
}

Time Dram::transfer_lines(uint64_t first, uint64_t last, bool write, Time arrival) {
  if (!banked_) return arrival;
  const Time start = wait_for_refresh(arrival);
  for (uint64_t line = first; line <= last; ++line) transfer_line(line, write, start);
  return bus_free_;
}

Time Dram::access(PhysRange range, bool write, Master master, Time now) {
  const uint64_t first = range.base.value >> line_bits;
  const uint64_t last = (range.end().value - 1) >> line_bits;
  const uint64_t all_hit = row_hits_ + (last - first + 1);
  const Time done = transfer_lines(first, last, write, now + latency_);
  lines_[static_cast<size_t>(master)][write] += last - first + 1;
  later_lines_ += last - first;
  total_latency_ += done - now;
  if (tracer_.wants(Signal::dram_busy)) trace(range.base, master, row_hits_ == all_hit, now, done);
  return done;
}

// Accesses that overlap are shown one after the other.
void Dram::trace(PhysAddr address, Master master, bool row_hit, Time from, Time to) {
  from = std::max(from, traced_until_);
  if (from >= to) return;
  traced_until_ = to;
  tracer_.set(Signal::dram_busy, from, true);
  tracer_.set(Signal::dram_master, from, master);
  if (banked_) {
    tracer_.set(Signal::dram_bank, from, address.value >> line_bits >> column_bits_ & bank_mask_);
    tracer_.set(Signal::dram_row_hit, from, row_hit);
  }
  tracer_.set(Signal::dram_busy, to, false);
}

}  // namespace faultline
