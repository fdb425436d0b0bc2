// --record: follows the hart's user references and the kernel's news of its frames, and writes them
// as a record.
#include <bit>
#include <optional>
#include <unordered_map>
#include <utility>

#include "hw/machine.h"
#include "testbench/io/files.h"
#include "testbench/replay/record.h"
#include "testbench/run/attachment.h"

namespace faultline {
namespace {

using replay::Route;

class Recorder final : public ReferenceObserver, public ProbeListener {
 public:
  Recorder(const std::string& path, Machine& machine)
      : file_(path),
        mmu_(machine.mmu()),
        page_bits_(std::countr_zero(machine.config().mmu.page_size)),
        writer_([this](std::string_view bytes) { write(bytes); }, machine.config().mmu.page_size),
        run_(machine.context().run) {}

  void referenced(const Reference& reference) override {
    if (reference.privilege != Privilege::user) return;
    const uint64_t virtual_page = reference.address.value >> page_bits_;
    Frame& frame = frame_at(reference.physical.value);
    const Route route = our_kernel_ ? Route{pid_, virtual_page, frame.page} : foreign(virtual_page);
    if (frame.route != route) {
      frame.route = route;
      frame.route_number = writer_.number_of(route);
    }
    writer_.reference(frame.route_number, reference.kind);
  }

  void probed(Time /*at*/, probe::Event event, uint64_t payload) override {
    const bool flag = (payload & probe::frame_flag) != 0;
    switch (event) {
      case probe::Event::hello: our_kernel_ = true; break;
      case probe::Event::context_switch: pid_ = probe::Pair::unpack(payload).first; break;
      case probe::Event::roi: writer_.roi(payload != 0); break;
      case probe::Event::page_name: named_ = payload; break;
      case probe::Event::page_in:
        frame_at(payload).page = named_;
        if (!flag) kernel_used(frame_at(payload), Access::load);
        break;
      case probe::Event::page_touch:
        kernel_used(frame_at(payload), flag ? Access::store : Access::load);
        break;
      case probe::Event::page_out:
        if (const auto page = std::exchange(frame_at(payload).page, {}); page && !flag) {
          writer_.free(*page);
        }
        break;
      default: break;
    }
  }

  void finish() {
    writer_.finish();
    if (failure_) throw InputError(*failure_);
    file_.commit();
  }

 private:
  struct Frame {
    std::optional<uint64_t> page;
    std::optional<Route> route;  // The latest, which the next reference most likely takes too.
    uint64_t route_number = 0;
  };

  Frame& frame_at(uint64_t address) { return frames_[address >> page_bits_]; }

  void kernel_used(const Frame& frame, Access kind) {
    if (frame.page) writer_.reference(writer_.number_of({0, std::nullopt, frame.page}), kind);
  }

  // Someone else's kernel names no pages, so each root table is a space that shares none.
  Route foreign(uint64_t virtual_page) {
    constexpr unsigned page_number_bits = 44;
    const uint64_t root =
        mmu_.read_csr(Mmu::satp_csr).value_or(0) % (uint64_t{1} << page_number_bits);
    const uint32_t space = spaces_.try_emplace(root, spaces_.size()).first->second;
    return {space, virtual_page, uint64_t{space} << page_number_bits ^ virtual_page};
  }

  // An exception must not pass through the simulation.
  void write(std::string_view bytes) {
    try {
      if (!failure_) file_.write(bytes);
    } catch (const InputError& error) {
      failure_ = error.what();
      run_.end(ExitStatus::stopped, error.what());
    }
  }

  AtomicFile file_;
  const Mmu& mmu_;
  unsigned page_bits_;
  replay::RecordWriter writer_;
  RunControl& run_;
  std::optional<std::string> failure_;

  bool our_kernel_ = false;
  uint32_t pid_ = 0;
  uint64_t named_ = 0;
  std::unordered_map<uint64_t, Frame> frames_;
  std::unordered_map<uint64_t, uint32_t> spaces_;
};

class RecordAttachment final : public Attachment {
 public:
  using Attachment::declare;
  void declare(Options& options) override {
    options.push_back({"--record", "FILE", "Write the user page references, for replay", &path_});
  }

  void attach(Run& run) override {
    if (path_.empty()) return;
    Recorder& recorder = recorder_.emplace(path_, run.machine);
    run.machine.hart().observe_references(recorder);
    run.machine.board().listen(recorder);
  }

  void finish(Run& /*run*/) override {
    if (recorder_) recorder_->finish();
  }

 private:
  std::string path_;
  std::optional<Recorder> recorder_;
};

}  // namespace

std::unique_ptr<Attachment> record_attachment() { return std::make_unique<RecordAttachment>(); }

}  // namespace faultline
