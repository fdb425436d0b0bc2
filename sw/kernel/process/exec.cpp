#include "sw/kernel/process/exec.h"

#include <elf.h>

#include <algorithm>

#include "sw/kernel/base/probe.h"
#include "sw/kernel/base/random.h"
#include "sw/kernel/memory/user_memory.h"
#include "sw/kernel/process/process.h"

namespace faultline::kernel {
namespace {

constexpr Protection read_write{Protection::read | Protection::write};

struct Program {
  static constexpr size_t most_headers = 32;

  Ref<Store> file;
  Elf64_Ehdr header = {};
  Elf64_Phdr segments[most_headers] = {};  // Those to load, in order, at their final addresses.
  size_t segment_count = 0;
  uint64_t entry = 0;
  uint64_t headers_address = 0;
  bool executable_stack = false;
};

bool is_for_this_machine(const Elf64_Ehdr& header) {
  return __builtin_memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
         header.e_ident[EI_CLASS] == ELFCLASS64 && header.e_machine == EM_RISCV &&
         (header.e_type == ET_EXEC || header.e_type == ET_DYN) &&
         header.e_phentsize == sizeof(Elf64_Phdr) && header.e_phnum <= Program::most_headers;
}

int add_segment(Program& program, Elf64_Phdr segment) {
  uint64_t floor = 4096;
  if (program.segment_count > 0) {
    const Elf64_Phdr& before = program.segments[program.segment_count - 1];
    floor = before.p_vaddr + before.p_memsz;
  }
  uint64_t size = program.file->size();
  bool in_file = segment.p_offset <= size && segment.p_filesz <= size - segment.p_offset;
  if (segment.p_vaddr < floor || segment.p_filesz > segment.p_memsz) return -ENOEXEC;
  if (segment.p_filesz != 0 && !in_file) return -ENOEXEC;
  uint64_t ceiling = AddressSpace::stack_bottom().value;
  if (segment.p_vaddr > ceiling || segment.p_memsz > ceiling - segment.p_vaddr) return -ENOMEM;

  uint64_t headers = program.header.e_phoff - segment.p_offset;
  if (headers < segment.p_filesz) program.headers_address = segment.p_vaddr + headers;
  program.segments[program.segment_count++] = segment;
  return 0;
}

int read_headers(Program& program) {
  Elf64_Ehdr& header = program.header;
  if (int error = program.file->read(0, &header, sizeof header)) return error;
  if (!is_for_this_machine(header) || header.e_phoff > program.file->size()) return -ENOEXEC;
  uint64_t bias = header.e_type == ET_DYN ? AddressSpace::lowest_address.value : 0;
  program.entry = header.e_entry + bias;

  for (size_t i = 0; i < header.e_phnum; ++i) {
    Elf64_Phdr segment = {};
    int error = program.file->read(header.e_phoff + i * sizeof segment, &segment, sizeof segment);
    segment.p_vaddr += bias;
    if (segment.p_type == PT_INTERP) error = -ENOEXEC;
    if (segment.p_type == PT_GNU_STACK) program.executable_stack = (segment.p_flags & PF_X) != 0;
    if (error == 0 && segment.p_type == PT_LOAD && segment.p_memsz != 0) {
      error = add_segment(program, segment);
    }
    if (error != 0) return error;
  }
  return program.segment_count != 0 ? 0 : -ENOEXEC;
}

Protection protection_of(const Elf64_Phdr& segment) {
  return {static_cast<uint8_t>(((segment.p_flags & (PF_R | PF_W)) != 0 ? Protection::read : 0) |
                               ((segment.p_flags & PF_W) != 0 ? Protection::write : 0) |
                               ((segment.p_flags & PF_X) != 0 ? Protection::execute : 0))};
}

bool copy_from_file(Store& file, uint64_t offset, VirtAddr begin, VirtAddr end) {
  alignas(8) uint8_t buffer[2048];
  for (size_t length; begin < end; begin += length, offset += length) {
    length = std::min(sizeof buffer, end - begin);
    if (file.read(offset, buffer, length) != 0 || !copy_to_user(begin, buffer, length)) {
      return false;
    }
  }
  return true;
}

// Programs are linked for 4 KiB pages. With larger ones a segment may start in its neighbour's last
// page, or at another offset in its page than in the file's. What cannot be mapped is copied.
bool load_segment(AddressSpace& space, const Ref<Store>& file, const Elf64_Phdr& segment) {
  VirtAddr start{segment.p_vaddr};
  VirtAddr file_end = start + segment.p_filesz;
  VirtAddr end = (start + segment.p_memsz).page_end();
  const Region* neighbour = space.find(start);
  Protection shared = neighbour != nullptr ? neighbour->protection : Protection{};
  VirtAddr begin = neighbour != nullptr ? start.page_start() + page_size : start.page_start();
  bool congruent = (start - segment.p_offset).page_offset() == 0 && segment.p_filesz != 0;
  VirtAddr mapped_end = congruent ? std::max(begin, file_end.page_end()) : begin;

  auto set_protection = [&](VirtAddr from, VirtAddr to, Protection protection, bool mixed) {
    return from >= to || space.alter(from, to, [=](Region& region) {
      region.protection = protection;
      region.stays_executable = mixed && protection.allows(Access::fetch);
    });
  };
  Region mapped{.begin = begin, .end = mapped_end, .protection = read_write, .store = file};
  mapped.first_index = (segment.p_offset + (begin - start)) >> page_shift;
  if (begin < mapped_end && !space.map(mapped)) return false;
  if (mapped_end < end && !space.map({mapped_end, end, read_write})) return false;
  if (!set_protection(start.page_start(), begin, read_write, false)) return false;

  VirtAddr copied_end = congruent ? std::min(begin, file_end) : file_end;
  if (!copy_from_file(*file, segment.p_offset, start, copied_end)) return false;
  bool has_stale_tail = segment.p_memsz > segment.p_filesz && file_end < mapped_end;
  if (has_stale_tail && !zero_user_bytes(file_end, file_end.page_end() - file_end)) return false;

  Protection own = protection_of(segment);
  shared.bits |= own.bits;
  return set_protection(start.page_start(), begin, shared, true) &&
         set_protection(begin, end, own, false);
}

// Collects words, and copies them to the stack a few at a time.
class StackWriter {
 public:
  explicit StackWriter(VirtAddr at) : at_(at) {}

  void add(uint64_t word) {
    words_[count_++] = word;
    if (count_ == std::size(words_)) flush();
  }
  bool flush() {
    succeeded_ = succeeded_ && copy_to_user(at_, words_, count_ * 8);
    at_ += std::exchange(count_, 0) * 8;
    return succeeded_;
  }

 private:
  VirtAddr at_;
  uint64_t words_[64];
  size_t count_ = 0;
  bool succeeded_ = true;
};

// Returns the stack pointer, or null.
VirtAddr build_stack(const Program& program, const Command& command) {
  constexpr uint64_t imafdc = 0x112d;
  uint8_t random_bytes[16];
  fill_randomly(random_bytes, sizeof random_bytes);
  VirtAddr random = AddressSpace::stack_top() - sizeof random_bytes;
  VirtAddr strings = random - command.strings.size();
  const uint64_t auxiliary[][2] = {{AT_PHDR, program.headers_address},
                                   {AT_PHENT, sizeof(Elf64_Phdr)},
                                   {AT_PHNUM, program.header.e_phnum},
                                   {AT_PAGESZ, page_size},
                                   {AT_ENTRY, program.entry},
                                   {AT_UID, 0},
                                   {AT_EUID, 0},
                                   {AT_GID, 0},
                                   {AT_EGID, 0},
                                   {AT_SECURE, 0},
                                   {AT_HWCAP, imafdc},
                                   {AT_CLKTCK, 100},
                                   {AT_RANDOM, random.value},
                                   {AT_NULL, 0}};
  uint64_t words = command.arguments + command.variables + 3;
  VirtAddr sp{round_down(strings.value - words * 8 - sizeof auxiliary, 16)};

  StackWriter stack(sp);
  stack.add(command.arguments);
  size_t offset = 0;
  for (uint64_t count : {command.arguments, command.variables}) {
    for (; count > 0; --count, offset = command.strings.find('\0', offset) + 1) {
      stack.add(strings.value + offset);
    }
    stack.add(0);
  }
  for (const auto& [key, value] : auxiliary) {
    stack.add(key);
    stack.add(value);
  }
  bool built = stack.flush() && copy_to_user(random, random_bytes, sizeof random_bytes) &&
               copy_to_user(strings, command.strings.data(), command.strings.size());
  return built ? sp : VirtAddr{};
}

bool load(const Program& program, const Command& command) {
  constexpr uint64_t first_stack_size = 128 << 10;
  AddressSpace& space = *current_space();
  for (const Elf64_Phdr& segment : std::span(program.segments, program.segment_count)) {
    if (!load_segment(space, program.file, segment)) return false;
  }
  space.heap_start = space.heap_end = space.regions().back().end;

  VirtAddr top = AddressSpace::stack_top();
  Region stack{std::max(top - first_stack_size, AddressSpace::stack_floor()), top, read_write};
  stack.role = Role::stack;
  if (program.executable_stack) stack.protection.bits |= Protection::execute;
  if (!space.map(stack)) return false;

  Registers& registers = current->registers;
  registers = {.pc = program.entry};
  registers.x[Registers::sp] = build_stack(program, command).value;
  set_current_floats({});
  return registers.x[Registers::sp] != 0;
}

void forget_old_program(Process& process) {
  write_back_stores({}, tables::user_limit());
  process.descriptors.close_on_exec();
  for (SignalAction& action : process.actions) {
    if (action.handler != SignalAction::ignore) action = {};
  }
  current->signal_stack = {};
  current->id_to_clear = {};
  if (std::exchange(process.borrows_space, false)) process_changes.wake_all();
  if (std::exchange(current->id, process.pid) != process.pid) {
    report(Event::context_switch, process.pid, process.pid);
  }
}

}  // namespace

uint64_t command_limit() { return std::min<uint64_t>(limit_on(RLIMIT_STACK) / 4, 2 << 20); }

int execute(Ref<Node> node, const Command& command) {
  if (node->kind != Node::Kind::regular || (node->mode & 0111) == 0) return -EACCES;
  if (command.strings.size() + 8 * (command.arguments + command.variables) > command_limit()) {
    return -E2BIG;
  }
  Program program{node->store};
  if (int error = read_headers(program)) return error;
  Process& process = *current->process;
  Ref<AddressSpace> space = AddressSpace::create(process.pid);
  if (!space) return -ENOMEM;
  if (!end_other_threads()) return 0;

  forget_old_program(process);
  charge_time();
  space->table().activate();
  process.space = std::move(space);
  if (process.program) process.rename(node->name.view());
  process.program = std::move(node);
  if (!load(program, command) && !current->killed) {
    log(process.title().text(), " killed by SIGBUS: its program cannot be loaded");
    end_process(process, SIGBUS);
  }
  return 0;
}

}  // namespace faultline::kernel
