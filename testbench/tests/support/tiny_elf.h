// A small static RV64 program as bytes, whose every header a test can change.
#pragma once

#include <elf.h>

#include <cstddef>
#include <string>

namespace faultline::test {

struct TinyElf {
  static constexpr uint64_t base = 0x10000;

  Elf64_Ehdr header{};
  Elf64_Phdr segments[2]{};
  Elf64_Shdr sections[4]{};
  Elf64_Sym symbols[2]{};
  uint32_t code[4] = {0x00000513, 0x05d00893, 0x00000073, 0x0000006f};  // exit(0)
  char names[8] = "\0_start";
  char architecture[64] = "rv64i2p0_m2p0_a2p0_f2p0_d2p0_c2p0_zmmul1p0";

  TinyElf() {
    std::string(ELFMAG "\2\1\1").copy(reinterpret_cast<char*>(header.e_ident), EI_NIDENT);
    header.e_type = ET_EXEC;
    header.e_machine = EM_RISCV;
    header.e_version = EV_CURRENT;
    header.e_entry = base + offsetof(TinyElf, code);
    header.e_phoff = offsetof(TinyElf, segments);
    header.e_shoff = offsetof(TinyElf, sections);
    header.e_ehsize = sizeof header;
    header.e_phentsize = sizeof segments[0];
    header.e_phnum = 2;
    header.e_shentsize = sizeof sections[0];
    header.e_shnum = 4;
    segments[0] = {PT_LOAD, PF_R | PF_X, 0, base, base, sizeof *this, sizeof *this, 0x1000};
    segments[1] = {PT_LOAD, PF_R | PF_W, 0, 2 * base, 2 * base, 0, 0x1000, 0x1000};
    sections[1] = section(SHT_SYMTAB, offsetof(TinyElf, symbols), sizeof symbols);
    sections[1].sh_link = 2;
    sections[2] = section(SHT_STRTAB, offsetof(TinyElf, names), sizeof names);
    sections[3] = section(SHT_LOPROC + 3, offsetof(TinyElf, architecture), sizeof architecture);
    symbols[1] = {1, ELF64_ST_INFO(STB_GLOBAL, STT_FUNC), 0, SHN_ABS, header.e_entry, sizeof code};
  }

  std::string bytes() const { return {reinterpret_cast<const char*>(this), sizeof *this}; }

 private:
  static Elf64_Shdr section(uint32_t type, uint64_t offset, uint64_t size) {
    return {0, type, 0, 0, offset, size, 0, 0, 1, 0};
  }
};

}  // namespace faultline::test
