// Starts a scenario's programs under our own kernel, and brings back the files that they wrote.
#include <fmt/core.h>

#include <algorithm>

#include "hw/core/text.h"
#include "hw/core/units.h"
#include "hw/machine.h"
#include "testbench/images/kernel_settings.h"
#include "testbench/io/elf.h"
#include "testbench/io/files.h"
#include "testbench/run/attachments.h"

namespace faultline {
namespace {

constexpr unsigned device_tree_register = 11;  // a1

std::string describe_end(const ProcessInfo& process) {
  constexpr std::pair<uint64_t, const char*> signals[] = {
      {4, "SIGILL"},  {5, "SIGTRAP"},  {6, "SIGABRT"},  {7, "SIGBUS"},  {8, "SIGFPE"},
      {9, "SIGKILL"}, {11, "SIGSEGV"}, {13, "SIGPIPE"}, {15, "SIGTERM"}};
  std::string text =
      fmt::format("{} (pid {}) ended with status {}", process.name, process.pid, *process.status);
  for (const auto& [number, name] : signals) {
    if (*process.status == 128 + number) text += fmt::format(" ({})", name);
  }
  return text;
}

class KernelLoader : public Attachment {
 public:
  void prepare(Setup& setup) override {
    const Scenario& scenario = setup.scenario;
    if (scenario.boot) {
      if (scenario.programs.empty() && scenario.files.empty()) return;
      throw InputError("a scenario with [boot] takes no programs or files; put them on its disk");
    }
    if (scenario.programs.empty()) {
      throw InputError(
          fmt::format("{} has no program; add [[program]], or `-- PROGRAM`", scenario.name));
    }
    for (const Program& program : scenario.programs) add_program(program);
    kernel_file_ = read_file(kernel_path());
    kernel_ = read_elf(kernel_file_, kernel_path());
    check_kernel_fits(setup.machine.board.dram.size);
    validate(setup.machine.mmu, setup.kernel.mmu, setup.kernel.huge_pages != HugePages::never,
             setup.machine.board.dram.size);
    boot_arguments_ = boot_arguments(setup.kernel, setup.machine.mmu, setup.machine.run.seed);
  }

  void attach(Run& run) override {
    if (run.setup.scenario.boot) return;
    Board& board = run.machine.board();
    for (const InputFile& file : expand_folders(run.setup.scenario.files)) inputs_.push_back(file);
    for (const InputFile& file : inputs_) files_.push_back({file.guest, read_file(file.host)});
    const DiskImage disk = pack_disk(std::exchange(files_, {}), launches_, run.setup.kernel);
    board.disk().store().load(disk.capacity, disk.head);

    for (const ElfSegment& segment : kernel_.segments) {
      board.memory().write(
          PhysAddr{segment.physical_address},
          {reinterpret_cast<const uint8_t*>(segment.bytes.data()), segment.bytes.size()});
    }
    DeviceTreeOptions tree;
    tree.bootargs = boot_arguments_;
    Registers& registers = run.machine.hart().registers();
    registers.x[device_tree_register] = board.load_device_tree(tree).base.value;
    registers.pc = VirtAddr{kernel_.entry};
  }

  void finish(Run& run) override {
    if (run.setup.scenario.boot) return;
    if (run.outcome.status == ExitStatus::failed) name_failures(run);
    save_output_files(run);
  }

 private:
  void add_program(const Program& program) {
    Launch launch;
    launch.path = guest_path_of(program.path);
    launch.arguments = program.arguments;
    launch.arguments.insert(launch.arguments.begin(), launch.path);
    launch.environment = program.environment;
    for (const std::string& variable : program.environment) {
      if (variable.find('=') != std::string::npos) continue;
      throw InputError(fmt::format("the variable {} must be like NAME=VALUE", quote(variable)));
    }
    if (!program.input.empty()) {
      if (!path_exists(program.input)) throw InputError("there is no input file " + program.input);
      launch.input = fmt::format("/.stdin/{}", inputs_.size());
      inputs_.push_back({program.input, launch.input});
    }
    launch.nice = program.nice;
    launch.start_ns = program.start.value / nanoseconds(1).value;
    launches_.insert(launches_.end(), program.copies, launch);
  }

  // No result may depend on where the host keeps a program, so only its name goes in.
  const std::string& guest_path_of(const std::string& host) {
    const auto [place, is_new] = guest_paths_.try_emplace(absolute_path(host));
    if (!is_new) return place->second;
    place->second = "/bin/" + file_name(host);
    if (std::ranges::count(files_, place->second, &GuestFile::path) != 0) {
      place->second = fmt::format("/bin{}/{}", files_.size(), file_name(host));
    }
    files_.push_back({place->second, read_file(host)});
    check_linux_program(files_.back().bytes, host);
    return place->second;
  }

  void check_kernel_fits(uint64_t dram_size) const {
    uint64_t needed = 0;
    for (const ElfSegment& segment : kernel_.segments) {
      needed = std::max(needed, segment.physical_address + segment.memory_size - dram_base.value);
    }
    if (needed <= dram_size) return;
    throw InputError(fmt::format("dram.size: {} does not hold the kernel, which alone takes {}KiB",
                                 format_size(dram_size), needed / kib + 1));
  }

  static void name_failures(Run& run) {
    constexpr size_t most_named = 3;
    std::vector<std::string> failures;
    for (const ProcessInfo& process : run.machine.monitor().processes()) {
      if (process.parent == 0 && process.status.value_or(0) != 0) {
        failures.push_back(describe_end(process));
      }
    }
    if (const size_t count = failures.size(); count > most_named) {
      failures.resize(most_named);
      failures.push_back(fmt::format("{} more failed", count - most_named));
    }
    if (!failures.empty()) run.outcome.reason = join(failures, "; ");
  }

  // In a folder of their own, so that no name that a guest picks can replace the statistics.
  static void save_output_files(Run& run) {
    const DiskStore& disk = run.machine.board().disk().store();
    const std::vector<GuestFile> files = read_output_files(
        [&disk](uint64_t offset, std::span<uint8_t> bytes) { disk.read(offset, bytes); });
    if (files.empty()) return;
    const std::string wrote =
        fmt::format("The guest wrote {} file{}", files.size(), files.size() == 1 ? "" : "s");
    if (run.out.empty()) return run.notes.push_back(wrote + "; --out DIR would bring that back");
    const std::string folder = join_path(run.out, "files");
    std::string first_error;
    for (const GuestFile& file : files) {
      try {
        make_folder(parent_path(join_path(folder, file.path)));
        write_file(join_path(folder, file.path), file.bytes);
      } catch (const InputError& error) {
        if (first_error.empty()) first_error = error.what();
      }
    }
    if (!first_error.empty()) throw InputError(first_error);
    run.notes.push_back(fmt::format("{}, now in {}", wrote, folder));
  }

  std::map<std::string, std::string> guest_paths_;
  std::vector<GuestFile> files_;
  std::vector<InputFile> inputs_;  // Read only once the run starts.
  std::vector<Launch> launches_;
  std::string kernel_file_;
  ElfImage kernel_;
  std::string boot_arguments_;
};

}  // namespace

std::unique_ptr<Attachment> kernel_attachment() { return std::make_unique<KernelLoader>(); }

}  // namespace faultline
