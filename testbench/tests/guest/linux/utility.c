// Small errands for tests of the faultline command. The first argument names one.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

static int echo(char** words) {
  for (; *words != NULL; ++words) printf("[%s]\n", *words);
  for (char** variable = environ; *variable != NULL; ++variable) printf("{%s}\n", *variable);
  fputs("to standard error\n", stderr);
  return 0;
}

// "-" is standard input.
static int show(char** paths) {
  for (; *paths != NULL; ++paths) {
    FILE* file = strcmp(*paths, "-") == 0 ? stdin : fopen(*paths, "r");
    if (file == NULL) printf("no %s\n", *paths);
    for (int byte; file != NULL && (byte = getc(file)) != EOF;) putchar(byte);
  }
  return 0;
}

static int create(char** paths) {
  for (; *paths != NULL; ++paths) {
    FILE* file = fopen(*paths, "w");
    if (file == NULL) continue;
    fputs("from the guest", file);
    fclose(file);
  }
  return 0;
}

static int chance(void) {
  unsigned long bits = 0;
  struct timespec now;
  if (getrandom(&bits, sizeof bits, 0) < 0 || clock_gettime(CLOCK_REALTIME, &now) != 0) return 1;
  printf("%lx at %ld.%09ld\n", bits, now.tv_sec, now.tv_nsec);
  return 0;
}

// Counts to `limit` after saying that it has started; a negative limit is none.
static int spin(long limit) {
  puts("started");
  fflush(stdout);
  for (volatile long count = 0; count != limit; ++count) continue;
  return 0;
}

int main(int argc, char** argv) {
  const char* errand = argc > 1 ? argv[1] : "";
  const long number = argc > 2 ? atol(argv[2]) : 0;
  if (strcmp(errand, "echo") == 0) return echo(argv + 2);
  if (strcmp(errand, "show") == 0) return show(argv + 2);
  if (strcmp(errand, "create") == 0) return create(argv + 2);
  if (strcmp(errand, "chance") == 0) return chance();
  if (strcmp(errand, "spin") == 0) return spin(number);
  while (strcmp(errand, "yes") == 0) puts("y");
  return (int)number;
}
