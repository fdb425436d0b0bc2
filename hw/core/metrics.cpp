#include "hw/core/metrics.h"

#include <deque>
#include <stdexcept>
#include <unordered_set>

namespace faultline {
namespace {

using Counts = std::map<uint64_t, uint64_t>;

// What a source says at one instant, or over a stretch of the run.
struct Reading {
  uint64_t count = 0;
  double level = 0;
  Counts samples;

  // Adds what happened between two instants.
  void accumulate(const Reading& from, const Reading& to) {
    count += to.count - from.count;
    level = to.level;
    for (const auto& [value, times] : to.samples) {
      const auto before = from.samples.find(value);
      const uint64_t added = times - (before != from.samples.end() ? before->second : 0);
      if (added != 0) samples[value] += added;
    }
  }
};

struct Source {
  std::function<Reading()> read;
  std::function<void(const Reading&, MetricValues&)> report;
  std::vector<std::function<bool()>> conditions;
  Reading at_region_start;
  Reading in_closed_regions;
  Reading at_lap_start;

  bool produced() const {
    for (const auto& condition : conditions) {
      if (!condition()) return false;
    }
    return true;
  }

  Reading in_regions(bool one_is_open) const {
    Reading total = in_closed_regions;
    if (one_is_open) total.accumulate(at_region_start, read());
    return total;
  }
};

// By nearest rank: the least value that at least `percent` of the samples do not exceed.
uint64_t percentile(const Counts& samples, uint64_t total, uint64_t percent) {
  const uint64_t rank = (total * percent + 99) / 100;
  uint64_t seen = 0;
  for (const auto& [value, times] : samples) {
    seen += times;
    if (seen >= rank) return value;
  }
  return 0;
}

void summarize(const std::string& name, const Counts& samples, double scale, MetricValues& values) {
  uint64_t total = 0;
  __uint128_t sum = 0;
  for (const auto& [value, times] : samples) {
    total += times;
    sum += __uint128_t{value} * times;
  }
  // Dividing by 1000 rounds once; multiplying by 0.001 would round twice, and show it.
  const auto scaled = [scale](double value) {
    return scale < 1 ? value / (1 / scale) : value * scale;
  };
  values[name + ".mean"] =
      total == 0 ? 0.0 : scaled(static_cast<double>(sum) / static_cast<double>(total));
  values[name + ".p50"] = scaled(static_cast<double>(percentile(samples, total, 50)));
  values[name + ".p99"] = scaled(static_cast<double>(percentile(samples, total, 99)));
  values[name + ".max"] = scaled(static_cast<double>(percentile(samples, total, 100)));
}

}  // namespace

struct Metrics::Table {
  std::vector<MetricInfo> declared;
  std::unordered_set<std::string> names;
  std::deque<Source> sources;
  std::vector<std::function<bool()>> conditions;
  std::vector<std::function<void()>> settlers;
  uint64_t open_regions = 0;
  bool has_region = false;

  void list(MetricInfo info) {
    if (!names.insert(info.name).second) {
      throw std::logic_error("the metric " + info.name + " is declared twice");
    }
    declared.push_back(std::move(info));
  }

  void add(std::function<Reading()> read,
           std::function<void(const Reading&, MetricValues&)> report) {
    sources.push_back({std::move(read), std::move(report), conditions, {}, {}, {}});
  }

  void settle() const {
    for (const auto& settler : settlers) settler();
  }
};

Metrics::Metrics() : table_(std::make_unique<Table>()) {}
Metrics::~Metrics() = default;

void Metrics::counter(MetricInfo info, std::function<uint64_t()> read) {
  table_->add(
      [read = std::move(read)] {
        return Reading{read(), 0, {}};
      },
      [name = info.name](const Reading& reading, MetricValues& values) {
        values[name] = reading.count;
      });
  table_->list(std::move(info));
}

void Metrics::counter(MetricInfo info, const uint64_t& field) {
  counter(std::move(info), [&field] { return field; });
}

void Metrics::duration(MetricInfo info, std::function<Time()> read) {
  table_->add(
      [read = std::move(read)] {
        return Reading{read().value, 0, {}};
      },
      [name = info.name](const Reading& reading, MetricValues& values) {
        const uint64_t whole = reading.count / 1000;
        values[name] =
            static_cast<double>(whole) + static_cast<double>(reading.count % 1000) / 1000;
      });
  table_->list(std::move(info));
}

void Metrics::gauge(MetricInfo info, std::function<double()> read) {
  table_->add(
      [read = std::move(read)] {
        return Reading{0, read(), {}};
      },
      [name = info.name](const Reading& reading, MetricValues& values) {
        values[name] = reading.level;
      });
  table_->list(std::move(info));
}

void Metrics::derived(MetricInfo info, std::function<double(const Lookup&)> compute) {
  table_->add([] { return Reading{}; },
              [name = info.name, compute = std::move(compute), &names = table_->names](
                  const Reading&, MetricValues& values) {
                bool complete = true;
                const double value = compute([&](std::string_view wanted) {
                  const std::string input(wanted);
                  if (values.contains(input)) return as_double(values[input]);
                  if (!names.contains(input)) throw std::logic_error("no metric " + input);
                  complete = false;
                  return 0.0;
                });
                if (complete) values[name] = value;
              });
  table_->list(std::move(info));
}

void Metrics::ratio(MetricInfo info, std::string numerator, std::string denominator, double scale) {
  derived(std::move(info), [numerator = std::move(numerator), denominator = std::move(denominator),
                            scale](const Lookup& value) {
    const double above = value(numerator);
    const double below = value(denominator);
    return below == 0 ? 0 : scale * above / below;
  });
}

void Metrics::distribution(MetricInfo info, const Distribution& samples, double scale) {
  table_->add(
      [&samples] {
        return Reading{0, 0, samples.counts()};
      },
      [name = info.name, scale](const Reading& reading, MetricValues& values) {
        summarize(name, reading.samples, scale, values);
      });
  table_->list({info.name + ".mean", info.unit, info.help + ": mean"});
  table_->list({info.name + ".p50", info.unit, info.help + ": median"});
  table_->list({info.name + ".p99", info.unit, info.help + ": 99th percentile"});
  table_->list({info.name + ".max", info.unit, info.help + ": largest"});
}

void Metrics::only_when(std::function<bool()> produced, const std::function<void()>& declare) {
  table_->conditions.push_back(std::move(produced));
  declare();
  table_->conditions.pop_back();
}

void Metrics::before_reading(std::function<void()> settle) {
  table_->settlers.push_back(std::move(settle));
}

void Metrics::begin_region() {
  if (table_->open_regions++ != 0) return;
  table_->has_region = true;
  table_->settle();
  for (Source& source : table_->sources) source.at_region_start = source.read();
}

void Metrics::end_region() {
  if (table_->open_regions == 0 || --table_->open_regions != 0) return;
  table_->settle();
  for (Source& source : table_->sources) {
    source.in_closed_regions.accumulate(source.at_region_start, source.read());
  }
}

const std::vector<MetricInfo>& Metrics::declared() const { return table_->declared; }

MetricValues Metrics::read() const {
  table_->settle();
  MetricValues values;
  MetricValues in_regions;
  for (const Source& source : table_->sources) {
    if (!source.produced()) continue;
    source.report(source.read(), values);
    if (table_->has_region) source.report(source.in_regions(table_->open_regions != 0), in_regions);
  }
  for (const auto& [name, value] : in_regions) values["roi." + name] = value;
  return values;
}

MetricValues Metrics::read_lap() {
  table_->settle();
  MetricValues values;
  for (Source& source : table_->sources) {
    Reading now = source.read();
    Reading lap;
    lap.accumulate(source.at_lap_start, now);
    source.at_lap_start = std::move(now);
    if (source.produced()) source.report(lap, values);
  }
  return values;
}

}  // namespace faultline
