// For the debugger's tests: a function and a variable, each on a page that nothing else loads.
#include <stdio.h>
#include <string.h>

struct {
  _Alignas(4096) volatile long value;
} watched;

__attribute__((noinline, aligned(4096), section("far_away"))) long far_function(long n) {
  watched.value = n;
  return watched.value * 2;
}

volatile long argument = 21;
volatile int spinning;

int main(int argc, char** argv) {
  if (argc > 1 && strcmp(argv[1], "spin") == 0) {
    spinning = 1;
    puts("spinning");
    fflush(stdout);
    while (spinning) continue;
  }
  printf("%ld\n", far_function(argument));
  return 0;
}
