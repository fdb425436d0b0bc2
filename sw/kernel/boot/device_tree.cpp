// The flattened tree is read here because libfdt is packaged for the host only. Addresses and sizes
// have two cells, as on QEMU's virt board.
#include "sw/kernel/boot/device_tree.h"

#include <algorithm>
#include <utility>

#include "sw/kernel/base/console.h"
#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/settings.h"

namespace faultline::kernel {
namespace {

using std::string_view;

uint32_t cell(const char* at) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(at);
  return bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}
uint64_t two_cells(const char* at) { return uint64_t{cell(at)} << 32 | cell(at + 4); }

string_view take_word(string_view& text, char separator) {
  string_view word = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(word.size() + 1, text.size()));
  return word;
}

struct Device {
  string_view compatible;
  bool is_memory = false;
  PhysAddr address;
  uint64_t size = 0;
  uint32_t interrupt = 0;
};

void note(const Device& device) {
  if (device.is_memory && machine.dram_end.value == 0) {
    machine.dram_start = device.address;
    machine.dram_end = device.address + device.size;
  }
  for (string_view names = device.compatible; !names.empty();) {
    string_view name = take_word(names, '\0');
    if (name == "ns16550a") machine.uart = device.address;
    if (name == "riscv,plic0") machine.plic = device.address;
    if (name == "sifive,test0") machine.power = device.address;
    if (name == probe::compatible) machine.probe = device.address;
    if (name == "virtio,mmio" && machine.virtio_ports < Machine::most_virtio_ports) {
      machine.virtio[machine.virtio_ports++] = {device.address, device.interrupt};
    }
  }
}

// Returns the boot arguments.
string_view walk(const char* at, const char* names) {
  enum Token : uint32_t { begin_node = 1, end_node = 2, property = 3, end = 9 };
  string_view arguments;
  Device device;
  for (uint32_t token; (token = cell(at)) != end;) {
    at += 4;
    // A node's properties come before its children.
    if (token == begin_node || token == end_node) note(std::exchange(device, {}));
    if (token == begin_node) at += round_up(string_view(at).size() + 1, 4);
    if (token != property) continue;

    string_view value(at + 8, cell(at));
    string_view name(names + cell(at + 4));
    at += 8 + round_up(value.size(), 4);
    if (name == "compatible") device.compatible = value;
    if (name == "device_type") device.is_memory = value.starts_with("memory");
    if (name == "interrupts") device.interrupt = cell(value.data());
    if (name == "timebase-frequency") machine.timebase_hertz = cell(value.data());
    if (name == "bootargs") arguments = take_word(value, '\0');
    if (name == "reg" && value.size() >= 16) {
      device.address = {two_cells(value.data())};
      device.size = two_cells(value.data() + 8);
    }
  }
  return arguments;
}

// Applies one KEY=VALUE word; see sw/abi/settings.h.
struct Assignment {
  void count(string_view name, uint64_t& field, uint64_t min, uint64_t max, auto... /*rest*/) {
    if (name != key) return;
    field = 0;
    for (char digit : value) field = field * 10 + (digit - '0');
    applied = !value.empty() && value.find_first_not_of("0123456789") == value.npos &&
              field >= min && field <= max;
  }
  void size(string_view name, uint64_t& field, auto... rest) { count(name, field, rest...); }
  void time(string_view name, uint64_t& field, auto... rest) { count(name, field, rest...); }
  void machine(string_view name, uint64_t& field) { count(name, field, 0, ~uint64_t{0}); }
  void flag(string_view name, bool& field, const char* help) { choice(name, field, "0 1", help); }
  template <class Enum>
  void choice(string_view name, Enum& field, const char* choices, const char* /*help*/) {
    if (name != key) return;
    string_view rest = choices;
    for (unsigned index = 0; !rest.empty() && !applied; ++index) {
      field = static_cast<Enum>(index);
      applied = take_word(rest, ' ') == value;
    }
  }

  string_view key;
  string_view value;
  bool applied = false;
};

void apply(string_view arguments) {
  while (!arguments.empty()) {
    string_view word = take_word(arguments, ' ');
    if (word.empty()) continue;
    string_view value = word;
    string_view key = take_word(value, '=');
    Assignment assignment{key, value};
    describe(settings, assignment);
    if (!assignment.applied) stop(Line("bad boot argument: ", word).text());
  }
}

}  // namespace

void read_device_tree(PhysAddr address) {
  enum HeaderOffset { structure = 8, strings = 12, strings_size = 32 };
  auto* tree = pointer_to<char>(address);
  string_view arguments = walk(tree + cell(tree + structure), tree + cell(tree + strings));
  if (machine.probe.value != 0) probe_port = pointer_to<volatile uint64_t>(machine.probe);
  apply(arguments);
  __builtin_memset(tree, 0, cell(tree + strings) + cell(tree + strings_size));
}

}  // namespace faultline::kernel
