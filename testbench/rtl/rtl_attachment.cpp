// rtl.mode: puts the RTL into a run.
#include <fmt/core.h>

#include <optional>

#include "testbench/io/files.h"
#include "testbench/run/attachments.h"
#include "tlm/rtl/rtl.h"

namespace faultline {
namespace {

bool is_verilog(std::string_view name) {
  const bool hidden = name.starts_with(".");
  return !hidden && (name.ends_with(".sv") || name.ends_with(".svh") || name.ends_with(".v") ||
                     name.ends_with(".vh"));
}

class RtlAttachment final : public Attachment {
 public:
  void declare(Parameters& parameters) override { faultline::declare(parameters, config_); }

  void prepare(Setup& setup) override { validate(config_, setup.machine); }

  std::vector<std::string> inputs() const override {
    if (config_.mode == RtlMode::off) return {};
    std::vector<std::string> paths;
    for (const std::string& folder : {library().folder, library().user_folder}) {
      for (const std::string& name : list_folder(folder)) {
        if (is_verilog(name)) paths.push_back(join_path(folder, name));
      }
    }
    return paths;
  }

  // After the waveform's attachment, which decides whether nets are wanted.
  void attach(Run& run) override {
    if (config_.mode == RtlMode::off) return;
    rtl_.emplace(config_, run.machine, library());
    for (RtlBlock& block : rtl_->blocks()) block.show_nets();
  }

  // Clock cycles are the host's work and no property of the machine, so they are not metrics.
  void finish(Run& run) override {
    if (!rtl_) return;
    uint64_t cycles = 0;
    for (const RtlBlock& block : rtl_->blocks()) {
      run.host["rtl." + block.name() + ".cycles"] = static_cast<double>(block.cycles());
      cycles += block.cycles();
    }
    run.host["rtl.cycles"] = static_cast<double>(cycles);
    run.notes.push_back(fmt::format("RTL {}: its blocks were clocked for {} cycles in all",
                                    config_.mode == RtlMode::on ? "on" : "in lockstep", cycles));
    for (const std::string& file : rtl_->user_modules()) run.notes.push_back("RTL from " + file);
  }

 private:
  RtlLibrary library() const { return library_of(config_, share_folder() + "/rtl"); }

  RtlConfig config_;
  std::optional<RtlBlocks> rtl_;
};

}  // namespace

std::unique_ptr<Attachment> rtl_attachment() { return std::make_unique<RtlAttachment>(); }

}  // namespace faultline
