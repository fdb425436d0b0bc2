#include "hw/devices/device_tree.h"

#include <fmt/core.h>
#include <libfdt.h>

#include <algorithm>
#include <initializer_list>
#include <stdexcept>
#include <string_view>

#include "hw/core/clock.h"
#include "hw/core/random.h"
#include "hw/devices/address_map.h"
#include "hw/devices/plic.h"
#include "hw/devices/power_off.h"

namespace faultline {
namespace {

enum Phandle : uint32_t { hart_interrupts = 1, plic, power_off };
// Bits of mip.
enum Interrupt : uint32_t { msi = 3, mti = 7, sei = 9, mei = 11 };

constexpr uint32_t uart_clock_hertz = 3'686'400;

// libfdt's sequential writer. Addresses and sizes take two cells.
class TreeWriter {
 public:
  explicit TreeWriter(size_t capacity) : blob_(capacity) {
    check(fdt_create(blob_.data(), static_cast<int>(capacity)));
    check(fdt_finish_reservemap(blob_.data()));
  }

  void begin(const std::string& name) { check(fdt_begin_node(blob_.data(), name.c_str())); }
  void begin(std::string_view name, PhysRange range) {
    begin(fmt::format("{}@{:x}", name, range.base.value));
    wide("reg", {range.base.value, range.size});
  }
  void end() { check(fdt_end_node(blob_.data())); }

  void cells(const char* name, std::initializer_list<uint32_t> values) {
    std::vector<fdt32_t> cells;
    for (const uint32_t value : values) cells.push_back(cpu_to_fdt32(value));
    property(name, cells);
  }
  void wide(const char* name, std::initializer_list<uint64_t> values) {
    std::vector<fdt64_t> cells;
    for (const uint64_t value : values) cells.push_back(cpu_to_fdt64(value));
    property(name, cells);
  }
  void text(const char* name, std::initializer_list<std::string_view> strings) {
    std::string joined;
    for (const std::string_view string : strings) joined.append(string).push_back('\0');
    property(name, joined);
  }
  void flag(const char* name) { text(name, {}); }

  std::vector<uint8_t> finish() {
    check(fdt_finish(blob_.data()));
    blob_.resize(fdt_totalsize(blob_.data()));
    return std::move(blob_);
  }

 private:
  template <class Values>
  void property(const char* name, const Values& values) {
    const auto size = static_cast<int>(values.size() * sizeof(typename Values::value_type));
    check(fdt_property(blob_.data(), name, values.data(), size));
  }
  static void check(int status) {
    if (status < 0) throw std::logic_error(fmt::format("device tree: {}", fdt_strerror(status)));
  }

  std::vector<uint8_t> blob_;
};

void add_chosen(TreeWriter& tree, uint64_t seed, const DeviceTreeOptions& options) {
  tree.begin("chosen");
  if (!options.bootargs.empty()) tree.text("bootargs", {options.bootargs});
  tree.text("stdout-path", {fmt::format("/soc/serial@{:x}", address_map::uart.base.value)});
  Random random(seed, "device tree");
  tree.wide("rng-seed", {random.next(), random.next(), random.next(), random.next()});
  if (options.initrd.size != 0) {
    tree.wide("linux,initrd-start", {options.initrd.base.value});
    tree.wide("linux,initrd-end", {options.initrd.end().value});
  }
  tree.end();
}

void add_interrupt_controller(TreeWriter& tree, Phandle phandle) {
  tree.cells("phandle", {phandle});
  tree.cells("#address-cells", {0});
  tree.cells("#interrupt-cells", {1});
  tree.flag("interrupt-controller");
}

void add_cpus(TreeWriter& tree, const DeviceTreeOptions& options) {
  tree.begin("cpus");
  tree.cells("#address-cells", {1});
  tree.cells("#size-cells", {0});
  tree.cells("timebase-frequency", {Timebase::hertz});
  tree.begin("cpu@0");
  tree.text("device_type", {"cpu"});
  tree.cells("reg", {0});
  tree.text("status", {"okay"});
  tree.text("compatible", {"riscv"});
  tree.text("riscv,isa", {options.isa});
  tree.text("mmu-type", {options.mmu_type});
  tree.begin("interrupt-controller");
  tree.text("compatible", {"riscv,cpu-intc"});
  add_interrupt_controller(tree, hart_interrupts);
  tree.end();
  tree.end();
  tree.end();
}

void add_power_command(TreeWriter& tree, const std::string& name, PowerOff::Command command) {
  tree.begin(name);
  tree.text("compatible", {"syscon-" + name});
  tree.cells("regmap", {power_off});
  tree.cells("offset", {0});
  tree.cells("value", {command});
  tree.end();
}

void add_interrupt_source(TreeWriter& tree, unsigned source) {
  tree.cells("interrupt-parent", {plic});
  tree.cells("interrupts", {source});
}

void add_devices(TreeWriter& tree) {
  tree.begin("test", address_map::power_off);
  tree.text("compatible", {"sifive,test1", "sifive,test0", "syscon"});
  tree.cells("phandle", {power_off});
  tree.end();

  tree.begin("probe", address_map::probe_port);
  tree.text("compatible", {probe::compatible});
  tree.end();

  tree.begin("clint", address_map::clint);
  tree.text("compatible", {"sifive,clint0", "riscv,clint0"});
  tree.cells("interrupts-extended", {hart_interrupts, msi, hart_interrupts, mti});
  tree.end();

  tree.begin("plic", address_map::plic);
  tree.text("compatible", {"sifive,plic-1.0.0", "riscv,plic0"});
  tree.cells("interrupts-extended", {hart_interrupts, mei, hart_interrupts, sei});
  tree.cells("riscv,ndev", {Plic::sources - 1});
  add_interrupt_controller(tree, plic);
  tree.end();

  tree.begin("serial", address_map::uart);
  tree.text("compatible", {"ns16550a"});
  tree.cells("clock-frequency", {uart_clock_hertz});
  add_interrupt_source(tree, address_map::uart_source);
  tree.end();

  tree.begin("virtio_mmio", address_map::disk);
  tree.text("compatible", {"virtio,mmio"});
  add_interrupt_source(tree, address_map::disk_source);
  tree.end();
}

void add_cell_sizes(TreeWriter& tree) {
  tree.cells("#address-cells", {2});
  tree.cells("#size-cells", {2});
}

}  // namespace

std::vector<uint8_t> make_device_tree(PhysRange dram, uint64_t seed,
                                      const DeviceTreeOptions& options) {
  TreeWriter tree(8 * kib + options.bootargs.size() + options.isa.size());
  tree.begin("");
  add_cell_sizes(tree);
  tree.text("compatible", {"faultline,virt", "riscv-virtio"});
  tree.text("model", {"Faultline"});
  add_chosen(tree, seed, options);
  tree.begin("memory", dram);
  tree.text("device_type", {"memory"});
  tree.end();
  add_cpus(tree, options);
  add_power_command(tree, "poweroff", PowerOff::pass);
  add_power_command(tree, "reboot", PowerOff::reset);
  tree.begin("soc");
  add_cell_sizes(tree);
  tree.text("compatible", {"simple-bus"});
  tree.flag("ranges");
  add_devices(tree);
  tree.end();
  tree.end();
  return tree.finish();
}

PhysAddr device_tree_address(PhysRange dram, uint64_t size) {
  const uint64_t top = std::min(dram.size, gib);
  // Firmware adds nodes in place, so the tree needs room to grow.
  const uint64_t room = size + 4 * kib;
  if (room > top) {
    throw InputError(
        fmt::format("the device tree takes {} bytes, more than dram.size holds", size));
  }
  const uint64_t alignment = top >= 8 * mib ? 2 * mib : 4 * kib;
  return dram.base + (top - room) / alignment * alignment;
}

}  // namespace faultline
