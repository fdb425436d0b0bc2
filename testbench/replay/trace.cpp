// Tells the formats apart, and reads ChampSim's.
#include "testbench/replay/trace.h"

#include <fmt/core.h>

#include <cstring>

#include "hw/core/outcome.h"
#include "testbench/replay/input.h"
#include "testbench/replay/record.h"
#include "testbench/replay/text_trace.h"

namespace faultline::replay {
namespace {

// An address of 0 is an unused slot.
struct ChampSimInstruction {
  uint64_t pc;
  uint8_t is_branch;
  uint8_t branch_taken;
  uint8_t registers[6];
  uint64_t stores[2];
  uint64_t loads[4];

  static ChampSimInstruction at(std::string_view bytes) {
    ChampSimInstruction instruction;
    std::memcpy(&instruction, bytes.data(), sizeof instruction);
    return instruction;
  }
  bool plausible() const { return is_branch <= 1 && branch_taken <= 1; }
};

constexpr size_t champsim_size = 64;
static_assert(sizeof(ChampSimInstruction) == champsim_size);

bool looks_like_champsim(std::string_view sample) {
  if (sample.size() < champsim_size) return false;
  for (; sample.size() >= champsim_size; sample.remove_prefix(champsim_size)) {
    const auto instruction = ChampSimInstruction::at(sample);
    if (!instruction.plausible() || instruction.pc == 0) return false;
  }
  return true;
}

class ChampSimTrace final : public Trace {
 public:
  ChampSimTrace(Input input, unsigned page_bits)
      : input_(std::move(input)), page_bits_(page_bits) {}

  void read(std::vector<Event>& events) override {
    const auto add = [&](uint64_t address, EventKind kind) {
      Event& event = events.emplace_back();
      event.page = event.virtual_page = address >> page_bits_;
      event.kind = kind;
    };
    for (const size_t full = events.size() + batch_size; events.size() < full;) {
      const std::string_view bytes = input_.peek(champsim_size);
      if (bytes.empty()) return;
      if (bytes.size() < champsim_size) fail("is cut off");
      const auto instruction = ChampSimInstruction::at(bytes);
      if (!instruction.plausible()) fail("has branch flags other than 0 and 1");
      input_.skip(champsim_size);

      add(instruction.pc, EventKind::fetch);
      for (const uint64_t address : instruction.loads) {
        if (address != 0) add(address, EventKind::load);
      }
      for (const uint64_t address : instruction.stores) {
        if (address != 0) add(address, EventKind::store);
      }
    }
  }

  std::string description() const override { return "a ChampSim trace"; }
  unsigned page_bits() const override { return page_bits_; }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: ChampSim record {} {}; each has {} bytes", input_.name(),
                                 input_.offset() / champsim_size + 1, cause, champsim_size));
  }

  Input input_;
  unsigned page_bits_;
};

}  // namespace

std::unique_ptr<Trace> open_trace(const std::string& path, const TraceOptions& options) {
  return open_trace(Input::from_file(path), options);
}

std::unique_ptr<Trace> open_trace(Input input, const TraceOptions& options) {
  const bool detect = options.format == Format::detect;
  const std::string_view sample = input.peek(4 * kib).substr(0, 4 * kib);
  if (options.format == Format::record || (detect && sample.starts_with(record_magic))) {
    return read_record(std::move(input), options);
  }
  if (options.format != Format::champsim && input.start_text()) {
    return read_text_trace(std::move(input), options);
  }
  if (options.format == Format::champsim || (detect && looks_like_champsim(sample))) {
    return std::make_unique<ChampSimTrace>(std::move(input), options.page_bits());
  }
  throw InputError(fmt::format(
      "{}: holds binary data{}; --format names the kinds of trace, which may be compressed with "
      "gzip, bzip2, xz or zstd but not packed with tar or zip",
      input.name(), detect ? " that is neither a record nor a ChampSim trace" : ", not text"));
}

}  // namespace faultline::replay
