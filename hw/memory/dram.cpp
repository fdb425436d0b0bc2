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
      next_refresh_(config.trefi == 0 ? Time::never() : trefi_) {}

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
                  accesses_);
  metrics.duration({"dram.access_ns", "ns", "Sum of the accesses' times, waiting included"},
                   [this] { return total_latency_; });
  metrics.ratio({"dram.latency_ns.mean", "ns", "Mean time of an access"}, "dram.access_ns",
                "dram.accesses");
  const auto declare_banked = [&] {
    metrics.counter({"dram.row_hits", "lines", "Lines that found their row open"},
                    [this, lines] { return lines() - row_misses_ - row_conflicts_; });
    metrics.counter({"dram.row_misses", "lines", "Lines that found their bank closed"},
                    row_misses_);
    metrics.counter({"dram.row_conflicts", "lines", "Lines that found another row open"},
                    row_conflicts_);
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

// Consecutive rows lie in consecutive banks, so `row` here holds the bank's bits too.
inline Time Dram::transfer_line(uint64_t line, bool write, Time now) {
  const uint64_t row = line >> column_bits_;
  Bank& bank = banks_[row & bank_mask_];
  if (bank.open_row != row) {
    const bool open = bank.open_row != no_row;
    ++(open ? row_conflicts_ : row_misses_);
    const Time activate = open ? std::max(now, bank.precharge_ready) + trp_ : now;
    bank = {row, activate + trcd_, activate + tras_};
  }
  const Time data = std::max(std::max(now, bank.column_ready) + cl_, bus_free_);
  bus_free_ = data + line_time_;
  // A row that is read may close as soon as its burst has left the array.
  bank.precharge_ready = std::max(bank.precharge_ready, write ? bus_free_ + twr_ : bus_free_ - cl_);
  return bus_free_;
}

// Refresh n takes the tRFC from n x tREFI on, and leaves every row closed.
[[gnu::noinline]] Time Dram::wait_for_refresh(Time now) {
  if (now >= next_refresh_) {
    const Time start = trefi_ * (now.value / trefi_.value);
    refresh_end_ = start + trfc_;
    next_refresh_ = start + trefi_;
    std::ranges::fill(banks_, Bank{});
  }
  if (now >= refresh_end_) return now;
  ++refresh_stalls_;
  return refresh_end_;
}

[[gnu::always_inline]] inline Time Dram::transfer_lines(uint64_t first, uint64_t last, bool write,
                                                        Master master, Time now) {
  Time done = now + latency_;
  if (banked_) {
    const Time start = done >= next_refresh_ || done < refresh_end_ ? wait_for_refresh(done) : done;
    for (uint64_t line = first; line <= last; ++line) done = transfer_line(line, write, start);
  }
  lines_[static_cast<size_t>(master)][write] += last - first + 1;
  ++accesses_;
  total_latency_ += done - now;
  return done;
}

// A cache's miss is one line, and gets code of its own unless it is traced.
Time Dram::access(PhysRange range, bool write, Master master, Time now) {
  const uint64_t line = range.base.value >> line_bits;
  if ((range.end().value - 1) >> line_bits != line || tracer_.wants(Signal::dram_busy)) {
    return access_any(range, write, master, now);
  }
  return transfer_lines(line, line, write, master, now);
}

[[gnu::noinline]] Time Dram::access_any(PhysRange range, bool write, Master master, Time now) {
  const uint64_t rows_opened = row_misses_ + row_conflicts_;
  const Time done = transfer_lines(range.base.value >> line_bits,
                                   (range.end().value - 1) >> line_bits, write, master, now);
  if (tracer_.wants(Signal::dram_busy)) {
    trace(range.base, master, rows_opened == row_misses_ + row_conflicts_, now, done);
  }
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
