// `faultline replay`.
#include <fmt/core.h>

#include <bit>

#include "hw/core/parameters.h"
#include "hw/core/text.h"
#include "hw/core/units.h"
#include "testbench/cli/command.h"
#include "testbench/io/files.h"
#include "testbench/io/format.h"
#include "testbench/io/located.h"
#include "testbench/io/terminal.h"
#include "testbench/replay/output.h"
#include "testbench/report/report.h"
#include "testbench/scenario/options.h"
#include "testbench/scenario/ranges.h"

namespace faultline {
namespace {

using namespace replay;

// Leaves `field` alone if the option was not given.
template <class Field, class Parse>
void parse_into(Field& field, const std::string& option, const std::string& text, Parse parse) {
  if (!text.empty()) field = located(option, [&] { return parse(text); });
}

template <class Enum>
auto one_of(const std::vector<std::string>& names) {
  return [names](const std::string& text) {
    const auto found = std::ranges::find(names, lower_case(trim(text)));
    if (found != names.end()) return static_cast<Enum>(found - names.begin());
    throw InputError(fmt::format("{} is not one of {}", quote(text), join(names, ", ")));
  };
}

uint64_t parse_positive(std::string_view text) {
  const uint64_t value = parse_count(text);
  if (value == 0) throw InputError("must be at least 1");
  return value;
}

uint64_t parse_page_size(std::string_view text) {
  const uint64_t size = parse_size(text);
  if (std::has_single_bit(size)) return size;
  throw InputError(fmt::format("{} is not a power of two, such as 4KiB", quote(text)));
}

class ReplayCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"replay",
            "Run a trace of memory references through replacement policies",
            {"faultline replay trace.txt --policy fifo,lru,opt --frames 16..512*2",
             "echo 1 2 3 4 1 2 5 1 2 3 4 5 | faultline replay - --policy fifo --frames 3,4 --steps",
             "faultline replay gcc.champsimtrace.xz --tlb --preset cortex-a76"}};
  }

  void declare(Options& options) override {
    options.insert(
        options.end(),
        {{"TRACE", "", "A trace, compressed or not; - is standard input", &path_, true},
         {"--policy", "P[,P...]", "Policies, or all; clock by default", &policies_},
         {"--frames", "N[,N...]", "Numbers of frames, or ranges such as 16..512*2", &frames_},
         {"--format", "F", "record, pages, addresses, lackey, din, champsim or csv", &format_},
         {"--radix", "R", "hex or decimal, for numbers without 0x", &radix_},
         {"--numbers", "KIND", "addresses or pages: what a CSV column holds", &numbers_},
         {"--column", "C", "That column's name, or its number from 1", &column_},
         {"--page-size", "S", "4KiB by default", &page_size_},
         {"--roi", "", "Count only within a record's regions of interest", &request_.roi},
         {"--tick", "N", "References in a tick; 1000 by default", &tick_},
         {"--window", "N", "References in the working set's window; 10000 by default", &window_},
         {"--hand-spread", "N", "Frames between two-handed-clock's hands; half by default",
          &spread_},
         {"--seed", "N", "For the policies that draw; 1 by default", &seed_},
         {"--memory-time", "T", "Time of a hit; 100ns by default", &memory_time_},
         {"--fault-time", "T", "Time of a fault; 20ms by default", &fault_time_},
         {"--steps", "", "Show the frames after each reference", &request_.steps},
         {"--distances", "", "Show stack distances and lru's fault curve", &request_.distances},
         {"--working-set", "", "Show the working set's size over time", &request_.working_set},
         {"--tlb", "", "Run the trace through the TLBs, which --preset and --set shape", &tlb_},
         {"--json", "", "Print the results as JSON", &json_},
         {"--out", "DIR", "Write replay.json and report.html there", &out_}});
    overrides_.declare(options);
  }

  ExitStatus run() override {
    read_tlbs();
    read_request();
    const std::unique_ptr<Trace> trace = open_trace(path_, trace_options());
    if (!out_.empty()) make_folder(out_);
    const Result result = run_pass(*trace);

    const std::string name = path_ == "-" ? "standard input" : path_;
    if (result.references == 0 && result.tlbs.empty()) {
      throw InputError(fmt::format("{}: holds no references", name));
    }
    print_message(
        fmt::format("{}: {} references to {} pages of {}, read as {}\n", name,
                    with_separators(result.references), with_separators(result.pages.size()),
                    format_size(uint64_t{1} << trace->page_bits()), trace->description()));
    if (!out_.empty()) publish(result, name);
    if (json_) print_message(anomalies_text(result));
    print_output(json_ ? rows_json(result, costs_) : to_text(result, request_, costs_));
    return ExitStatus::ok;
  }

 private:
  void read_tlbs() {
    Scenario scenario;
    overrides_.apply(scenario);
    if (!tlb_ && scenario.settings.empty()) return;
    MmuConfig& config = request_.tlbs.emplace();
    Parameters parameters;
    faultline::declare(parameters, config);
    for (const Assignment& setting : scenario.settings) {
      if (parameters.find(setting.key) == nullptr && setting.origin != "--set") continue;
      located(setting.origin + " (replay takes only the MMU's parameters)",
              [&] { parameters.set(setting.key, setting.value); });
    }
    validate(config);
    if (page_size_.empty() && config.page_size != MmuConfig{}.page_size) {
      page_size_ = format_size(config.page_size);
    }
  }

  void read_request() {
    for (const std::string& list : frames_) {
      for (const std::string& value : located("--frames", [&] { return expand_values(list); })) {
        request_.frames.push_back(located("--frames", [&] { return parse_positive(value); }));
      }
    }
    read_policies();
    const bool analyses = request_.distances || request_.working_set;
    if (frames_.empty() &&
        (!policies_.empty() || request_.steps || !(analyses || request_.tlbs || !out_.empty()))) {
      throw InputError("--frames is missing; give one number or several, such as --frames 16,32");
    }
    if (json_ && (analyses || request_.steps)) {
      throw InputError(
          "--json holds no steps, distances or working set; --out DIR writes the "
          "last two to DIR/replay.json");
    }
    parse_into(request_.options.tick, "--tick", tick_, parse_positive);
    parse_into(request_.options.window, "--window", window_, parse_count);
    parse_into(request_.options.hand_spread, "--hand-spread", spread_, parse_count);
    parse_into(request_.options.seed, "--seed", seed_, parse_count);
    parse_into(costs_.memory, "--memory-time", memory_time_, parse_time);
    parse_into(costs_.fault, "--fault-time", fault_time_, parse_time);
  }

  void read_policies() {
    const std::string lists = policies_.empty() ? policy::kinds[0].name : join(policies_, ",");
    for (const std::string& item : split(lists, ',')) {
      const std::string name = lower_case(trim(item));
      for (const policy::Kind& kind : policy::kinds) {
        const bool replayable = (kind.needs & policy::needs::pager) == 0;
        if (name == "all" && replayable) request_.policies.emplace_back(kind.name);
      }
      request_.policies.push_back(name == "all" ? "opt" : name);
    }
  }

  TraceOptions trace_options() const {
    TraceOptions options;
    options.column = column_;
    parse_into(options.format, "--format", format_,
               one_of<Format>({std::begin(format_names), std::end(format_names)}));
    parse_into(options.radix, "--radix", radix_, one_of<Radix>({"auto", "hex", "decimal"}));
    parse_into(options.numbers, "--numbers", numbers_,
               one_of<Numbers>({"auto", "pages", "addresses"}));
    parse_into(options.page_size, "--page-size", page_size_, parse_page_size);
    return options;
  }

  Result run_pass(Trace& trace) const {
    Request request = request_;
    if (!out_.empty()) request.distances = request.working_set = request.floor = true;
    StatusLine status;
    return replay::replay(trace, request, [&status](uint64_t references) {
      if (status.due()) status.show(with_separators(references) + " references");
    });
  }

  void publish(const Result& result, const std::string& name) const {
    write_file(join_path(out_, "replay.json"),
               report_json(result, costs_, name, own_command_line()));
    print_message(fmt::format("Report: {}\n", write_report(out_)));
  }

  Request request_;
  Costs costs_;
  Overrides overrides_;
  std::vector<std::string> policies_, frames_;
  std::string path_, format_, radix_, numbers_, column_, page_size_;
  std::string tick_, window_, spread_, seed_, memory_time_, fault_time_, out_;
  bool tlb_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> replay_command() { return std::make_unique<ReplayCommand>(); }

}  // namespace faultline
