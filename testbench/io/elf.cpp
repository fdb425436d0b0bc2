#include "testbench/io/elf.h"

#include <fmt/core.h>
#include <gelf.h>

#include <algorithm>
#include <memory>

#include "hw/core/outcome.h"
#include "hw/core/text.h"

namespace faultline {
namespace {

constexpr std::string_view how_to_build = "build it with riscv64-linux-gnu-gcc -static";

class ElfFile {
 public:
  ElfFile(std::string_view bytes, std::string name) : bytes_(bytes), name_(std::move(name)) {
    if (bytes.starts_with("#!")) refuse("is a script, and the guest has no interpreter");
    if (!is_elf(bytes)) refuse(bytes.empty() ? "is empty" : "is not an ELF file");
    if (bytes.size() < sizeof(Elf64_Ehdr)) refuse_as_cut_off();
    elf_version(EV_CURRENT);
    // libelf only reads an image that it is not asked to update.
    elf_.reset(elf_memory(const_cast<char*>(bytes.data()), bytes.size()));
    if (!elf_ || gelf_getehdr(elf_.get(), &header_) == nullptr) refuse("has a damaged ELF header");
  }

  const GElf_Ehdr& header() const { return header_; }

  [[noreturn]] void refuse(std::string_view cause, std::string_view cure = how_to_build) const {
    throw InputError(fmt::format("{} {}; {}", name_, cause, cure));
  }

  [[noreturn]] void refuse_as_cut_off() const {
    refuse(fmt::format("is cut off after {} bytes", bytes_.size()), "copy or build it again");
  }

  std::string_view slice(uint64_t offset, uint64_t size) const {
    if (size == 0) return {};
    if (offset > bytes_.size() || size > bytes_.size() - offset) refuse_as_cut_off();
    return bytes_.substr(offset, size);
  }

  std::vector<GElf_Phdr> program_headers() const {
    if (header_.e_phentsize != sizeof(Elf64_Phdr)) refuse("has a damaged ELF header");
    slice(header_.e_phoff, uint64_t{header_.e_phnum} * sizeof(Elf64_Phdr));
    std::vector<GElf_Phdr> headers(header_.e_phnum);
    for (int index = 0; GElf_Phdr & entry : headers) {
      if (gelf_getphdr(elf_.get(), index++, &entry) == nullptr) refuse("has damaged segments");
    }
    return headers;
  }

  // Calls `visit(section, its header)` for each section of `type`.
  template <class Visit>
  void each_section(uint32_t type, Visit visit) const {
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf_.get(), section)) != nullptr;) {
      GElf_Shdr header;
      if (gelf_getshdr(section, &header) != nullptr && header.sh_type == type) {
        visit(section, header);
      }
    }
  }

  const char* string_at(size_t section, size_t offset) const {
    return elf_strptr(elf_.get(), section, offset);
  }

 private:
  std::string_view bytes_;
  std::string name_;
  std::unique_ptr<Elf, int (*)(Elf*)> elf_{nullptr, elf_end};
  GElf_Ehdr header_{};
};

std::string machine_name(unsigned machine) {
  switch (machine) {
    case EM_X86_64: return "x86-64";
    case EM_386: return "x86";
    case EM_AARCH64: return "AArch64";
    case EM_ARM: return "Arm";
    default: return fmt::format("ELF machine {}", machine);
  }
}

void check_target(const ElfFile& file) {
  const GElf_Ehdr& header = file.header();
  if (header.e_machine != EM_RISCV) {
    file.refuse(fmt::format("is built for {}, not RISC-V", machine_name(header.e_machine)));
  }
  if (header.e_ident[EI_CLASS] != ELFCLASS64) {
    file.refuse("is 32-bit, and the hart is RV64",
                fmt::format("{} -march=rv64gc -mabi=lp64d", how_to_build));
  }
  if (header.e_ident[EI_DATA] != ELFDATA2LSB) file.refuse("is big-endian");
  if (header.e_type == ET_REL) file.refuse("is an object file that has not been linked");
  if (header.e_type != ET_EXEC && header.e_type != ET_DYN) file.refuse("is not an executable");
}

ElfImage image_of(const ElfFile& file) {
  check_target(file);
  ElfImage image{file.header().e_entry, {}};
  for (const GElf_Phdr& segment : file.program_headers()) {
    if (segment.p_type != PT_LOAD || segment.p_memsz == 0) continue;
    if (segment.p_filesz > segment.p_memsz ||
        segment.p_memsz > UINT64_MAX - std::max(segment.p_vaddr, segment.p_paddr)) {
      file.refuse("has a segment of impossible size");
    }
    image.segments.push_back({segment.p_paddr, segment.p_vaddr,
                              file.slice(segment.p_offset, segment.p_filesz), segment.p_memsz});
  }
  if (image.segments.empty()) file.refuse("has nothing to load");
  return image;
}

// The extensions beyond RV64GC in the file's architecture string, such as
// "rv64i2p1_m2p0_v1p0". Only those that compilers emit instructions for are looked at.
std::vector<std::string> missing_extensions(const ElfFile& file) {
  constexpr uint32_t riscv_attributes = SHT_LOPROC + 3;
  constexpr std::string_view lacking[] = {"zve", "zba", "zbb",    "zbc", "zbs",  "zbk",
                                          "zfh", "zfa", "zicond", "zcb", "zcmp", "zacas"};
  std::vector<std::string> missing;
  file.each_section(riscv_attributes, [&](Elf_Scn*, const GElf_Shdr& section) {
    std::string_view text = file.slice(section.sh_offset, section.sh_size);
    text.remove_prefix(std::min(text.find("rv64"), text.size()));
    for (const std::string& part : split(text.substr(0, text.find('\0')), '_')) {
      const std::string name = part.substr(0, part.find_first_of("0123456789"));
      if (name == "v" || name == "zve") {
        missing.assign({"the vector extension"});
        return;
      }
      if (std::ranges::any_of(lacking, [&](auto prefix) { return name.starts_with(prefix); })) {
        missing.push_back(quote(name));
      }
    }
  });
  return missing;
}

}  // namespace

bool is_elf(std::string_view bytes) { return bytes.starts_with(ELFMAG); }

ElfImage read_elf(std::string_view bytes, const std::string& name) {
  return image_of(ElfFile(bytes, name));
}

void check_linux_program(std::string_view bytes, const std::string& name) {
  const ElfFile file(bytes, name);
  const ElfImage image = image_of(file);
  const GElf_Ehdr& header = file.header();
  file.slice(header.e_shoff, uint64_t{header.e_shnum} * header.e_shentsize);
  for (const GElf_Phdr& segment : file.program_headers()) {
    if (segment.p_type == PT_INTERP) file.refuse("is dynamically linked");
  }
  if (header.e_type == ET_DYN) file.refuse("is position-independent or a shared library");
  if (const auto missing = missing_extensions(file); !missing.empty()) {
    file.refuse(fmt::format("uses {}, which the hart does not have", join(missing, ", ")),
                fmt::format("{} -march=rv64gc", how_to_build));
  }
  if (std::ranges::none_of(image.segments, [&](const ElfSegment& segment) {
        return image.entry - segment.virtual_address < segment.bytes.size();
      })) {
    file.refuse("has its entry point outside its code");
  }
  if (image.entry == 0x8000'0000 || image.entry == 0x8020'0000) {
    file.refuse("is linked as firmware or a kernel", "start it with `faultline boot`");
  }
}

std::vector<ElfSymbol> read_symbols(std::string_view bytes) {
  const ElfFile file(bytes, "the file");
  std::vector<ElfSymbol> symbols;
  file.each_section(SHT_SYMTAB, [&](Elf_Scn* section, const GElf_Shdr& header) {
    Elf_Data* data = elf_getdata(section, nullptr);
    GElf_Sym symbol;
    for (int index = 0; data != nullptr && gelf_getsym(data, index, &symbol) != nullptr; ++index) {
      const char* name = file.string_at(header.sh_link, symbol.st_name);
      const unsigned type = GELF_ST_TYPE(symbol.st_info);
      if (name == nullptr || *name == '\0' || symbol.st_shndx == SHN_UNDEF || type == STT_FILE) {
        continue;
      }
      symbols.push_back({name, symbol.st_value, symbol.st_size, type == STT_FUNC});
    }
  });
  return symbols;
}

}  // namespace faultline
