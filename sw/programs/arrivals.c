// arrivals [PROGRAMS [LARGEST [RESIDENT]]]: programs arrive one by one, and each maps one region of
// up to LARGEST bytes. Whenever there are RESIDENT of them, one that is picked at random checks its
// data and leaves. Pipes put the events in one order, whatever each of them costs.
#include <sys/wait.h>
#include <unistd.h>

#include "sw/programs/common/workload.h"

#define SIZE_STEP (4 * KIB)

struct Tenant {
  pid_t pid;
  int lease;  // It leaves when a byte is written here.
};

static void require(bool done, const char* what) {
  if (done) return;
  perror(what);
  exit(1);
}

static void live(uint64_t size, int settled, int lease) {
  uint64_t* words = allocate(size);
  const uint64_t step = SIZE_STEP / sizeof *words;
  for (uint64_t i = 0; i < size / sizeof *words; i += step) words[i] = size + i;
  char signal = 0;
  bool right = write(settled, &signal, 1) == 1 && read(lease, &signal, 1) == 1;
  for (uint64_t i = 0; i < size / sizeof *words; i += step) right &= words[i] == size + i;
  _exit(right ? 0 : 1);
}

static struct Tenant arrive(uint64_t size) {
  int settled[2];
  int lease[2];
  require(pipe(settled) == 0 && pipe(lease) == 0, "pipe");
  const pid_t pid = fork();
  require(pid >= 0, "fork");
  if (pid == 0) live(size, settled[1], lease[0]);
  close(settled[1]);
  close(lease[0]);
  char signal;
  require(read(settled[0], &signal, 1) == 1, "a program ended early");
  close(settled[0]);
  return (struct Tenant){pid, lease[1]};
}

static bool leave(struct Tenant tenant) {
  int status = 1;
  require(write(tenant.lease, "", 1) == 1, "write");
  close(tenant.lease);
  return waitpid(tenant.pid, &status, 0) == tenant.pid && status == 0;
}

int main(int argc, char** argv) {
  const uint64_t programs = argument(argc, argv, 1, "PROGRAMS", 200, 1);
  const uint64_t largest = argument(argc, argv, 2, "LARGEST", 256 * KIB, SIZE_STEP);
  const uint64_t resident = argument(argc, argv, 3, "RESIDENT", 14, 1);
  struct Tenant* tenants = calloc(resident < programs ? resident : programs, sizeof *tenants);
  require(tenants != NULL, "calloc");

  uint64_t random = RANDOM_SEED;
  uint64_t present = 0;
  bool right = true;
  for (uint64_t i = 0; i < programs; ++i) {
    if (present == resident) {
      struct Tenant* leaving = &tenants[random_below(&random, present)];
      right &= leave(*leaving);
      *leaving = tenants[--present];
    }
    tenants[present++] = arrive((1 + random_below(&random, largest / SIZE_STEP)) * SIZE_STEP);
  }
  while (present > 0) right &= leave(tenants[--present]);
  return verdict(right, programs, "programs");
}
