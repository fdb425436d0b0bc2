// hardships CASE [NUMBER]: programs that run out of something, meet a failing disk, or misbehave.
#include <sys/stat.h>
#include <sys/time.h>

#include "kernel_test.h"
#include "sw/programs/common/random.h"

static uint64_t number;

// Lives through another program's hardship, paging all the while.
static void bystander(void) {
  char* memory = map_pages(12, READ_WRITE, PRIVATE);
  for (uint64_t round = 1; round <= 8; ++round) {
    fill(memory, 12 * PAGE, round);
    usleep(200000);
    CHECK(holds(memory, 12 * PAGE, round));
  }
}

// Two large bystanders: one needs no swap at all, and one has pages that stay in its page map.
static void file_reader(void) {
  const int file = memfd_create("", 0);
  CHECK(ftruncate(file, 400 * PAGE) == 0);
  const volatile char* memory = mmap(NULL, 400 * PAGE, PROT_READ, MAP_PRIVATE, file, 0);
  for (size_t page = 0; page < 400; ++page) CHECK(memory[page * PAGE] == 0);
  sleep(2);
}

static void sharer(void) {
  char* memory = map_pages(400, READ_WRITE, SHARED);
  for (size_t page = 0; page < 400; ++page) memory[page * PAGE] = 1;
  sleep(2);
}

static void wild_store(void) { *(volatile int*)(0x1230 + number) = 1; }

static void deadlock(void) {
  int ends[2];
  CHECK(pipe(ends) == 0 && read(ends[0], ends, 1) == 0);
}

static void fill_swap(void) {
  for (;;) *map_pages(1, READ_WRITE, PRIVATE) = 1;
}

static void fill_swap_later(void) {
  sleep(1);
  fill_swap();
}

static void greedy_child(void) { CHECK(wait_for(IN_CHILD(fill_swap())) == -SIGKILL); }

static void greedy_parent(void) {
  CHECK(IN_CHILD(pause()) > 0);
  fill_swap();
}

// Each page needs tables of its own.
static void fill_tables(void) {
  const size_t stride = 2 << 20;
  volatile char* memory = map_pages(((size_t)128 << 30) / PAGE, PROT_READ, PRIVATE);
  for (size_t i = 0;; i += stride) CHECK(memory[i] == 0);
}

static void lock_everything(void) {
  char* memory = map_pages(1 << 20, READ_WRITE, PRIVATE);
  FAILS(mlock(memory, PAGE << 20), ENOMEM);
  while (mlock(memory, 16 * PAGE) == 0) memory += 16 * PAGE;
  CHECK(errno == ENOMEM && mlockall(MCL_FUTURE) == 0);
  FAILS(mmap(NULL, 16 * PAGE, READ_WRITE, PRIVATE, -1, 0), EAGAIN);
  usleep(500000);
}

// Every process forks until it cannot, and stays until the first has been refused too.
static void fork_bomb(void) {
  const pid_t first = getpid();
  while (fork() >= 0) continue;
  CHECK(errno == EAGAIN || errno == ENOMEM);
  if (getpid() != first) pause();
  usleep(500000);
  signal(SIGTERM, SIG_IGN);
  kill(0, SIGTERM);
}

static void fill_folders(void) {
  char name[200];
  int made = 0;
  do {
    snprintf(name, sizeof name, "%0190d", made++);
  } while (mkdir(name, 0755) == 0 && (made % 8 != 0 || chdir(name) == 0));
  CHECK(errno == ENOSPC && made > 1000);
}

static void threads_limit(void) {
  uint64_t children = 0;
  while (IN_CHILD() > 0) ++children;
  CHECK(errno == EAGAIN && children + 1 == number);
}

static void rewrite_pages(void) {
  CHECK(mlockall(MCL_CURRENT) == 0);
  char* memory = map_pages(40, READ_WRITE, PRIVATE);
  for (uint64_t round = 1; round <= 3; ++round) {
    fill(memory, 40 * PAGE, round);
    CHECK(holds(memory, 40 * PAGE, round));
  }
}

// The second page of "input" is on a bad sector.
static void unreadable(void) {
  const int file = open("input", O_RDONLY);
  const volatile char* mapped = mmap(NULL, 3 * PAGE, PROT_READ, MAP_SHARED, file, 0);
  char byte;
  CHECK(wait_for(IN_CHILD(_exit(mapped[PAGE]))) == -SIGBUS);
  CHECK(wait_for(IN_CHILD(signal(SIGBUS, _exit); byte = mapped[PAGE])) == SIGBUS);
  FAILS(pread(file, &byte, 1, PAGE), EIO);
  CHECK(mapped[0] == 'i' && mapped[2 * PAGE] == 'i');
}

static uint64_t state;
static char* playground;
static volatile uint64_t* calls_made;  // Shared with the children, and far from their playground.

static void ignore(int signal) { (void)signal; }

static long random_argument(void) {
  static const char* const paths[] = {"a", "a/b", "/tmp", "..", "/dev/zero", "/proc/self/maps", ""};
  const uint64_t bits = random_next(&state);
  const uint64_t rest = bits >> 8;
  switch (bits % 12) {
    case 0: return 0;
    case 1:
    case 2: return (long)(rest % 8);
    case 3: return (long)(rest % 70);
    case 4: return AT_FDCWD;
    case 5: return (long)paths[rest % 7];
    case 6: return (long)(playground + rest % (16 * PAGE));
    case 7:
    case 8: return (long)(playground + rest % 16 * PAGE);
    case 9: return (long)(rest % 6 * PAGE);
    case 10: return (long)((UINT64_C(1) << rest % 64) - (rest >> 6) % 3);
    default: return (long)random_next(&state);
  }
}

static void make_random_calls(void) {
  static const int usual[] = {
      SYS_mmap,   SYS_munmap,   SYS_mprotect, SYS_mremap,    SYS_madvise, SYS_mlock, SYS_msync,
      SYS_openat, SYS_read,     SYS_write,    SYS_ftruncate, SYS_pipe2,   SYS_lseek, SYS_mkdirat,
      SYS_brk,    SYS_unlinkat, SYS_mincore,  SYS_renameat2, SYS_futex,   SYS_dup3,  SYS_pwrite64};
  playground = map_pages(16, READ_WRITE, PRIVATE);
  for (size_t i = 0; i < 16 * PAGE / 8; i += 1 + i % 61) ((long*)playground)[i] = random_argument();
  const int file = memfd_create("", 0);
  CHECK(ftruncate(file, 6 * PAGE) == 0);
  mmap(playground + 4 * PAGE, 8 * PAGE, READ_WRITE, MAP_SHARED | MAP_FIXED, file, 0);
  // The alarm ends the calls that block.
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
  for (int i = 0; i < 400; ++i) {
    ++*calls_made;
    const uint64_t kind = random_below(&state, 16);
    long call = (long)random_below(&state, 300);
    if (kind < 7) call = usual[random_below(&state, sizeof usual / sizeof *usual)];
    if (kind == 7) call = 0x464c10 + (long)random_below(&state, 6);
    long a[6];
    for (int j = 0; j < 6; ++j) a[j] = random_argument();
    // It may not signal or limit its parent, or leave its group, so that it can be ended.
    if (call == SYS_kill || call == SYS_tkill || call == SYS_tgkill || call == SYS_prlimit64) {
      a[0] = getpid();
    }
    if (call != SYS_setpgid && call != SYS_setsid && call != SYS_setpriority) {
      syscall(call, a[0], a[1], a[2], a[3], a[4], a[5]);
    }
  }
}

// Whatever becomes of the children, the parent's memory stays as it was.
static void random_calls(void) {
  char* memory = map_pages(4, READ_WRITE, PRIVATE);
  fill(memory, 4 * PAGE, 1);
  calls_made = (uint64_t*)map_pages(1, READ_WRITE, SHARED);
  map_pages(64, PROT_NONE, PRIVATE);
  for (uint64_t child = 0; *calls_made < 2000; ++child) {
    state = (number * 1000 + child) * 2 * RANDOM_SEED + 1;
    const uint64_t before = *calls_made;
    const pid_t pid = IN_CHILD({
      setpgid(0, 0);
      const int null = open("/dev/null", O_RDWR);
      dup2(null, 1);
      dup2(null, 2);
      make_random_calls();
    });
    while (*calls_made == before) usleep(1000);
    // A child is ended once it has made no call for 10 ms.
    for (uint64_t seen = -1; seen != *calls_made; usleep(10000)) seen = *calls_made;
    kill(-pid, SIGKILL);
    wait_for(pid);
  }
  CHECK(holds(memory, 4 * PAGE, 1));
}

// Executes the start of this very program, with words of its headers changed at random.
static void damaged_programs(void) {
  enum { HEADER_WORDS = 8 + 7 * 7 };
  static uint64_t image[2048];
  const int original = open("/proc/self/exe", O_RDONLY);
  const int copy = open("damaged", O_WRONLY | O_CREAT, 0755);
  state = number * 2 * RANDOM_SEED + 1;
  int loaded = 0;
  for (int i = 0; i < 60; ++i) {
    CHECK(pread(original, image, sizeof image, 0) == sizeof image);
    for (int changes = 0; changes < 3; ++changes) {
      uint64_t* word = &image[2 + random_below(&state, HEADER_WORDS - 2)];
      *word = i % 2 == 0 ? (uint64_t)random_argument() : *word ^ 1UL << random_below(&state, 40);
    }
    CHECK(ftruncate(copy, lseek(original, 0, SEEK_END)) == 0);
    CHECK(pwrite(copy, image, sizeof image, 0) == sizeof image);
    loaded += wait_for(IN_CHILD(alarm(1); execl("damaged", "damaged", NULL); _exit(77))) != 77;
  }
  CHECK(loaded > 0 && loaded < 60 && unlink("damaged") == 0);
}

// One load from a page and the superpage after it, which both fall in the last set of a TLB.
static void straddle(void) {
  const size_t superpage = 2 << 20;
  char* edge = (char*)(511 * superpage);
  CHECK(mmap(edge - PAGE, PAGE + superpage, READ_WRITE, PRIVATE | MAP_FIXED, -1, 0) != MAP_FAILED);
  edge[-4] = 1;
  edge[0] = 2;
  uint64_t value = 0;
  __asm__ volatile("ld %0, -4(%1)" : "=r"(value) : "r"(edge) : "memory");
  CHECK(value == 0x200000001);
}

int main(int argc, char** argv) {
  number = argc > 2 ? strtoull(argv[2], NULL, 10) : 0;
  const struct Case cases[] = {
      CASE(bystander),        CASE(wild_store),      CASE(deadlock),      CASE(fill_swap),
      CASE(fill_tables),      CASE(lock_everything), CASE(fork_bomb),     CASE(threads_limit),
      CASE(rewrite_pages),    CASE(fill_folders),    CASE(unreadable),    CASE(random_calls),
      CASE(damaged_programs), CASE(greedy_child),    CASE(greedy_parent), CASE(file_reader),
      CASE(sharer),           CASE(fill_swap_later), CASE(straddle)};
  return run_case(cases, sizeof cases / sizeof *cases, argv);
}
