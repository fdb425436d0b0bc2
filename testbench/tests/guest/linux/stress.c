// stress SEED [STEPS]: up to seven processes map, unmap, protect, move, read and write pages at
// random, and hold every byte that they read to a shadow copy. The shadow of a page is the seed of
// its pattern. A shared page has a lane for each process, so the result does not depend on timing.
#include <setjmp.h>

#include "kernel_test.h"
#include "sw/programs/common/random.h"

enum { SLOTS = 48, SHARED_PAGES = 8, LANES = 8, MOST_RUN = 6 };
enum Kind { UNMAPPED, ANONYMOUS, FILE_PRIVATE, FILE_SHARED };

struct Slot {
  enum Kind kind;
  int protection;
  bool locked;
  uint32_t seed;  // For FILE_SHARED, the page of the file.
};

struct Shadows {
  uint32_t of_file[SHARED_PAGES][LANES];
  uint32_t of_memory[SHARED_PAGES][LANES];
};

static struct Slot slots[SLOTS];
static char* arena;
static char* shared_memory;
static struct Shadows* shadows;
static int constant_file;  // Page i has seed i + 1.
static int shared_file;
static size_t lane;  // Children of lane i have lanes 2i + 1 and 2i + 2.
static pid_t children[2];
static uint64_t state;
static sigjmp_buf recovery;
static char* volatile expected_fault;

static size_t below(size_t limit) { return random_below(&state, limit); }
static uint32_t new_seed(void) { return (uint32_t)random_next(&state) | 1; }
static char* page_of(size_t slot) { return arena + slot * PAGE; }
static size_t lane_size(void) { return PAGE / LANES; }

static void on_fault(int signal, siginfo_t* info, void* context) {
  (void)context;
  CHECK(signal == SIGSEGV && info->si_addr == expected_fault);
  siglongjmp(recovery, 1);
}

static void expect_fault(char* address, bool store) {
  expected_fault = address;
  if (sigsetjmp(recovery, 1) == 0) {
    if (store) *expected_fault = 1;
    CHECK(*(volatile char*)expected_fault == 0 && false);
  }
  expected_fault = NULL;
}

static bool allows(size_t slot, int protection) {
  return slots[slot].kind != UNMAPPED && (slots[slot].protection & protection) != 0;
}

static void access_slot(size_t slot, bool store) {
  if (!allows(slot, store ? PROT_WRITE : PROT_READ)) return expect_fault(page_of(slot), store);
  const bool in_lane = slots[slot].kind == FILE_SHARED;
  char* bytes = page_of(slot) + (in_lane ? lane * lane_size() : 0);
  const size_t size = in_lane ? lane_size() : PAGE;
  uint32_t* seed = in_lane ? &shadows->of_file[slots[slot].seed][lane] : &slots[slot].seed;
  if (!store) return CHECK(holds(bytes, size, *seed));
  // A store comes first and the check after it, so that the copy on write is what gets checked.
  *(volatile uint64_t*)bytes = pattern(*seed, 0);
  CHECK(holds(bytes, size, *seed));
  fill(bytes, size, *seed = new_seed());
}

static void access_shared_memory(void) {
  const size_t page = below(SHARED_PAGES);
  char* bytes = shared_memory + page * PAGE + lane * lane_size();
  CHECK(holds(bytes, lane_size(), shadows->of_memory[page][lane]));
  fill(bytes, lane_size(), shadows->of_memory[page][lane] = new_seed());
}

static void access_shared_file(void) {
  static uint64_t buffer[65536 / LANES / 8];
  const size_t page = below(SHARED_PAGES);
  const off_t offset = page * PAGE + lane * lane_size();
  CHECK(pread(shared_file, buffer, lane_size(), offset) == (ssize_t)lane_size());
  CHECK(holds(buffer, lane_size(), shadows->of_file[page][lane]));
  fill(buffer, lane_size(), shadows->of_file[page][lane] = new_seed());
  CHECK(pwrite(shared_file, buffer, lane_size(), offset) == (ssize_t)lane_size());
  if (below(8) == 0) CHECK(fsync(shared_file) == 0);
}

// The kernel itself writes the page.
static void read_into(size_t slot) {
  if (slots[slot].kind == FILE_SHARED) return;
  const size_t page = below(SHARED_PAGES);
  const ssize_t length = pread(constant_file, page_of(slot), PAGE, page * PAGE);
  if (!allows(slot, PROT_WRITE)) return FAILS(length, EFAULT);
  CHECK(length == (ssize_t)PAGE);
  slots[slot].seed = page + 1;
}

static void map_run(size_t first, size_t count, enum Kind kind) {
  const size_t page = below(SHARED_PAGES - count + 1);
  const int flags = kind == ANONYMOUS ? PRIVATE : kind == FILE_SHARED ? MAP_SHARED : MAP_PRIVATE;
  const int file = kind == ANONYMOUS ? -1 : kind == FILE_SHARED ? shared_file : constant_file;
  if (kind == UNMAPPED) {
    CHECK(munmap(page_of(first), count * PAGE) == 0);
  } else {
    // Not mmap(), which wants offsets that are multiples of 4,096 even where pages are smaller.
    CHECK(syscall(SYS_mmap, page_of(first), count * PAGE, READ_WRITE, flags | MAP_FIXED, file,
                  kind == ANONYMOUS ? 0 : page * PAGE) == (long)page_of(first));
  }
  for (size_t i = 0; i < count; ++i) {
    const uint32_t seed = kind == ANONYMOUS ? 0 : page + i + (kind == FILE_PRIVATE);
    slots[first + i] = (struct Slot){kind, READ_WRITE, false, seed};
  }
}

static void protect_run(size_t first, size_t count) {
  static const int protections[] = {PROT_NONE, PROT_READ, READ_WRITE, READ_WRITE, READ_WRITE};
  const int protection = protections[below(5)];
  size_t mapped = 0;
  while (mapped < count && slots[first + mapped].kind != UNMAPPED) {
    slots[first + mapped++].protection = protection;
  }
  CHECK(mapped == 0 || mprotect(page_of(first), mapped * PAGE, protection) == 0);
}

static void change_slot(size_t slot) {
  struct Slot* it = &slots[slot];
  const size_t other = below(SLOTS);
  const size_t choice = below(5);
  if (!allows(slot, PROT_READ)) return;
  if (choice == 0 && other != slot) {
    CHECK(mremap(page_of(slot), PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, page_of(other)) ==
          page_of(other));
    slots[other] = *it;
    it->kind = UNMAPPED;
  } else if (choice == 1) {
    it->locked = !it->locked;
    CHECK((it->locked ? mlock : munlock)(page_of(slot), PAGE) == 0);
  } else if (choice == 2 && it->kind == ANONYMOUS && !it->locked) {
    CHECK(madvise(page_of(slot), PAGE, MADV_DONTNEED) == 0);
    it->seed = 0;
  } else if (choice == 3 && !it->locked) {
    CHECK(madvise(page_of(slot), PAGE, MADV_PAGEOUT) == 0);
  } else {
    CHECK(msync(page_of(slot), PAGE, MS_SYNC) == 0);
  }
}

static void collect(size_t which) {
  if (children[which] != 0) CHECK(wait_for(children[which]) == 0);
  children[which] = 0;
}

static void run(uint64_t steps);

static void fork_child(uint64_t steps) {
  const size_t which = below(2);
  const uint64_t child_state = random_next(&state) * RANDOM_SEED | 1;
  if (2 * lane + 2 >= LANES) return;
  collect(which);
  children[which] = fork();
  CHECK(children[which] >= 0);
  if (children[which] != 0) return;
  lane = 2 * lane + 1 + which;
  state = child_state;
  children[0] = children[1] = 0;
  for (size_t slot = 0; slot < SLOTS; ++slot) slots[slot].locked = false;
  run(steps);
  _exit(0);
}

static void run(uint64_t steps) {
  for (uint64_t step = 0; step < steps; ++step) {
    const size_t slot = below(SLOTS);
    const size_t count = 1 + below(SLOTS - slot < MOST_RUN ? SLOTS - slot : MOST_RUN);
    const size_t choice = below(100);
    if (choice < 60) {
      access_slot(slot, choice < 33);
    } else if (choice < 66) {
      access_shared_memory();
    } else if (choice < 70) {
      access_shared_file();
    } else if (choice < 74) {
      read_into(slot);
    } else if (choice < 81) {
      map_run(slot, count, choice < 77 ? ANONYMOUS : (enum Kind)below(4));
    } else if (choice < 86) {
      protect_run(slot, count);
    } else if (choice < 97) {
      change_slot(slot);
    } else {
      fork_child(below(30));
    }
  }
  collect(0);
  collect(1);
}

static void set_up(void) {
  const struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
  CHECK(sigaction(SIGSEGV, &action, NULL) == 0);
  shadows = (struct Shadows*)map_pages(sizeof *shadows / PAGE + 1, READ_WRITE, SHARED);
  shared_memory = map_pages(SHARED_PAGES, READ_WRITE, SHARED);
  arena = map_pages(SLOTS, READ_WRITE, PRIVATE);
  for (size_t slot = 0; slot < SLOTS; ++slot) {
    slots[slot] = (struct Slot){ANONYMOUS, READ_WRITE, false, slot + 1};
    fill(page_of(slot), PAGE, slot + 1);
  }
  shared_file = memfd_create("shared", 0);
  constant_file = memfd_create("constant", 0);
  CHECK(ftruncate(shared_file, SHARED_PAGES * PAGE) == 0);
  CHECK(write(constant_file, arena, SHARED_PAGES * PAGE) == (ssize_t)(SHARED_PAGES * PAGE));
}

static void check_everything(void) {
  for (size_t slot = 0; slot < SLOTS; ++slot) {
    if (allows(slot, PROT_READ)) access_slot(slot, false);
  }
  const char* file = mmap(NULL, SHARED_PAGES * PAGE, PROT_READ, MAP_SHARED, shared_file, 0);
  for (size_t i = 0; i < (size_t)SHARED_PAGES * LANES; ++i) {
    CHECK(holds(file + i * lane_size(), lane_size(), shadows->of_file[i / LANES][i % LANES]));
    CHECK(holds(shared_memory + i * lane_size(), lane_size(),
                shadows->of_memory[i / LANES][i % LANES]));
  }
}

int main(int argc, char** argv) {
  state = (argc > 1 ? strtoull(argv[1], NULL, 10) : 1) * 2 * RANDOM_SEED + 1;
  const uint64_t steps = argc > 2 ? strtoull(argv[2], NULL, 10) : 300;
  set_up();
  run(steps);
  check_everything();
  printf("stress: ok, %lu steps, ending in state %016lx\n", steps, state);
  return 0;
}
