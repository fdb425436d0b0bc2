// ELF loading: any file is refused as bad input, or has segments that lie within it. Each input is
// tried as it is, and as changes to a good program, so that a short one reaches deep.
//
// Sources: testbench/io/elf.cpp
#include <cstdlib>

#include "hw/core/outcome.h"
#include "testbench/io/elf.h"
#include "testbench/tests/support/tiny_elf.h"

namespace faultline {
namespace {

void check_segments(std::string_view file) {
  for (const ElfSegment& segment : read_elf(file, "input").segments) {
    const std::string_view bytes = segment.bytes;
    const bool inside =
        bytes.empty() || (bytes.begin() >= file.begin() && bytes.end() <= file.end());
    const bool wraps = segment.physical_address + segment.memory_size < segment.physical_address;
    if (!inside || wraps || bytes.size() > segment.memory_size) std::abort();
  }
}

void load(std::string_view file) {
  try {
    for (const ElfSymbol& symbol : read_symbols(file)) {
      if (symbol.name.empty()) std::abort();
    }
    check_segments(file);
    check_linux_program(file, "input");
  } catch (const InputError&) {
    return;
  }
}

}  // namespace
}  // namespace faultline

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  faultline::load({reinterpret_cast<const char*>(data), size});
  std::string program = faultline::test::TinyElf().bytes();
  for (size_t at = 0; at + 3 <= size; at += 3) {
    program[(data[at] << 8 | data[at + 1]) % program.size()] = static_cast<char>(data[at + 2]);
  }
  faultline::load(program);
  return 0;
}
