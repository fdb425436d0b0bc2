// textbook CASE [NUMBER...]: worked examples of paging, with code and stack locked.
#include "kernel_test.h"
#include "sw/lib/faultline/roi.h"

static char** numbers;

// access_time TURNS REFERENCES: reads four clean pages in turn, each REFERENCES times a turn. A
// reference takes 100 cycles at the default timing: 98 instructions, the load and the taken branch.
static void access_time(void) {
  const long turns = atol(numbers[0]);
  const long references = atol(numbers[1]);
  CHECK(mlockall(MCL_CURRENT) == 0);
  volatile char* memory = map_pages(4, READ_WRITE, PRIVATE);
  const size_t page = PAGE;
  for (size_t i = 0; i < 4; ++i) memory[i * page] = 1;
  for (size_t i = 0; i < 4; ++i) CHECK(memory[i * page] == 1);

  faultline_roi_begin();
  for (long turn = 0; turn < turns; ++turn) {
    long left = references;
    __asm__ volatile("1: lb zero, (%1)\n .rept 95\n nop\n .endr\n addi %0, %0, -1\n bnez %0, 1b"
                     : "+&r"(left)
                     : "r"(memory + turn % 4 * page));
  }
  faultline_roi_end();
}

// Half way between two ticks of one second.
static void pass_a_tick(void) {
  const struct timespec until = {(time_t)(nanoseconds() / 1000000000 + 1), 500000000};
  CHECK(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == 0);
}

// Gives six pages their R bits over five ticks. Then it prints the page that each of six new ones
// replaces. A tick after each makes the newcomer the youngest, and keeps the order of the others.
static void aging(void) {
  static const char* const bits[] = {"101011", "110010", "110101", "100010", "011000"};
  CHECK(mlockall(MCL_CURRENT) == 0);
  char* memory = map_pages(12, READ_WRITE, PRIVATE);
  pass_a_tick();
  for (size_t tick = 0; tick < 5; ++tick, pass_a_tick()) {
    for (size_t i = 0; i < 6; ++i) {
      if (bits[tick][i] == '1') fill(memory + i * PAGE, 8, 1);
    }
  }
  bool gone[6] = {false};
  for (size_t newcomer = 6; newcomer < 12; ++newcomer, pass_a_tick()) {
    fill(memory + newcomer * PAGE, 8, 1);
    unsigned char resident[6];
    CHECK(mincore(memory, 6 * PAGE, resident) == 0);
    for (size_t i = 0; i < 6; ++i) {
      if (!resident[i] && !gone[i]) CHECK(write(1, &"012345"[i], 1) == 1);
      gone[i] = !resident[i];
    }
  }
}

int main(int argc, char** argv) {
  (void)argc;
  numbers = argv + 2;
  const struct Case cases[] = {CASE(access_time), CASE(aging)};
  return run_case(cases, sizeof cases / sizeof *cases, argv);
}
