#include "testbench/boot/layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "hw/core/units.h"
#include "hw/machine.h"
#include "testbench/io/elf.h"
#include "testbench/io/files.h"

namespace faultline {
namespace {

constexpr const char* default_firmware =
    "/usr/lib/riscv64-linux-gnu/opensbi/generic/fw_dynamic.bin";
constexpr uint64_t kernel_alignment = 2 * mib;
constexpr uint64_t most_not_loaded = 512 * mib;  // Such as an ELF file's debugging information.

// OpenSBI's struct fw_dynamic_info.
struct HandOver {
  uint64_t magic = 0x4942'534f;
  uint64_t version = 2;
  uint64_t next_addr = 0;
  uint64_t next_mode = static_cast<uint64_t>(Privilege::supervisor);
  uint64_t options = 0;
  uint64_t boot_hart = 0;
};

struct Loaded {
  PhysAddr entry;
  PhysAddr end;
};

PhysAddr align_up(PhysAddr address, uint64_t alignment) {
  return address + (-address.value % alignment);
}

std::string describe(PhysRange range) {
  return fmt::format("{:#x} to {:#x}", range.base.value, range.end().value - 1);
}

// The header of a Linux Image gives its size in memory, .bss included.
uint64_t size_in_memory(std::string_view image) {
  constexpr size_t size_offset = 16;
  constexpr size_t magic_offset = 56;
  uint64_t size = 0;
  if (image.size() >= magic_offset && image.substr(magic_offset, 4) == "RSC\x05") {
    std::memcpy(&size, &image[size_offset], sizeof size);
  }
  return std::max<uint64_t>(size, image.size());
}

// Linking with only -Ttext=0x80000000 leaves the file's own headers in a segment below that
// address.
void drop_headers_below_dram(ElfImage& elf) {
  ElfSegment& first = elf.segments.front();
  if (elf.entry < dram_base.value || first.physical_address >= dram_base.value ||
      !is_elf(first.bytes)) {
    return;
  }
  const uint64_t below = dram_base.value - first.physical_address;
  if (below < first.bytes.size()) {
    first = {dram_base.value, first.virtual_address + below, first.bytes.substr(below),
             first.memory_size - below};
  } else if (elf.segments.size() > 1) {
    elf.segments.erase(elf.segments.begin());
  }
}

std::string mmu_type(TableFormat format) {
  switch (format) {
    case TableFormat::sv39: return "riscv,sv39";
    case TableFormat::sv48: return "riscv,sv48";
    case TableFormat::sv57: return "riscv,sv57";
    default: return "riscv,none";
  }
}

class Planner {
 public:
  explicit Planner(const MachineConfig& machine)
      : machine_(machine), dram_{dram_base, machine.board.dram.size} {}

  // A raw image goes to `address`, and so does a kernel's ELF file that is linked for address 0.
  Loaded add_program(const std::string& role, const std::string& path, PhysAddr address);
  PhysRange add_initrd(const std::string& path, Loaded kernel);
  BootLayout finish(PhysAddr entry, PhysAddr kernel, PhysRange initrd, const std::string& bootargs);

 private:
  std::string read_image(const std::string& name, const std::string& path) const;
  Loaded add_elf(const std::string& name, std::string_view bytes, PhysAddr address);
  void find_htif(std::string_view elf, uint64_t shift);
  void add(Placement placement);

  const MachineConfig& machine_;
  PhysRange dram_;
  BootLayout layout_;
};

std::string Planner::read_image(const std::string& name, const std::string& path) const {
  std::string bytes = read_file(path, dram_.size + most_not_loaded);
  if (bytes.empty()) throw InputError(fmt::format("{} is empty", name));
  return bytes;
}

void Planner::add(Placement placement) {
  const PhysRange range = placement.range;
  if (!dram_.contains(range.base, range.size)) {
    throw InputError(fmt::format(
        "{} takes {}, but DRAM is {} (dram.size = {}); {}", placement.name, describe(range),
        describe(dram_), format_size(dram_.size),
        range.base >= dram_base
            ? "raise dram.size"
            : "link it for 0x80000000, or start a Linux program with `faultline run -- PROGRAM`"));
  }
  for (const Placement& other : layout_.placements) {
    if (!other.range.overlaps(range)) continue;
    const bool at_base = range.base == dram_base && other.name != placement.name;
    throw InputError(fmt::format("{} ({}) overlaps {} ({}); {}", placement.name, describe(range),
                                 other.name, describe(other.range),
                                 at_base ? "a kernel that starts in M-mode needs `--bios none`"
                                         : "raise dram.size, or link one of them elsewhere"));
  }
  layout_.placements.push_back(std::move(placement));
}

Loaded Planner::add_program(const std::string& role, const std::string& path, PhysAddr address) {
  const std::string name = fmt::format("{} {}", role, path);
  std::string bytes = read_image(name, path);
  if (is_elf(bytes)) return add_elf(name, bytes, address);
  if (bytes.starts_with("\x1f\x8b\x08")) {
    throw InputError(fmt::format("{} is compressed; unpack it with gunzip", name));
  }
  const PhysRange range{address, size_in_memory(bytes)};
  add({name, range, std::move(bytes)});
  return {address, range.end()};
}

Loaded Planner::add_elf(const std::string& name, std::string_view bytes, PhysAddr address) {
  ElfImage elf = read_elf(bytes, name);
  drop_headers_below_dram(elf);
  const uint64_t lowest =
      std::ranges::min(elf.segments, {}, &ElfSegment::physical_address).physical_address;
  const uint64_t shift = lowest == 0 && address != dram_base ? address.value : 0;
  Loaded loaded{PhysAddr{elf.entry + shift}, {}};
  bool starts_inside = false;
  for (const ElfSegment& segment : elf.segments) {
    const PhysRange range{PhysAddr{segment.physical_address + shift}, segment.memory_size};
    add({name, range, std::string(segment.bytes)});
    loaded.end = std::max(loaded.end, range.end());
    // The hart starts with paging off, so a virtual entry point stands for its physical address.
    if (const uint64_t offset = elf.entry - segment.virtual_address; offset < range.size) {
      loaded.entry = range.base + offset;
    }
    starts_inside |= range.contains(loaded.entry);
  }
  if (!starts_inside) {
    throw InputError(
        fmt::format("{} has its entry point, {:#x}, in none of its segments", name, elf.entry));
  }
  if (!layout_.tohost) find_htif(bytes, shift);
  return loaded;
}

void Planner::find_htif(std::string_view elf, uint64_t shift) {
  for (const ElfSymbol& symbol : read_symbols(elf)) {
    const PhysAddr address{symbol.address + shift};
    if (!dram_.contains(address, sizeof(uint64_t))) continue;
    if (symbol.name == "tohost") layout_.tohost = address;
    if (symbol.name == "fromhost") layout_.fromhost = address;
  }
}

// Half-way up DRAM, so that the kernel has room to unpack itself; where that leaves the RAM disk no
// room below the device tree, right after the kernel.
PhysRange Planner::add_initrd(const std::string& path, Loaded kernel) {
  const std::string name = "the initrd " + path;
  std::string bytes = read_image(name, path);
  PhysRange range{align_up(kernel.entry + std::min(dram_.size / 2, 128 * mib), 4 * kib),
                  bytes.size()};
  if (range.base < kernel.end || range.end() > device_tree_address(dram_, 0)) {
    range.base = align_up(kernel.end, kernel_alignment);
  }
  add({name, range, std::move(bytes)});
  return range;
}

BootLayout Planner::finish(PhysAddr entry, PhysAddr kernel, PhysRange initrd,
                           const std::string& bootargs) {
  DeviceTreeOptions options{
      .mmu_type = mmu_type(machine_.mmu.format), .bootargs = bootargs, .initrd = initrd};
  if (machine_.mmu.svpbmt) options.isa += "_svpbmt";
  const std::vector<uint8_t> tree = make_device_tree(dram_, machine_.run.seed, options);
  layout_.device_tree.assign(tree.begin(), tree.end());
  layout_.device_tree_address = device_tree_address(dram_, tree.size());
  add({"the device tree", {layout_.device_tree_address, tree.size()}, layout_.device_tree});

  // Firmware has read this by the time that it makes the tree grow over it.
  const HandOver hand_over{.next_addr = kernel.value};
  layout_.hand_over = align_up(layout_.device_tree_address + tree.size(), sizeof(uint64_t));
  add({"the firmware's hand-over block",
       {layout_.hand_over, sizeof hand_over},
       std::string(reinterpret_cast<const char*>(&hand_over), sizeof hand_over)});
  layout_.entry = entry;
  return std::move(layout_);
}

}  // namespace

std::string firmware_path(const BootImages& images) {
  if (!images.image.empty() && !images.bios.empty()) {
    throw InputError("give IMAGE or --bios, not both: each is what starts in M-mode");
  }
  if (!images.image.empty()) return images.image;
  const auto is_word = [&](const char* word) {
    return file_name(images.bios) == word && !path_exists(images.bios);
  };
  if (is_word("none")) return {};
  if (!images.bios.empty() && !is_word("default")) return images.bios;
  if (images.kernel.empty() && images.bios.empty()) return {};
  if (path_exists(default_firmware)) return default_firmware;
  throw InputError(
      fmt::format("there is no firmware at {}; install Debian's opensbi package, or give "
                  "`--bios FILE` or `--bios none`",
                  default_firmware));
}

BootLayout lay_out(const BootImages& images, const MachineConfig& machine) {
  if (!images.initrd.empty() && images.kernel.empty()) {
    throw InputError("--initrd needs a --kernel to hand it to");
  }
  Planner planner(machine);
  const std::string firmware = firmware_path(images);
  Loaded first{dram_base, dram_base};
  if (!firmware.empty()) {
    first = planner.add_program(images.image.empty() ? "the firmware" : "the image", firmware,
                                dram_base);
  }
  Loaded kernel{align_up(first.end, kernel_alignment), first.end};
  if (!images.kernel.empty()) {
    kernel = planner.add_program("the kernel", images.kernel, kernel.entry);
  }
  const PhysRange initrd =
      images.initrd.empty() ? PhysRange{} : planner.add_initrd(images.initrd, kernel);
  return planner.finish(firmware.empty() ? kernel.entry : first.entry, kernel.entry, initrd,
                        images.append);
}

}  // namespace faultline
