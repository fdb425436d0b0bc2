// The only program of the example Linux system. It turns the disk into swap, fills memory with a
// pattern, checks it, prints the kernel's own swap counts, and powers off.
//
// Arguments, after "--" on the kernel's command line: [MIB [TOUCHES]]. TOUCHES random words are
// checked after the sweep, which gives the TLBs something to miss on.
#include <fcntl.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/swap.h>
#include <termios.h>
#include <unistd.h>

enum { page_size = 4096 };

static const char disk[] = "/dev/vda";

// Linux panics when its first process exits, and that is how a failure ends the run.
static void require(int ok, const char* what) {
  if (ok) return;
  perror(what);
  exit(1);
}

// The first page of a swap area, as mkswap writes it.
struct SwapHeader {
  char boot_block[1024];
  uint32_t version;
  uint32_t last_page;
  char unused[page_size - 1024 - 8 - 10];
  char magic[10];
};

static void turn_on_swap(void) {
  const int descriptor = open(disk, O_RDWR);
  uint64_t bytes = 0;
  require(descriptor >= 0 && ioctl(descriptor, BLKGETSIZE64, &bytes) == 0, disk);
  struct SwapHeader header = {.version = 1, .last_page = bytes / page_size - 1};
  memcpy(header.magic, "SWAPSPACE2", sizeof header.magic);
  require(write(descriptor, &header, sizeof header) == sizeof header, "write");
  require(fsync(descriptor) == 0 && close(descriptor) == 0, "fsync");
  require(swapon(disk, 0) == 0, "swapon");
}

static uint64_t pattern(uint64_t index) { return (index + 1) * 0x9e3779b97f4a7c15; }

static uint64_t wrong_words(uint64_t bytes, uint64_t touches) {
  volatile uint64_t* words =
      mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(words != MAP_FAILED, "mmap");
  const uint64_t count = bytes / sizeof *words;
  uint64_t wrong = 0;
  for (uint64_t i = 0; i < count; ++i) words[i] = pattern(i);
  for (uint64_t i = 0; i < count; ++i) wrong += words[i] != pattern(i);
  for (uint64_t touch = 0, state = 1; touch < touches; ++touch) {
    state = state * 6364136223846793005 + 1442695040888963407;
    const uint64_t i = (state >> 32) * count >> 32;
    wrong += words[i] != pattern(i);
  }
  require(munmap((void*)words, bytes) == 0, "munmap");
  return wrong;
}

static void print_lines(const char* path, const char* prefix) {
  FILE* file = fopen(path, "r");
  require(file != NULL, path);
  char line[256];
  while (fgets(line, sizeof line, file) != NULL) {
    if (strncmp(line, prefix, strlen(prefix)) == 0) printf("init: %s", line);
  }
  fclose(file);
}

int main(int argc, char** argv) {
  const uint64_t mebibytes = argc > 1 ? strtoull(argv[1], NULL, 0) : 64;
  const uint64_t touches = argc > 2 ? strtoull(argv[2], NULL, 0) : 0;
  puts("init: started");
  require(mount("devtmpfs", "/dev", "devtmpfs", 0, NULL) == 0, "mount /dev");
  require(mount("proc", "/proc", "proc", 0, NULL) == 0, "mount /proc");
  print_lines("/proc/cpuinfo", "mmu");
  turn_on_swap();
  // With its own pages locked, this program causes no swapping after it has printed the counts.
  require(mlockall(MCL_CURRENT) == 0, "mlockall");

  const uint64_t wrong = wrong_words(mebibytes << 20, touches);
  sync();
  sleep(1);  // Pages that were already on their way get to the disk.
  print_lines("/proc/vmstat", "pswp");
  printf("init: checked %" PRIu64 " MiB, %" PRIu64 " wrong words\n", mebibytes, wrong);
  tcdrain(STDOUT_FILENO);
  if (wrong == 0) reboot(RB_POWER_OFF);
  return 1;
}
