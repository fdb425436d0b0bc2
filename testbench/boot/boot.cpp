// `faultline boot`, and the attachment that loads someone else's firmware or kernel for it and for
// every scenario with a [boot] table.
#include <fmt/core.h>

#include "hw/core/parameters.h"
#include "hw/core/text.h"
#include "hw/machine.h"
#include "testbench/boot/console.h"
#include "testbench/boot/layout.h"
#include "testbench/boot/raw_disk.h"
#include "testbench/io/files.h"
#include "testbench/run/attachment.h"
#include "testbench/run/run.h"

namespace faultline {
namespace {

class BootAttachment final : public Attachment {
 public:
  void declare(Options& options) override {
    options.push_back({"--keep-writes", "",
                       "When booting: replace the disk image with what the guest made of it",
                       &keep_writes_});
    options.push_back({"--dump-dtb", "FILE",
                       "When booting: write the device tree, and end before the first instruction",
                       &dump_dtb_});
  }

  void declare(Parameters& parameters) override {
    parameters.text("console.until", until_,
                    "A booted guest's run ends, with status 0, once it has printed this text");
  }

  void prepare(Setup& setup) override {
    if (!setup.scenario.boot) {
      if (!keep_writes_ && dump_dtb_.empty() && until_.empty()) return;
      throw InputError(
          "--keep-writes, --dump-dtb and console.until are for `faultline boot` and scenarios "
          "with a [boot] table");
    }
    const BootImages& images = *setup.scenario.boot;
    layout_ = lay_out(images, setup.machine);
    if (images.image.empty() && images.kernel.empty() && images.bios.empty() && dump_dtb_.empty()) {
      throw InputError("there is nothing to boot; give an IMAGE, --bios or --kernel");
    }
    if (keep_writes_ && images.disk.empty()) throw InputError("--keep-writes needs a --disk");
    if (!images.disk.empty()) disk_.emplace(images.disk);
    if (!images.input.empty()) script_.emplace(load_console_script(images.input));
  }

  void attach(Run& run) override {
    if (!run.setup.scenario.boot) return;
    load(run.machine);
    connect_disk(run);
    connect_console(run.machine);
    if (!dump_dtb_.empty()) {
      write_file(dump_dtb_, layout_.device_tree);
      run.machine.context().run.end(ExitStatus::ok);
    }
  }

  void finish(Run& run) override {
    standard_input_.reset();
    if (script_ && !script_->awaited().empty()) {
      run.notes.push_back("The console script was still waiting for " + quote(script_->awaited()));
    }
    if (!until_.empty() && !seen_ && dump_dtb_.empty() && run.outcome.status == ExitStatus::ok) {
      run.outcome = {ExitStatus::failed, "the guest ended without printing " + quote(until_)};
    }
    if (kept_disk_) save_disk(run.machine.board().disk().store(), *kept_disk_);
  }

 private:
  enum Register { a0 = 10, a1, a2 };

  void load(Machine& machine) {
    for (const Placement& placement : std::exchange(layout_.placements, {})) {
      machine.board().memory().write(
          placement.range.base,
          {reinterpret_cast<const uint8_t*>(placement.bytes.data()), placement.bytes.size()});
    }
    if (layout_.tohost) machine.board().htif().place(*layout_.tohost, layout_.fromhost);
    Registers& registers = machine.hart().registers();
    registers.pc = VirtAddr{layout_.entry.value};
    registers.x[a0] = 0;  // The hart's number.
    registers.x[a1] = layout_.device_tree_address.value;
    registers.x[a2] = layout_.hand_over.value;
  }

  void connect_disk(Run& run) {
    if (!disk_) return;
    if (keep_writes_) kept_disk_.emplace(run.setup.scenario.boot->disk);
    Disk& disk = run.machine.board().disk();
    disk.store().overlay(
        disk_->capacity(), [this, &run](uint64_t offset, std::span<uint8_t> bytes) {
          try {
            disk_->read(offset, bytes);
          } catch (const InputError& error) {
            if (kept_disk_ && run.machine.context().run.ended()) throw;
            run.machine.context().run.end(ExitStatus::stopped, error.what());
            kept_disk_.reset();  // What the guest made of unreadable data is not worth keeping.
          }
        });
    disk.on_malformed([&run, told = false](std::string_view rule) mutable {
      if (std::exchange(told, true)) return;
      run.notes.push_back(fmt::format("The disk's driver broke a rule of virtio: {}", rule));
    });
  }

  void connect_console(Machine& machine) {
    Console& console = machine.board().console();
    if (script_) {
      console.input = &*script_;
    } else {
      console.input =
          &standard_input_.emplace([&machine] { return machine.board().disk().idle(); });
    }
    console.output = [this, &machine, watch = TextWatch(until_),
                      print = std::move(console.output)](char byte) mutable {
      if (print) print(byte);
      if (script_) script_->printed(byte);
      if (!watch.saw(byte)) return;
      seen_ = true;
      machine.context().run.end(ExitStatus::ok);
    };
  }

  bool keep_writes_ = false;
  std::string dump_dtb_;
  std::string until_;
  bool seen_ = false;

  BootLayout layout_;
  std::optional<RawDisk> disk_;
  std::optional<AtomicFile> kept_disk_;
  std::optional<ScriptInput> script_;
  std::optional<StandardInput> standard_input_;
};

class BootCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"boot",
            "Run someone else's firmware or kernel",
            {"faultline boot test.elf",
             "faultline boot --kernel Image --initrd initrd.cpio --append console=ttyS0",
             "faultline boot --bios none --kernel kernel/kernel --disk fs.img --until '$ '"}};
  }

  void declare(Options& options) override {
    options.insert(
        options.end(),
        {{"IMAGE", "", "An ELF or raw image that starts in M-mode", &images_.image},
         {"--bios", "FILE", "Firmware, or 'none'; Debian's OpenSBI by default", &images_.bios},
         {"--kernel", "FILE", "An ELF or raw image that the firmware starts", &images_.kernel},
         {"--initrd", "FILE", "The kernel's initial RAM disk", &images_.initrd},
         {"--append", "TEXT", "The kernel's command line", &images_.append},
         {"--disk", "FILE", "A raw disk image, left unchanged without --keep-writes",
          &images_.disk},
         {"--input", "FILE", "What is typed at the console: text, or a .toml script",
          &images_.input},
         {"--until", "TEXT", "End the run once the guest has printed this", &until_}});
    runner_.declare(options);
  }

  ExitStatus run() override {
    Scenario scenario;
    scenario.name = "boot";
    for (const std::string& path : {images_.bios, images_.image, images_.kernel}) {
      if (!path.empty()) scenario.name = file_name(path);
    }
    scenario.boot = images_;
    if (!until_.empty()) scenario.settings.push_back({"console.until", until_, "--until"});
    return runner_.run(std::move(scenario));
  }

 private:
  BootImages images_;
  std::string until_;
  Runner runner_;
};

}  // namespace

std::unique_ptr<Attachment> boot_attachment() { return std::make_unique<BootAttachment>(); }
std::unique_ptr<Command> boot_command() { return std::make_unique<BootCommand>(); }

}  // namespace faultline
