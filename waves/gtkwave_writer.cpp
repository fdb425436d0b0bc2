// A GTKWave save file: the signals in the order of a fault's life, each in the form that suits it,
// with the view on the first major fault. It watches the capture only to place its markers.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "waves/capped_file.h"
#include "waves/writer.h"

namespace faultline {
namespace {

// The bits of a trace's "@" line.
enum Flags : unsigned {
  hexadecimal = 0x2,
  decimal = 0x4,
  binary = 0x8,
  right_justified = 0x20,
  blank = 0x200,
  translated = 0x2000,
  analog_steps = 0x8000,
  analog_extension = 0x20000,
  analog_full_scale = 0x80000,
  closed = 0x400000,
  group_begin = 0x800000,
  group_end = 0x1000000,
};

// GTKWave's own numbers. Its blues and violets are too dark for its black background.
enum class Colour : uint8_t { plain = 0, orange = 2, yellow = 3 };

struct Group {
  const char* title;
  Colour colour;
  std::vector<Signal> signals;
};

std::vector<Group> groups() {
  using enum Signal;
  return {
      {"1 The program runs", Colour::plain, {cpu_state, cpu_pid, cpu_privilege, cpu_pc, cpu_stall}},
      {"2 The MMU finds no page",
       Colour::yellow,
       {mmu_vaddr, mmu_itlb_miss, mmu_dtlb_miss, mmu_l2tlb_miss, mmu_walk_level, mmu_paddr,
        mmu_page_fault, mmu_fault_address, mmu_fault_cause}},
      {"3 The kernel frees a frame",
       Colour::orange,
       {kernel_fault_active, kernel_fault_kind, kernel_victim_frame, mmu_flush, kernel_writeback}},
      {"4 The disk moves the pages",
       Colour::plain,
       {disk_queue_depth, disk_write, disk_state, disk_sector, disk_dma_active, disk_dma_address,
        disk_locked_ranges, disk_conflict}},
      {"5 Interrupt, then retry", Colour::yellow, {disk_irq, cpu_irq, kernel_faults_pending}},
      {"Load: zoom out to see it",
       Colour::orange,
       {kernel_thrashing, kernel_fault_rate, kernel_cpu_utilization, kernel_free_frames}},
      {"DRAM", Colour::plain, {dram_busy, dram_master, dram_bank, dram_row_hit}},
  };
}

bool is_address(const Variable& variable) {
  return variable.path.starts_with("rtl.") || variable.path.ends_with(".pc") ||
         variable.path.ends_with("addr") || variable.path.ends_with("address") ||
         variable.path.ends_with("_frame");
}

void write_text(const std::string& path, std::string_view text) {
  CappedFile(path, UINT64_MAX).close(text);
}

// A fault that a system call met shows nothing in the MMU's signals, so those that trapped go
// first.
std::pair<bool, Time> rank(const FaultSpan& fault) { return {fault.pc == VirtAddr{}, fault.trap}; }

class GtkwaveWriter final : public Writer {
 public:
  GtkwaveWriter(std::string path, std::string wave_path, std::string states_folder)
      : path_(std::move(path)),
        wave_path_(std::move(wave_path)),
        states_folder_(std::move(states_folder)) {}

  void begin(std::span<const Variable> variables, Time at, std::span<const uint64_t>) override {
    variables_ = variables;
    began_ = at;
  }

  void change(const Change& change) override {
    if (change.value == 0) return;
    if (change.is(Signal::kernel_writeback) && !writeback_) writeback_ = change.at;
    if (change.is(Signal::kernel_thrashing) && !thrashing_) thrashing_ = change.at;
    if (change.is(Signal::disk_conflict) && !conflict_) conflict_ = change.at;
  }

  void fault(const FaultSpan& fault) override {
    if (fault.trap < began_) return;
    if (fault.type == FaultType::major && (!first_major_ || rank(fault) < rank(*first_major_))) {
      first_major_ = fault;
    }
    if (!slowest_ || fault.retry - fault.trap > slowest_->retry - slowest_->trap) slowest_ = fault;
  }

  std::string end(Time at) override {
    put_view(at);
    std::vector<bool> listed(variables_.size());
    for (const Group& group : groups()) {
      std::vector<uint32_t> members;
      for (const Signal signal : group.signals) members.push_back(static_cast<uint32_t>(signal));
      for (const uint32_t member : members) listed[member] = true;
      put_group(group.title, members, group.colour, 0);
    }
    std::map<std::string, std::vector<uint32_t>> others;
    for (uint32_t i = 0; i < variables_.size(); ++i) {
      const std::string& path = variables_[i].path;
      if (!listed[i]) others["More of " + path.substr(0, path.rfind('.'))].push_back(i);
    }
    for (const auto& [title, members] : others) put_group(title, members, Colour::plain, closed);
    write_text(path_, text_);
    return {};
  }

 private:
  // The view holds the first major fault with some room on either side, or else everything.
  void put_view(Time end) {
    constexpr double frames_in_view = 5.2;  // A zoom of -n makes a frame of 200 pixels 2^n ticks.
    Time from = began_;
    Time to = end;
    if (first_major_) {
      const Time latency = first_major_->retry - first_major_->trap;
      from = first_major_->trap - std::min(Time{latency.value / 4}, first_major_->trap - began_);
      to = std::min(first_major_->retry + Time{latency.value / 2}, end);
    }
    const double zoom =
        -std::log2(std::max(1.0, static_cast<double>((to - from).value) / frames_in_view));

    const auto trap_of = [](const std::optional<FaultSpan>& fault) {
      return fault ? std::optional(fault->trap) : std::nullopt;
    };
    const std::pair<const char*, std::optional<Time>> markers[] = {
        {"first major fault", trap_of(first_major_)},
        {"first write-back", writeback_},
        {"slowest fault", trap_of(slowest_)},
        {"thrashing", thrashing_},
        {"conflict", conflict_}};
    const auto position = [](std::optional<Time> at) {
      return at ? std::to_string(at->value) : "-1";
    };

    text_ = fmt::format("[dumpfile] \"{}\"\n[savefile] \"{}\"\n[timestart] {}\n", wave_path_, path_,
                        from.value);
    text_ += fmt::format("[size] 1500 960\n*{:.6f} {}", zoom, position(trap_of(first_major_)));
    for (const auto& [name, at] : markers) text_ += " " + position(at);
    text_ += "\n";
    for (char letter = 'A'; const auto& [name, at] : markers) {
      text_ += fmt::format("[markername] {}{}\n", letter++, name);
    }
    text_ += "[sst_expanded] 0\n[signals_width] 380\n";
  }

  void put_group(const std::string& title, std::vector<uint32_t> members, Colour colour,
                 unsigned flags) {
    std::erase_if(members, [&](uint32_t member) { return !variables_[member].chosen; });
    if (members.empty()) return;
    text_ += fmt::format("@{:x}\n-{}\n", group_begin | blank | flags, title);
    for (const uint32_t member : members) put_trace(member, colour);
    text_ += fmt::format("@{:x}\n-\n", group_end | blank | flags);
  }

  void put_trace(uint32_t index, Colour colour) {
    const Variable& variable = variables_[index];
    const std::string filter = write_states(index);
    const bool analog = variable.bits == 0 || variable.path == "kernel.free_frames";
    unsigned flags = variable.bits == 1 ? binary : is_address(variable) ? hexadecimal : decimal;
    if (analog) flags |= analog_steps | analog_full_scale;
    if (!filter.empty()) flags |= translated;

    text_ += fmt::format("@{:x}\n", flags | right_justified);
    if (colour != Colour::plain) text_ += fmt::format("[color] {}\n", static_cast<int>(colour));
    if (!filter.empty()) text_ += fmt::format("^{} {}\n", ++filters_, filter);
    const std::string range = variable.bits > 1 ? fmt::format("[{}:0]", variable.bits - 1) : "";
    // GTKWave shows only what follows a name's last dot, and two scopes have a `state`.
    std::string alias = variable.path;
    std::ranges::replace(alias, '.', ' ');
    text_ += fmt::format("+{{{}}} {}.{}{}\n", alias, top_scope, variable.path, range);
    if (analog) text_ += fmt::format("@{:x}\n-\n", static_cast<unsigned>(analog_extension));
  }

  // The path of a file that names the variable's states, or nothing if it has none.
  std::string write_states(uint32_t index) const {
    if (index >= std::size(signal_table)) return {};
    std::string lines;
    for (const auto& [value, name] : states_of(static_cast<Signal>(index))) {
      lines += fmt::format("{} {}\n", value, name);
    }
    if (lines.empty()) return {};
    const std::string path = states_folder_ + "/" + variables_[index].path + ".txt";
    write_text(path, lines);
    return path;
  }

  std::string path_;
  std::string wave_path_;
  std::string states_folder_;
  std::span<const Variable> variables_;
  std::string text_;
  unsigned filters_ = 0;

  Time began_;
  std::optional<FaultSpan> first_major_;
  std::optional<FaultSpan> slowest_;
  std::optional<Time> writeback_;
  std::optional<Time> thrashing_;
  std::optional<Time> conflict_;
};

}  // namespace

std::unique_ptr<Writer> gtkwave_writer(const std::string& path, const std::string& wave_path,
                                       const std::string& states_folder) {
  return std::make_unique<GtkwaveWriter>(path, wave_path, states_folder);
}

}  // namespace faultline
