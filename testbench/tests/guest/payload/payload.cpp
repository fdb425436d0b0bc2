// A kernel of the kind that other people bring: it knows SBI, the device tree and the virt board,
// and nothing of Faultline. Each letter of its command line is something to do; see perform().
#include <stdint.h>

asm(R"(
  .section .text.start, "ax"
  .globl _start
_start:
  la sp, stack_top
  tail payload_main
)");

namespace {

constexpr uint64_t gigabyte = uint64_t{1} << 30;

long sbi(long extension, long first = 0, long second = 0) {
  register long a0 asm("a0") = first;
  register long a1 asm("a1") = second;
  register long a6 asm("a6") = 0;
  register long a7 asm("a7") = extension;
  asm volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a6), "r"(a7) : "memory");
  return a0;
}

constexpr long sbi_putchar = 1, sbi_getchar = 2, sbi_timer = 0x5449'4d45, sbi_reset = 0x5352'5354;

void print(const char* text, uint64_t most = UINT64_MAX) {
  for (; most > 0 && *text != 0; --most) sbi(sbi_putchar, *text++);
}

void report(const char* what, const char* text, uint64_t most = UINT64_MAX) {
  print(what);
  print(text, most);
  print("\n");
}

bool same(const char* a, const char* b) {
  for (; *a == *b; ++a, ++b) {
    if (*a == 0) return true;
  }
  return false;
}

uint32_t big_endian(const char* bytes) {
  return uint32_t{uint8_t(bytes[0])} << 24 | uint8_t(bytes[1]) << 16 | uint8_t(bytes[2]) << 8 |
         uint8_t(bytes[3]);
}

struct Property {
  const char* value = "";
  uint32_t length = 0;

  // The low cell of a number of one or two.
  uint64_t number() const { return length == 0 ? 0 : big_endian(value + length - 4); }
};

// The first property of that name, in any node.
Property find(const char* tree, const char* name) {
  enum Token { begin_node = 1, property = 3, end = 9 };
  const char* strings = tree + big_endian(tree + 12);
  for (const char* at = tree + big_endian(tree + 8); big_endian(at) != end;) {
    const uint32_t token = big_endian(at);
    at += 4;
    if (token == begin_node) {
      while (*at++ != 0) continue;
    } else if (token == property) {
      if (same(strings + big_endian(at + 4), name)) return {at + 8, big_endian(at)};
      at += 8 + big_endian(at);
    }
    at += -(at - tree) & 3;
  }
  return {};
}

alignas(4096) volatile uint64_t root_table[512];

// Every mapped gigabyte above the first, which holds the devices, is a view of DRAM.
void map(uint64_t address) {
  constexpr uint64_t valid_with_all_rights = 0xcf;
  const uint64_t frame = address < gigabyte ? 0 : 2 * gigabyte;
  root_table[address / gigabyte] = frame >> 2 | valid_with_all_rights;
  asm volatile("sfence.vma" ::: "memory");
}

[[gnu::interrupt("supervisor"), gnu::aligned(4)]] void on_page_fault() {
  uint64_t address = 0;
  asm volatile("csrr %0, stval" : "=r"(address));
  map(address);
}

void turn_on_paging() {
  map(0);
  map(2 * gigabyte);
  const uint64_t satp = uint64_t{8} << 60 | reinterpret_cast<uint64_t>(root_table) >> 12;
  asm volatile("csrw stvec, %0; csrw satp, %1; sfence.vma" ::"r"(on_page_fault), "r"(satp));
}

volatile uint64_t* unmapped_word() {
  static uint64_t word = 0;
  static uint64_t views = 0;
  return &word + ++views * gigabyte / sizeof word;
}

void sleep_10_ms() {
  constexpr uint64_t timer = 1 << 5;
  uint64_t value = 0;
  asm volatile("csrs sie, %1; rdtime %0" : "=r"(value) : "r"(timer));
  sbi(sbi_timer, static_cast<long>(value) + 100'000);
  do {
    asm volatile("wfi; csrr %0, sip" : "=r"(value));
  } while ((value & timer) == 0);
  sbi(sbi_timer, -1);
}

struct Descriptor {
  const volatile void* address;
  uint32_t length;
  uint16_t flags;
  uint16_t next;
};

char sector[512];

// Resets the disk and makes one request for sector 1. True when it succeeds.
bool transfer(bool write, bool looped = false) {
  alignas(16) static Descriptor table[4];
  alignas(4) static volatile uint16_t available[8], used[20];
  const auto device = [](uint64_t offset) -> volatile uint32_t& {
    return *reinterpret_cast<volatile uint32_t*>(0x1000'1000 + offset);
  };
  const uint64_t header[2] = {write, 1};
  volatile uint8_t status = 0xff;
  table[0] = {header, sizeof header, 1, uint16_t(looped ? 0 : 1)};
  table[1] = {sector, sizeof sector, uint16_t(write ? 1 : 3), 2};
  table[2] = {&status, 1, 2, 0};
  available[1] = 1;

  const uint64_t steps[][2] = {{0x70, 0},
                               {0x70, 3},
                               {0x24, 1},
                               {0x20, 1},
                               {0x70, 11},
                               {0x38, 4},
                               {0x80, reinterpret_cast<uint64_t>(table)},
                               {0x90, reinterpret_cast<uint64_t>(available)},
                               {0xa0, reinterpret_cast<uint64_t>(used)},
                               {0x44, 1},
                               {0x70, 15},
                               {0x50, 0}};
  asm volatile("fence" ::: "memory");
  for (const auto& [offset, value] : steps) device(offset) = value;
  while (device(0x60) == 0) sleep_10_ms();
  asm volatile("fence" ::: "memory");
  return status == 0;
}

char key() {
  long byte = 0;
  while ((byte = sbi(sbi_getchar)) < 0) sleep_10_ms();
  return static_cast<char>(byte);
}

void perform(char letter, const char* tree) {
  switch (letter) {
    case 'l': return report("load: ", *unmapped_word() == 0 ? "zero" : "not zero");
    case 's': *unmapped_word() = 1; return;
    case 't': return sleep_10_ms();
    case 'i': {
      const uint64_t start = find(tree, "linux,initrd-start").number();
      const uint64_t size = find(tree, "linux,initrd-end").number() - start;
      return report("initrd: ", reinterpret_cast<const char*>(start), size);
    }
    case 'r': return report("read: ", transfer(false) ? sector : "failed");
    case 'w': ++sector[0]; return report("write: ", transfer(true) ? "done" : "failed");
    case 'm': return report("malformed: ", transfer(false, true) ? "done" : "failed");
    case 'k':  // Takes letters from the keyboard, up to a full stop.
      for (char typed = 0; print("ready> "), (typed = key()) != '.';) perform(typed, tree);
      return;
    default: return report("unknown: ", &letter, 1);
  }
}

}  // namespace

extern "C" void payload_main(uint64_t hart, const char* tree) {
  report("payload: ", hart == 0 && big_endian(tree) == 0xd00d'feed ? "handed over" : "lost");
  turn_on_paging();
  for (const char* letter = find(tree, "bootargs").value; *letter != 0; ++letter) {
    perform(*letter, tree);
  }
  report("payload: ", "done");
  sbi(sbi_reset);
}
