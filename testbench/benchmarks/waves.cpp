// What looking costs on `thrash`, the run of 102,400 faults: time, memory, and the report's size.
#include <algorithm>

#include "testbench/benchmarks/measure.h"

namespace faultline::bench {
namespace {

constexpr double most_slowdown = 1.15;

Arguments thrash(const Arguments& options) {
  return faultline(Arguments{"run", "thrash"} + options);
}

double mebibytes(const std::string& path) {
  return static_cast<double>(test::read_text(path).size()) / (1 << 20);
}

FAULTLINE_BENCHMARK(waves_time) {
  const test::TempFolder folder;
  const std::vector<Measurement> runs = race(
      {thrash({}), thrash({"--wave", folder / "w.vcd"}), thrash({"--wave", folder / "w.fst"})});
  state.counters["vcd_MiB"] = mebibytes(folder / "w.vcd");
  state.counters["fst_MiB"] = mebibytes(folder / "w.fst");
  const double vcd = state.counters["vcd_slowdown"] = runs[1].seconds / runs[0].seconds;
  const double fst = state.counters["fst_slowdown"] = runs[2].seconds / runs[0].seconds;
  goal_at_most(state, "slowdown", std::max(vcd, fst), most_slowdown);
}

// The same run, with a tenth of it and with all of it in the waveform.
FAULTLINE_BENCHMARK(waves_memory) {
  const test::TempFolder folder;
  double growth = 0;
  for (const std::string format : {"vcd", "fst"}) {
    const Arguments command = thrash({"--wave", folder / ("w." + format)});
    const Measurement whole = measure(command);
    const std::string tenth = std::to_string(static_cast<uint64_t>(whole["time.total_ns"] / 10));
    const Measurement part = measure(command + test::set({"wave.to=" + tenth + "ns"}));
    state.counters[format + "_peak_MiB"] = static_cast<double>(whole.peak_kib) / 1024;
    growth = std::max(growth, static_cast<double>(whole.peak_kib) / part.peak_kib);
  }
  goal_at_most(state, "growth", growth, 1.1);
}

FAULTLINE_BENCHMARK(waves_report) {
  const test::TempFolder folder;
  const std::vector<Measurement> runs = race({thrash({}), thrash({"--out", folder.path()})}, 1);
  state.counters["out_slowdown"] = runs[1].seconds / runs[0].seconds;
  goal_at_most(state, "report_MB",
               static_cast<double>(test::read_text(folder / "report.html").size()) / 1e6, 5);
}

}  // namespace
}  // namespace faultline::bench
