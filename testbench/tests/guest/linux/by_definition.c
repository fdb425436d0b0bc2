// by_definition CASE: what qemu-riscv64 cannot show, held to its definition. Regions of interest
// mark what the test that runs it counts.
#include <elf.h>
#include <pthread.h>
#include <sched.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <sys/times.h>

#include "kernel_test.h"
#include "sw/lib/faultline/roi.h"

#define HUGE ((size_t)2 << 20)

static char** arguments;

static bool resident(const void* page) {
  unsigned char vector;
  CHECK(mincore((void*)page, PAGE, &vector) == 0);
  return vector != 0;
}

static void page_out(void* memory, size_t pages) {
  CHECK(madvise(memory, pages * PAGE, MADV_PAGEOUT) == 0 && !resident(memory));
}

// Locks all that there is, so that only what is mapped later can fault.
static void settle(void) { CHECK(mlockall(MCL_CURRENT) == 0); }

static void nothing(void) {}

static void start_up(void) {
  extern const Elf64_Ehdr __ehdr_start;
  CHECK(getauxval(AT_PHDR) == (uintptr_t)&__ehdr_start + __ehdr_start.e_phoff);
  CHECK(getauxval(AT_PHNUM) == __ehdr_start.e_phnum);
  CHECK(getauxval(AT_PAGESZ) == strtoul(arguments[2], NULL, 10));
  dprintf(1, "%016lx\n", *(const uint64_t*)getauxval(AT_RANDOM));
}

static void heap(void) {
  char* start = (char*)syscall(SYS_brk, 0);
  CHECK(syscall(SYS_brk, (uintptr_t)1 << 60) == (long)start);
  CHECK(syscall(SYS_brk, 4096) == (long)start);
  CHECK(syscall(SYS_brk, start + 5 * PAGE) == (long)(start + 5 * PAGE));
  fill(start, 5 * PAGE, 1);
  CHECK(syscall(SYS_brk, start + 64) == (long)(start + 64));
  CHECK(syscall(SYS_brk, start + 5 * PAGE) == (long)(start + 5 * PAGE));
  CHECK(holds(start, 64, 1) && holds(start + 64, 5 * PAGE - 64, 0));
  map_pages(1000, READ_WRITE, PRIVATE);
  CHECK(syscall(SYS_brk, start + (1 << 30)) == (long)(start + (1 << 30)));
  start[(1 << 30) - 1] = 1;
}

static void unknown_calls(void) {
  enum { RISCV_HWPROBE = 258 };
  for (int i = 0; i < 2; ++i) {
    FAILS(syscall(SYS_rseq, 0, 0, 0, 0), ENOSYS);
    FAILS(syscall(RISCV_HWPROBE, 0, 0, 0, 0, 0), ENOSYS);
  }
}

__attribute__((noinline)) static void deep_stack(void) {
  volatile char frame[1 << 20];
  for (size_t i = sizeof frame; i > 0; i -= 4096) frame[i - 1] = 1;
}

static void limit(int resource, rlim_t soft, rlim_t hard) {
  CHECK(setrlimit(resource, &(struct rlimit){soft, hard}) == 0);
}

// The program itself, with its stack, takes under 2 MiB.
static void memory_limits(void) {
  enum { MIB = 1 << 20 };
  CHECK(wait_for(IN_CHILD(limit(RLIMIT_STACK, 2 * MIB, RLIM_INFINITY); deep_stack())) == 0);
  CHECK(wait_for(IN_CHILD(limit(RLIMIT_STACK, MIB / 2, MIB); deep_stack())) == -SIGSEGV);
  CHECK(wait_for(IN_CHILD({
          limit(RLIMIT_STACK, MIB / 2, MIB);
          execl("/proc/self/exe", "again", "deep_stack", NULL);
        })) == -SIGSEGV);

  limit(RLIMIT_AS, 16 * MIB, RLIM_INFINITY);
  char* memory = map_pages(12 * MIB / PAGE, PROT_NONE, PRIVATE);
  FAILS(mmap(NULL, 4 * MIB, PROT_NONE, PRIVATE, -1, 0), ENOMEM);
  FAILS(mremap(memory, 12 * MIB, 16 * MIB, MREMAP_MAYMOVE), ENOMEM);
  FAILS(sbrk(4 * MIB), ENOMEM);
  CHECK(mmap(memory, 12 * MIB, PROT_READ, PRIVATE | MAP_FIXED, -1, 0) == memory);
  limit(RLIMIT_AS, RLIM_INFINITY, RLIM_INFINITY);

  limit(RLIMIT_DATA, 8 * MIB, 8 * MIB);
  FAILS(mprotect(memory, 12 * MIB, READ_WRITE), ENOMEM);
  CHECK(mprotect(memory, 4 * MIB, READ_WRITE) == 0 && mprotect(memory, 6 * MIB, READ_WRITE) == 0);
  CHECK(malloc(4 * MIB) == NULL);
  map_pages(12 * MIB / PAGE, READ_WRITE, SHARED);
}

static void count_second(int signal) {
  CHECK(signal == SIGXCPU);
  dprintf(1, "%ld ", clock() / (CLOCKS_PER_SEC / 10));
}

// Prints the tenths of a second at which its child is warned, and then killed. Sleep is free.
static void cpu_limit(void) {
  limit(RLIMIT_CPU, 1, 3);
  signal(SIGXCPU, count_second);
  CHECK(wait_for(IN_CHILD(sleep(5); for (;;) continue)) == -SIGKILL);
  struct tms spent;
  times(&spent);
  dprintf(1, "%ld ", (spent.tms_cutime + spent.tms_cstime) / 10);
}

static void executed(void) {
  CHECK(strcmp(arguments[2], "two words") == 0 && strcmp(getenv("KEY"), "value") == 0);
  CHECK(fcntl(10, F_GETFD) == 0 && fcntl(11, F_GETFD) == -1);
  CHECK(signal(SIGUSR1, SIG_DFL) == SIG_DFL && signal(SIGUSR2, SIG_DFL) == SIG_IGN);
  _exit(33);
}

static void* sleep_for_ever(void* unused) {
  (void)unused;
  pause();
  return NULL;
}

static void exec(void) {
  char* words[] = {"other", "executed", "two words", NULL};
  char* variables[] = {"KEY=value", NULL};
  CHECK(dup2(1, 10) == 10 && dup3(1, 11, O_CLOEXEC) == 11);
  signal(SIGUSR1, _exit);
  signal(SIGUSR2, SIG_IGN);
  CHECK(wait_for(IN_CHILD({
          pthread_t other;
          pthread_create(&other, NULL, sleep_for_ever, NULL);
          execve("/proc/self/exe", words, variables);
        })) == 33);
  pid_t spawned;
  CHECK(posix_spawn(&spawned, "/bin/by_definition", NULL, NULL, words, variables) == 0);
  CHECK(wait_for(spawned) == 33);
  CHECK(posix_spawn(&spawned, "/absent", NULL, NULL, words, variables) == ENOENT);
  FAILS(execve("/tmp", words, variables), EACCES);
  FAILS(syscall(SYS_execve, "/proc/self/exe", 8, variables), EFAULT);
  const int text = open("/tmp/text", O_WRONLY | O_CREAT, 0755);
  CHECK(write(text, "\177ELF, cut off", 13) == 13);
  FAILS(execve("/tmp/text", words, variables), ENOEXEC);
}

// Its second segment has no bytes in the file, and is where its exit code comes from.
static void segment_without_bytes(void) {
  const struct {
    Elf64_Ehdr header;
    Elf64_Phdr segments[2];
    uint32_t code[5];
  } image = {{ELFMAG "\2\1\1", ET_EXEC, EM_RISCV, 1, 0x100b0, 64, 0, 0, 64, 56, 2, 0, 0, 0},
             {{PT_LOAD, PF_R | PF_X, 0, 0x10000, 0, 0xc4, 0xc4, 4096},
              {PT_LOAD, PF_R | PF_W, 0, 0x11000, 0, 0, 64, 4096}},
             // lui a0, 0x11; lw a0, 0(a0); addi a0, a0, 9; li a7, SYS_exit; ecall
             {0x11537, 0x52503, 0x950513, 0x5d00893, 0x73}};
  CHECK(write(open("/tmp/tiny", O_WRONLY | O_CREAT, 0755), &image, sizeof image) == sizeof image);
  CHECK(wait_for(IN_CHILD(execl("/tmp/tiny", "tiny", NULL))) == 9);
}

static void priorities(void) {
  volatile int* order = (int*)map_pages(1, READ_WRITE, SHARED);
  settle();
  for (int nice = 9; nice > 0; nice -= 4) {
    CHECK(setpriority(PRIO_PROCESS, IN_CHILD(*order = *order * 10 + nice), nice) == 0);
  }
  for (const uint64_t end = nanoseconds() + 25000000; nanoseconds() < end;) sched_yield();
  CHECK(*order == 0);
  while (wait(NULL) > 0) continue;
  CHECK(*order == 159);
}

static void spin(void) {
  settle();
  faultline_roi_begin();
  const uint64_t end = nanoseconds() + 4000000;
  const pid_t child = fork();
  while (nanoseconds() < end) continue;
  if (child == 0) _exit(0);
  faultline_roi_end();
  CHECK(wait_for(child) == 0);
}

static void fault_counts(void) {
  settle();
  char* memory = map_pages(10, READ_WRITE, PRIVATE);
  const struct rusage before = usage();
  faultline_roi_begin();
  fill(memory, 10 * PAGE, 1);
  page_out(memory, 4);
  CHECK(holds(memory, 10 * PAGE, 1));
  page_out(memory, 4);
  faultline_roi_end();
  CHECK(usage().ru_minflt - before.ru_minflt == 10 && usage().ru_majflt - before.ru_majflt == 4);
}

static void last_holder(void) {
  char* memory = map_pages(50, READ_WRITE, PRIVATE);
  fill(memory, 50 * PAGE, 1);
  CHECK(wait_for(IN_CHILD()) == 0);
  faultline_roi_begin();
  fill(memory, 50 * PAGE, 2);
  faultline_roi_end();
}

static void shared_slots(void) {
  char* memory = map_pages(50, READ_WRITE, PRIVATE);
  fill(memory, 50 * PAGE, 1);
  page_out(memory, 50);
  for (int i = 0; i < 3; ++i) {
    CHECK(wait_for(IN_CHILD(CHECK(holds(memory, 50 * PAGE, 1)); page_out(memory, 50))) == 0);
  }
  CHECK(holds(memory, 50 * PAGE, 1));
}

// Only the child's entry has M, and only the parent asks for the eviction.
static void reverse_map(void) {
  volatile char* page = map_pages(1, READ_WRITE, SHARED);
  int written[2];
  int changed[2];
  char byte = *page;
  CHECK(pipe(written) == 0 && pipe(changed) == 0);
  const pid_t child = IN_CHILD({
    *page = 1;
    CHECK(write(written[1], "", 1) == 1 && read(changed[0], &byte, 1) == 1 && *page == 2);
  });
  CHECK(read(written[0], &byte, 1) == 1);
  page_out((void*)page, 1);
  CHECK(*page == 1);
  *page = 2;
  CHECK(write(changed[1], "", 1) == 1 && wait_for(child) == 0);
}

static void hang(int signal) { sleep_for_ever(&signal); }

static void* read_page(void* page) {
  signal(SIGSEGV, hang);
  return *(volatile char*)page == 0 ? page : NULL;
}

static void leave_during_transfer(void) {
  for (int round = 0; round < 4; ++round) {
    char* memory = map_pages(2, READ_WRITE, PRIVATE);
    fill(memory, 2 * PAGE, 1);
    page_out(memory, 1);
    const pid_t child = IN_CHILD({
      pthread_t reader;
      pthread_create(&reader, NULL, read_page, memory);
      while (!resident(memory)) sched_yield();
      if (round % 2 == 0) munmap(memory, PAGE);
      char* next = map_pages(4, READ_WRITE, PRIVATE);
      fill(next, 4 * PAGE, 2);
      if (round < 2) usleep(20000);
      CHECK(holds(next, 4 * PAGE, 2));
    });
    if (round != 1) munmap(memory, 2 * PAGE);
    CHECK(wait_for(child) == 0 && (round != 1 || holds(memory, 2 * PAGE, 1)));
  }
}

static void no_leftovers(void) {
  for (int round = 0; round < 2; ++round) {
    CHECK(wait_for(IN_CHILD({
            char* memory = map_pages(64, READ_WRITE, round == 0 ? PRIVATE : SHARED);
            const int file = memfd_create("", 0);
            CHECK(holds(memory, 64 * PAGE, 0) && holds(memory, 64 * PAGE, 0));
            CHECK(pwrite(file, "", 1, 64 * PAGE) == 1 && fsync(file) == 0);
            CHECK(read(file, memory, 64 * PAGE) > 0 && holds(memory, 64 * PAGE, 0));
            fill(memory, 64 * PAGE, 77);
            CHECK(pwrite(file, memory, 64 * PAGE, 0) > 0 && fsync(file) == 0);
          })) == 0);
  }
}

static void page_cache(void) {
  const int file = open("input", O_RDONLY);
  settle();
  char* buffer = map_pages(16, READ_WRITE, PRIVATE);
  faultline_roi_begin();
  CHECK(read(file, buffer, 16 * PAGE) == (ssize_t)(16 * PAGE));
  CHECK(pread(file, buffer, 16 * PAGE, 0) == (ssize_t)(16 * PAGE));
  CHECK(memcmp(mmap(NULL, 16 * PAGE, PROT_READ, MAP_PRIVATE, file, 0), buffer, 16 * PAGE) == 0);
  faultline_roi_end();
}

static void populate_to_read(void) {
  const int file = open("/proc/self/exe", O_RDONLY);
  char* memory = mmap(NULL, 8 * PAGE, READ_WRITE, MAP_PRIVATE, file, 0);
  CHECK(madvise(memory, 8 * PAGE, MADV_POPULATE_READ) == 0 && resident(memory + 7 * PAGE));
  CHECK(madvise(memory, 3 * PAGE, MADV_POPULATE_WRITE) == 0);
  page_out(memory, 8);
}

// The region of interest has 2 + 3 dirty pages to write, and then 1.
static void synchronise(void) {
  char* buffer = map_pages(3, READ_WRITE, PRIVATE);
  const int first = open("first", O_WRONLY | O_CREAT, 0644);
  const int second = open("/tmp/second", O_WRONLY | O_CREAT, 0644);
  CHECK(write(first, buffer, 2 * PAGE) > 0 && write(second, buffer, 3 * PAGE) > 0);
  faultline_roi_begin();
  sync();
  CHECK(pwrite(second, buffer, 1, 0) == 1 && syncfs(first) == 0 && syncfs(first) == 0);
  faultline_roi_end();
}

static void permanent_names(void) {
  FAILS(unlink("/dev/null"), EACCES);
  FAILS(rename("/dev", "/other"), EACCES);
  FAILS(rename("/proc/self/maps", "/other"), EACCES);
  CHECK(mkdir("/dev/shm/a", 0755) == 0 && rename("/dev/shm/a", "/dev/shm/b") == 0);
}

static void direct_io(void) {
  const int file = open("direct", O_RDWR | O_CREAT | O_DIRECT, 0644);
  char* buffer = map_pages(41, READ_WRITE, PRIVATE);
  fill(buffer, 40 * PAGE, 1);
  CHECK(write(file, buffer, 40 * PAGE) == (ssize_t)(40 * PAGE));
  memset(buffer, 0, 40 * PAGE);
  CHECK(pread(file, buffer + 512, 40 * PAGE, 0) == (ssize_t)(40 * PAGE));
  CHECK(holds(buffer + 512, 40 * PAGE, 1));
  FAILS(pread(file, buffer + 1, 512, 0), EINVAL);
  FAILS(pread(file, map_pages(1, PROT_READ, PRIVATE), 512, 0), EFAULT);

  char* mapped = mmap(NULL, 40 * PAGE, READ_WRITE, MAP_SHARED, file, 0);
  CHECK(!resident(mapped) && holds(mapped, 40 * PAGE, 1));
  fill(mapped + 39 * PAGE, 512, 2);
  CHECK(pread(file, buffer, 512, 39 * PAGE) == 512 && holds(buffer, 512, 2));
  fill(buffer, PAGE, 3);
  CHECK(pwrite(file, buffer, PAGE, 39 * PAGE) == (ssize_t)PAGE);
  CHECK(holds(mapped + 39 * PAGE, PAGE, 3));
  unlink("direct");
}

static void put(const char* path, const char* text) {
  CHECK(dprintf(open(path, O_WRONLY | O_CREAT | O_APPEND, 0644), "%s", text) > 0);
}

static void outputs(void) {
  FAILS(open("/etc/passwd", O_RDONLY), ENOENT);
  CHECK(mkdir("results", 0755) == 0);
  put("results/a.txt", "first");
  put("../../escaped", "inside");
  put("input", " and more");
  put("gone", "x");
  CHECK(unlink("gone") == 0);
  const int file = open("sparse", O_RDWR | O_CREAT, 0644);
  CHECK(ftruncate(file, 300000) == 0);
  ((char*)mmap(NULL, 300000, READ_WRITE, MAP_SHARED, file, 0))[200000] = 'x';
  FAILS(ftruncate(file, 2 << 20), ENOSPC);
}

// The page is in the TLB, with M set, when its write-back clears M.
static void dirty_again(void) {
  const int file = memfd_create("", 0);
  CHECK(ftruncate(file, PAGE) == 0);
  volatile char* page = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0);
  *page = 1;
  CHECK(fsync(file) == 0 && fsync(file) == 0);
  *page = 2;
  page_out((void*)page, 1);
  CHECK(*page == 2);
}

static void code_from_swap(void) {
  settle();
  char* code = map_pages(1, READ_WRITE | PROT_EXEC, PRIVATE);
  volatile char* data = map_pages(1, READ_WRITE, PRIVATE);
  memcpy(code, (uint32_t[]){0x700513, 0x8067}, 8);  // li a0, 7; ret
  *data = 7;
  faultline_roi_begin();
  for (int round = 0; round < 3; ++round) {
    page_out(code, 1);
    page_out((void*)data, 1);
    CHECK(((int (*)(void))code)() == *data);
  }
  faultline_roi_end();
}

static void huge_pages(void) {
  settle();
  char* memory = map_pages(2 * HUGE / PAGE, READ_WRITE, PRIVATE);
  CHECK(madvise(memory, HUGE, MADV_HUGEPAGE) == 0);
  faultline_roi_begin();
  for (size_t i = 0; i < 2 * HUGE; i += PAGE) fill(memory + i, 64, i + 1);
  faultline_roi_end();
  if (arguments[2] != NULL) {
    char* more = map_pages(300, READ_WRITE, PRIVATE);
    for (size_t i = 0; i < 300; ++i) more[i * PAGE] = 1;
    CHECK(wait_for(IN_CHILD(memory[HUGE + PAGE] = 0)) == 0);
  }
  for (size_t i = 0; i < 2 * HUGE; i += PAGE) CHECK(holds(memory + i, 64, i + 1));
}

// Run with a pool of direct segments.
static void segments(void) {
  const size_t size = 1 << 20;
  char* memory = map_pages(size / PAGE, READ_WRITE, PRIVATE);
  fill(memory, 8 * PAGE, 1);
  CHECK(read(open("/dev/zero", O_RDONLY), memory + 7 * PAGE, PAGE) == (ssize_t)PAGE);
  CHECK(wait_for(IN_CHILD(CHECK(holds(memory, 7 * PAGE, 1)); fill(memory, PAGE, 2))) == 0);
  CHECK(madvise(memory + 6 * PAGE, PAGE, MADV_DONTNEED) == 0);
  memory = mremap(memory, size, 64 * size, MREMAP_MAYMOVE);
  CHECK(holds(memory, 6 * PAGE, 1) && holds(memory + 6 * PAGE, 3 * PAGE, 0));
}

static void interleaved(void) {
  settle();
  char* regions[] = {map_pages(8192, READ_WRITE, PRIVATE), map_pages(8192, READ_WRITE, PRIVATE)};
  for (size_t i = 0; i < 64; ++i) fill(regions[i % 2] + i / 2 * 256 * PAGE, 64, i + 1);
  faultline_roi_begin();
  for (size_t i = 0; i < 64; ++i) CHECK(holds(regions[i % 2] + i / 2 * 256 * PAGE, 64, i + 1));
  faultline_roi_end();
}

static void swapped_tables(void) {
  settle();
  char* memory = map_pages(1024, READ_WRITE, PRIVATE);
  for (size_t i = 0; i < 1024; i += 4) fill(memory + i * PAGE, 64, i + 1);
  CHECK(munmap(memory + 70 * PAGE, 10 * PAGE) == 0);
  CHECK(madvise(memory + 130 * PAGE, 10 * PAGE, MADV_DONTNEED) == 0);
  const char* moved = mremap(memory + 256 * PAGE, 100 * PAGE, 200 * PAGE, MREMAP_MAYMOVE);
  for (int round = 0; round < 2; ++round) {
    for (size_t i = 0; i < 1024; i += 4) {
      const char* page = i >= 256 && i < 356 ? moved + (i - 256) * PAGE : memory + i * PAGE;
      CHECK((i >= 70 && i < 80) || holds(page, 64, i >= 130 && i < 140 ? 0 : i + 1));
    }
    if (round == 0) CHECK(wait_for(IN_CHILD(_exit(holds(memory, 64, 1)))) == 1);
  }
}

int main(int argc, char** argv) {
  (void)argc;
  arguments = argv;
  const struct Case cases[] = {
      CASE(nothing),        CASE(start_up),       CASE(heap),         CASE(unknown_calls),
      CASE(deep_stack),     CASE(executed),       CASE(exec),         CASE(segment_without_bytes),
      CASE(priorities),     CASE(spin),           CASE(fault_counts), CASE(last_holder),
      CASE(shared_slots),   CASE(reverse_map),    CASE(no_leftovers), CASE(leave_during_transfer),
      CASE(page_cache),     CASE(direct_io),      CASE(outputs),      CASE(huge_pages),
      CASE(segments),       CASE(interleaved),    CASE(dirty_again),  CASE(code_from_swap),
      CASE(swapped_tables), CASE(memory_limits),  CASE(cpu_limit),    CASE(populate_to_read),
      CASE(synchronise),    CASE(permanent_names)};
  return run_case(cases, sizeof cases / sizeof *cases, argv);
}
