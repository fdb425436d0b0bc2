// profile.json, which docs/report.md describes. Times are whole nanoseconds, and addresses are
// text, because a JavaScript number has only 53 bits.
#include <fmt/core.h>

#include <tuple>

#include "testbench/report/profiler.h"
#include "testbench/report/report.h"
#include "testbench/report/symbols.h"
#include "testbench/run/json.h"

namespace faultline {
namespace {

// In the order of Timeline::Activity.
constexpr const char* activity_names[] = {
    "running",    "in a fault", "kernel",     "minor fault", "major fault", "fault",
    "write-back", "disk read",  "disk write", "conflict",    "thrashing",   "region of interest"};

uint64_t ns(Time time) { return time.value / nanoseconds(1).value; }
std::string hex(uint64_t address) { return fmt::format("{:#x}", address); }
size_t bins_until(Time end, Time width) { return (end.value + width.value - 1) / width.value; }

class Names {
 public:
  Names(const Profile& profile, const SymbolSources& sources)
      : profile_(profile), sources_(sources) {
    for (const std::string& path : sources.system) system_.load(path);
  }

  std::string program_of(uint32_t pid) const {
    return profile_.names.contains(pid) ? profile_.names.at(pid) : "";
  }

  std::string owner(uint32_t pid) const {
    if (pid == Profile::kernel) return "kernel";
    if (pid == Profile::others) return "other processes";
    return pid == 0 ? "guest" : fmt::format("{} (pid {})", file_name(program_of(pid)), pid);
  }

  std::string symbol(const std::string& program, uint64_t address, uint64_t bytes = 1) {
    const std::string name = table_of(program).name_of(address, bytes);
    return name.empty() ? system_.name_of(address, bytes) : name;
  }

  std::string function(const std::string& program, uint64_t pc) {
    if (pc == 0) return "(a system call)";
    const std::string name = symbol(program, pc);
    return name.empty() ? "pc " + hex(pc) : name;
  }

 private:
  const SymbolTable& table_of(const std::string& program) {
    const auto [table, is_new] = programs_.try_emplace(program);
    if (is_new && !program.empty()) {
      const auto source = std::ranges::find(sources_.programs, file_name(program), file_name);
      if (source != sources_.programs.end()) table->second.load(*source);
    }
    return table->second;
  }

  const Profile& profile_;
  const SymbolSources& sources_;
  SymbolTable system_;
  std::map<std::string, SymbolTable> programs_;
};

// A slice is two numbers: its start after the previous slice's, and its length.
Json timeline_json(const Profile& profile, const Names& names) {
  const Timeline& timeline = profile.timeline;
  const bool all_exact = timeline.exact_until() == Time::never();
  const size_t bins = std::min(bins_until(profile.end, timeline.bin_width()), Timeline::bin_count);
  Json tracks = Json::array();
  for (const auto& [key, track] : timeline.tracks()) {
    std::vector<int64_t> slices;
    uint64_t previous = 0;
    for (const auto& [from, to] : track.slices) {
      slices.push_back(static_cast<int64_t>(ns(from) - std::exchange(previous, ns(from))));
      slices.push_back(static_cast<int64_t>(ns(to) - ns(from)));
    }
    std::vector<uint64_t> busy;
    for (size_t bin = 0; bin < bins && !all_exact; ++bin) busy.push_back(ns(Time{track.busy[bin]}));

    Json entry = {{"activity", activity_names[static_cast<size_t>(key.first)]}};
    if (key.first <= Timeline::Activity::in_fault) entry["process"] = names.owner(key.second);
    entry["slices"] = slices;
    entry["busy_ns"] = busy;
    tracks.push_back(std::move(entry));
  }
  return {{"exact_until_ns", ns(std::min(timeline.exact_until(), profile.end))},
          {"bin_ns", ns(timeline.bin_width())},
          {"tracks", std::move(tracks)}};
}

Json specimen_json(const Anatomy::Specimen& specimen, Names& names) {
  const FaultSpan& fault = specimen.fault;
  Json steps = Json::array();
  for (const Anatomy::Step& step : specimen.steps) {
    steps.push_back({{"name", step.name},
                     {"part", step.part},
                     {"from_ns", ns(step.from)},
                     {"to_ns", ns(step.to)}});
  }
  return {{"process", names.owner(fault.pid)},
          {"function", names.function(names.program_of(fault.pid), fault.pc.value)},
          {"address", hex(fault.address.value)},
          {"trap_ns", ns(fault.trap)},
          {"retry_ns", ns(fault.retry)},
          {"alone", specimen.alone},
          {"steps", std::move(steps)}};
}

Json latencies_json(const Profile& profile) {
  const auto edge = [](int bin) {
    return std::round(std::exp2(static_cast<double>(bin) / Profile::bins_per_octave) * 100) / 100;
  };
  Json by_type = Json::object();
  for (const auto& [type, counts] : profile.latencies) {
    Json& bins = by_type[states_of(Signal::kernel_fault_kind).at(static_cast<uint64_t>(type))];
    for (const auto& [bin, count] : counts) bins.push_back({edge(bin), edge(bin + 1), count});
  }
  return by_type;
}

Json map_json(const PageMap& map, Time end, const Names& names) {
  const size_t columns = std::min(bins_until(end, map.column_width()), PageMap::column_count);
  Json rows = Json::array();
  for (const auto& [key, row] : map.rows()) {
    rows.push_back({{"process", names.owner(key.first)},
                    {"address", hex(key.second << map.row_bits())},
                    {"counts", std::vector<uint64_t>(row.begin(), row.begin() + columns)}});
  }
  return {{"row_bytes", uint64_t{1} << map.row_bits()},
          {"column_ns", ns(map.column_width())},
          {"rows", std::move(rows)}};
}

// Those that miss most and those that fault most. `describe` gives the start of each one's row.
template <class Key, class Describe>
Json leaders(std::vector<std::pair<Key, Profile::Counts>> all, Describe describe) {
  constexpr size_t most = 25;
  std::map<Key, Profile::Counts> chosen;
  for (const auto count : {&Profile::Counts::misses, &Profile::Counts::faults}) {
    const auto last = all.begin() + static_cast<ptrdiff_t>(std::min(most, all.size()));
    std::partial_sort(all.begin(), last, all.end(), [count](const auto& one, const auto& other) {
      return std::tie(other.second.*count, one.first) < std::tie(one.second.*count, other.first);
    });
    std::copy_if(all.begin(), last, std::inserter(chosen, chosen.end()),
                 [count](const auto& one) { return one.second.*count != 0; });
  }
  Json rows = Json::array();
  for (const auto& [key, counts] : chosen) {
    Json row = describe(key);
    row["tlb_misses"] = counts.misses;
    row["faults"] = counts.faults;
    row["major_faults"] = counts.major_faults;
    rows.push_back(std::move(row));
  }
  return rows;
}

Json pages_json(const Profile& profile, Names& names) {
  using Page = std::pair<uint32_t, uint64_t>;
  std::vector<std::pair<Page, Profile::Counts>> all;
  for (const auto& [pid, pages] : profile.pages) {
    for (const auto& [address, counts] : pages) all.push_back({{pid, address}, counts});
  }
  return leaders(std::move(all), [&](const Page& page) -> Json {
    return {{"process", names.owner(page.first)},
            {"address", hex(page.second)},
            {"symbol", names.symbol(names.program_of(page.first), page.second,
                                    uint64_t{1} << profile.page_bits)}};
  });
}

Json functions_json(const Profile& profile, Names& names) {
  using Function = std::pair<std::string, std::string>;
  std::map<Function, Profile::Counts> sums;
  for (const auto& [program, places] : profile.places) {
    for (const auto& [pc, counts] : places) {
      Profile::Counts& sum = sums[{program, names.function(program, pc)}];
      sum.misses += counts.misses;
      sum.faults += counts.faults;
      sum.major_faults += counts.major_faults;
    }
  }
  const char* unnamed = profile.names.empty() ? "guest" : "kernel";
  return leaders<Function>({sums.begin(), sums.end()}, [&](const Function& function) -> Json {
    return {{"program", function.first.empty() ? unnamed : file_name(function.first)},
            {"function", function.second}};
  });
}

}  // namespace

std::string to_json(const Profile& profile, const SymbolSources& sources) {
  Names names(profile, sources);
  const std::optional<Anatomy::Specimen>& specimen = profile.anatomy.best();
  Json json;
  json["format"] = profile_format;
  json["end_ns"] = ns(profile.end);
  json["disk_wait_ns"] = ns(profile.disk_wait);
  json["fault"] = specimen ? specimen_json(*specimen, names) : Json();
  json["latencies"] = latencies_json(profile);
  json["pages"] = pages_json(profile, names);
  json["functions"] = functions_json(profile, names);
  json["maps"]["faults"] = map_json(profile.fault_map, profile.end, names);
  json["maps"]["tlb_misses"] = map_json(profile.miss_map, profile.end, names);
  json["timeline"] = timeline_json(profile, names);
  return dump(json, -1) + '\n';
}

}  // namespace faultline
