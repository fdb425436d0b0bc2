// run.interval: every metric over each stretch of that length, in the statistics and in a CSV file.
#include <fmt/core.h>

#include <cmath>

#include "hw/core/parameters.h"
#include "hw/core/units.h"
#include "hw/machine.h"
#include "testbench/io/files.h"
#include "testbench/io/terminal.h"
#include "testbench/run/attachments.h"
#include "testbench/run/statistics.h"

namespace faultline {
namespace {

constexpr const char* time_column = "end_ns";

class IntervalsAttachment : public Attachment {
 public:
  void declare(Parameters& parameters) override {
    parameters.time("run.interval", period_, {Time{}, seconds(1'000'000)},
                    "Also give the metrics of each stretch of this length; 0 is off");
  }

  void prepare(Setup& /*setup*/) override {
    if (period_ == Time{} || period_ >= microseconds(1)) return;
    throw InputError(fmt::format("run.interval: {} is too short; it takes 1us or more, or 0",
                                 format_time(period_)));
  }

  void attach(Run& run) override {
    if (period_ == Time{}) return;
    run.machine.every(period_, [this, &run](Time /*due*/) {
      if (rows_ + 1 < most_rows) add_row(run);
    });
  }

  void finish(Run& run) override {
    if (period_ == Time{}) return;
    if (rows_ + 1 == most_rows) {
      print_message(fmt::format(
          "faultline: the last of {} intervals holds the rest of the run; raise run.interval\n",
          with_separators(most_rows)));
    }
    add_row(run);
    if (!run.out.empty()) write_file(join_path(run.out, "intervals.csv"), to_csv(run));
  }

 private:
  static constexpr size_t most_rows = 20'000;

  void add_row(Run& run) {
    const Time now = run.machine.hart().now();
    if (rows_ != 0 && now == last_end_) return;  // One instruction outlasted an interval.
    last_end_ = now;
    MetricValues values = run.machine.metrics().read_lap();
    values[time_column] = static_cast<double>(now.value) / nanoseconds(1).value;
    for (const auto& [name, value] : values) {
      std::vector<double>& column = run.intervals[name];
      column.resize(rows_, NAN);  // A process's metrics begin with the process.
      column.push_back(as_double(value));
    }
    ++rows_;
  }

  std::string to_csv(const Run& run) const {
    std::string text = time_column;
    for (const auto& [name, column] : run.intervals) {
      if (name != time_column) text += "," + name;
    }
    for (size_t row = 0; row < rows_; ++row) {
      text += "\n" + exact_text(run.intervals.at(time_column)[row]);
      for (const auto& [name, column] : run.intervals) {
        if (name == time_column) continue;
        text += std::isnan(column.at(row)) ? "," : "," + exact_text(column[row]);
      }
    }
    return text + "\n";
  }

  Time period_;
  Time last_end_;
  size_t rows_ = 0;
};

}  // namespace

std::unique_ptr<Attachment> intervals_attachment() {
  return std::make_unique<IntervalsAttachment>();
}

}  // namespace faultline
