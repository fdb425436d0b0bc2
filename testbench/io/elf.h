// ELF files for RV64. `name` is what messages call the file; every refusal is an InputError that
// says how to build the right one.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace faultline {

struct ElfSegment {
  uint64_t physical_address = 0;
  uint64_t virtual_address = 0;
  std::string_view bytes;    // Within the file; the rest of the segment is zero.
  uint64_t memory_size = 0;  // At least bytes.size(), and no address wraps round.
};

struct ElfImage {
  uint64_t entry = 0;
  std::vector<ElfSegment> segments;  // The loadable ones that take memory; never none.
};

struct ElfSymbol {
  std::string name;
  uint64_t address = 0;
  uint64_t size = 0;
  bool function = false;
};

bool is_elf(std::string_view bytes);
// Any little-endian RV64 executable, such as firmware.
ElfImage read_elf(std::string_view bytes, const std::string& name);
// The same, and also static, for Linux, and within RV64GC.
void check_linux_program(std::string_view bytes, const std::string& name);
// The named, defined symbols; none if the file is stripped.
std::vector<ElfSymbol> read_symbols(std::string_view bytes);

}  // namespace faultline
