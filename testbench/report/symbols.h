// Names addresses after the symbols of ELF files.
#pragma once

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "hw/core/outcome.h"
#include "testbench/io/elf.h"
#include "testbench/io/files.h"

namespace faultline {

class SymbolTable {
 public:
  // A file that is no ELF, or is gone, adds nothing: a report without names is still a report.
  void load(const std::string& path) {
    try {
      const std::string bytes = read_file(path);
      if (!is_elf(bytes)) return;
      for (ElfSymbol& symbol : read_symbols(bytes)) {
        if (symbol.size != 0) keep(std::move(symbol));
      }
    } catch (const InputError&) {
      return;
    }
  }

  // The symbol that covers most of the range, or nothing.
  std::string name_of(uint64_t address, uint64_t bytes = 1) const {
    const uint64_t last = address + (bytes - 1);
    auto next = symbols_.upper_bound(address);
    if (next != symbols_.begin()) --next;
    const ElfSymbol* best = nullptr;
    uint64_t most = 0;
    for (; next != symbols_.end() && next->first <= last; ++next) {
      const ElfSymbol& symbol = next->second;
      const uint64_t from = std::max(address, symbol.address);
      const uint64_t to = std::min(last, symbol.address + (symbol.size - 1));
      if (from > to || to - from < most) continue;
      most = to - from + 1;
      best = &symbol;
    }
    return best == nullptr ? "" : demangled(best->name);
  }

 private:
  // Of aliases such as memset and __libc_memset, people know the shorter.
  void keep(ElfSymbol symbol) {
    ElfSymbol& kept = symbols_[symbol.address];
    if (kept.name.empty() || symbol.name.size() < kept.name.size()) kept = std::move(symbol);
  }

  static std::string demangled(const std::string& name) {
    if (!name.starts_with("_Z")) return name;
    const std::unique_ptr<char, void (*)(void*)> text(
        abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), std::free);
    return text ? text.get() : name;
  }

  std::map<uint64_t, ElfSymbol> symbols_;
};

}  // namespace faultline
