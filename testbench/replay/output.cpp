#include "testbench/replay/output.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "hw/core/units.h"
#include "testbench/io/format.h"
#include "testbench/run/json.h"

namespace faultline::replay {
namespace {

constexpr int replay_format = 1;

using Table = std::vector<std::vector<std::string>>;

std::string percent(uint64_t part, uint64_t whole) {
  return fmt::format("{:.4g}%", whole != 0 ? 100.0 * part / whole : 0.0);
}

std::string rows_text(const Result& result, const Costs& costs) {
  Table table{{"policy", "frames", "faults", "fault rate", "write-backs", "access time"}};
  const bool minor = std::ranges::any_of(
      result.rows, [](const Row& row) { return row.counts.revalidations != 0; });
  if (minor) table[0].emplace_back("revalidations");
  for (const Row& row : result.rows) {
    table.push_back({row.policy, with_separators(row.frames), with_separators(row.counts.faults),
                     percent(row.counts.faults, row.counts.references),
                     with_separators(row.counts.writebacks),
                     readable_ns(effective_access_ns(row.counts, costs.memory, costs.fault))});
    if (minor) table.back().push_back(with_separators(row.counts.revalidations));
  }
  return format_table(table, "lrrrrrr") +
         fmt::format("The effective access time takes {} for a hit and {} for a fault.\n",
                     format_time(costs.memory), format_time(costs.fault));
}

// As in a textbook: a column for each reference, a line for each frame.
std::string steps_text(const Result& result, const Row& row) {
  constexpr size_t columns = 24;
  const auto name = [&](PageIndex page) {
    const PageName& known = result.pages.name(page);
    const std::string number =
        known.number < 0x10000 ? std::to_string(known.number) : fmt::format("{:#x}", known.number);
    return known.space != 0 ? fmt::format("{}:{}", known.space, number) : number;
  };
  std::string text = fmt::format("{} with {} frames\n", row.policy, row.frames);
  for (size_t first = 0; first < row.snapshots.size(); first += columns) {
    Table table{{"page"}};
    const size_t frames = row.snapshots.back().frames.size();
    for (size_t frame = 0; frame < frames; ++frame)
      table.push_back({fmt::format("frame {}", frame)});
    table.push_back({"fault"});
    for (size_t i = first; i < std::min(first + columns, row.snapshots.size()); ++i) {
      const Snapshot& state = row.snapshots[i];
      const Step step = result.shown[i];
      table.front().push_back(name(step.page()) + (step.kind() == Step::write ? "w" : ""));
      for (size_t frame = 0; frame < frames; ++frame) {
        const bool held = frame < state.frames.size() && state.frames[frame];
        table[frame + 1].push_back(held ? name(*state.frames[frame]) : ".");
      }
      table.back().emplace_back(state.writeback ? "FW" : state.fault ? "F" : "");
    }
    text += (first != 0 ? "\n" : "") + format_table(table, "l" + std::string(columns, 'r'));
  }
  return text;
}

// Beyond the first few, distances are summed up to each power of two.
std::string distances_text(const StackDistances& distances) {
  constexpr size_t listed_singly = 32;
  const std::vector<uint64_t> faults = distances.lru_faults();
  Table table{{"stack distance", "references", "frames", "lru faults", "fault rate"}};
  for (size_t from = 1, to = 1; from < faults.size(); from = to + 1) {
    to = from <= listed_singly ? from : std::min(std::bit_ceil(from), faults.size() - 1);
    table.push_back({with_separators(from) + (to != from ? " to " + with_separators(to) : ""),
                     with_separators(faults[from - 1] - faults[to]), with_separators(to),
                     with_separators(faults[to]), percent(faults[to], faults[0])});
  }
  table.push_back({"first touch", with_separators(distances.first_touches()), "", "", ""});
  return format_table(table, "rrrrr");
}

std::string working_set_text(const WorkingSetSizes& sizes) {
  constexpr size_t most_lines = 32;
  const auto& points = sizes.points();
  Table table{{"reference", fmt::format("pages in the last {}", with_separators(sizes.window()))}};
  const size_t stride = std::max<size_t>((points.size() + most_lines - 1) / most_lines, 1);
  for (size_t i = stride - 1; i < points.size(); i += stride) {
    table.push_back({with_separators(points[i].reference), with_separators(points[i].pages)});
  }
  return format_table(table, "rr");
}

std::string tlbs_text(const std::vector<TlbCounts>& tlbs) {
  Table table{{"TLB", "accesses", "misses", "miss rate"}};
  for (const TlbCounts& tlb : tlbs) {
    table.push_back({tlb.name, with_separators(tlb.accesses), with_separators(tlb.misses),
                     percent(tlb.misses, tlb.accesses)});
  }
  return format_table(table, "lrrr");
}

void add_tlbs(Json& object, const Result& result) {
  for (const TlbCounts& tlb : result.tlbs) {
    object[tlb.name + ".accesses"] = tlb.accesses;
    object[tlb.name + ".misses"] = tlb.misses;
  }
}

Json row_json(const Row& row, const Costs& costs) {
  Json object{{"policy", row.policy},
              {"frames", row.frames},
              {"references", row.counts.references},
              {"faults", row.counts.faults},
              {"writebacks", row.counts.writebacks},
              {"effective_access_ns", effective_access_ns(row.counts, costs.memory, costs.fault)}};
  if (row.counts.revalidations != 0) object["revalidations"] = row.counts.revalidations;
  return object;
}

}  // namespace

std::string anomalies_text(const Result& result) {
  std::string text;
  for (const auto& [fewer, more] : result.anomalies()) {
    text +=
        fmt::format("Belady's anomaly: {} faults {} times with {} frames, but {} times with {}.\n",
                    fewer->policy, with_separators(fewer->counts.faults), fewer->frames,
                    with_separators(more->counts.faults), more->frames);
  }
  return text;
}

std::string to_text(const Result& result, const Request& asked, const Costs& costs) {
  std::string text;
  const auto add = [&text](const std::string& part) { text += (text.empty() ? "" : "\n") + part; };
  for (const Row& row : result.rows) {
    if (asked.steps) add(steps_text(result, row));
  }
  if (!result.rows.empty()) add(rows_text(result, costs) + anomalies_text(result));
  if (asked.distances) add(distances_text(*result.distances));
  if (asked.working_set) add(working_set_text(*result.working_set));
  if (asked.tlbs) add(tlbs_text(result.tlbs));
  return text;
}

std::string rows_json(const Result& result, const Costs& costs) {
  Json list = Json::array();
  for (const Row& row : result.rows) list.push_back(row_json(row, costs));
  if (list.empty()) list.push_back({{"references", result.references}});
  for (Json& object : list) add_tlbs(object, result);
  return dump(list, 2) + '\n';
}

std::string report_json(const Result& result, const Costs& costs, const std::string& trace,
                        const std::string& command) {
  Json json{{"format", replay_format},      {"trace", trace},
            {"command", command},           {"references", result.references},
            {"pages", result.pages.size()}, {"first_touches", result.distances->first_touches()}};
  for (const char* list : {"results", "stack_distances", "anomalies"}) json[list] = Json::array();
  for (const auto* rows : {&result.rows, &result.floor}) {
    for (const Row& row : *rows) json["results"].push_back(row_json(row, costs));
  }
  const std::vector<uint64_t>& histogram = result.distances->histogram();
  for (size_t distance = 1; distance < histogram.size(); ++distance) {
    if (histogram[distance] != 0)
      json["stack_distances"].push_back({distance, histogram[distance]});
  }
  json["working_set"] = {{"window", result.working_set->window()}, {"sizes", Json::array()}};
  for (const auto& point : result.working_set->points()) {
    json["working_set"]["sizes"].push_back({point.reference, point.pages});
  }
  for (const auto& [fewer, more] : result.anomalies()) {
    json["anomalies"].push_back(
        {{"policy", fewer->policy}, {"frames", fewer->frames}, {"more_frames", more->frames}});
  }
  add_tlbs(json, result);
  return dump(json, -1) + '\n';
}

}  // namespace faultline::replay
