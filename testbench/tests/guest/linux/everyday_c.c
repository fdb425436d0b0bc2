// An ordinary C program: the heap, floating point, stdio, arguments, environment and input.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BODIES = 20000, ROUNDS = 3 };

struct Body {
  struct Body* next;
  double position;
  double speed;
  char name[16];
};

static int by_value(const void* left, const void* right) {
  const double difference = *(const double*)left - *(const double*)right;
  return (difference > 0) - (difference < 0);
}

static double recurse(int depth) {
  volatile double frame[64];
  frame[depth % 64] = sqrt(depth);
  return depth == 0 ? 0 : recurse(depth - 1) + frame[depth % 64];
}

int main(int argc, char** argv) {
  for (int i = 1; i < argc; ++i) printf("argument %d: %s\n", i, argv[i]);
  const char* colour = getenv("COLOUR");
  printf("COLOUR: %s\n", colour != NULL ? colour : "none");
  double sum = 0;
  for (char line[80]; fgets(line, sizeof line, stdin) != NULL;) sum += strtod(line, NULL);
  printf("input adds up to %g\n", sum);

  struct Body* bodies = NULL;
  for (int i = 0; i < BODIES; ++i) {
    struct Body* body = malloc(sizeof *body);
    *body = (struct Body){bodies, sin(i), 1.0F / (float)(i + 1), ""};
    if (i % 1000 == 0) snprintf(body->name, sizeof body->name, "%.3e", body->position);
    bodies = body;
  }
  double* samples = NULL;
  size_t count = 0;
  for (int round = 0; round < ROUNDS; ++round) {
    samples = realloc(samples, (round + 1) * BODIES * sizeof *samples);
    for (struct Body* body = bodies; body != NULL; body = body->next) {
      body->speed -= body->position / 7;
      samples[count++] = body->position += body->speed;
    }
  }
  for (size_t i = 0; i < 1000; ++i) samples[i] = samples[i * (count / 1000)];
  qsort(samples, 1000, sizeof *samples, by_value);
  printf("median %.17g, range %a to %a\n", samples[500], samples[0], samples[999]);
  while (bodies != NULL) {
    struct Body* body = bodies;
    if (body->name[0] != '\0') printf("%s moved to %12.9f\n", body->name, body->position);
    bodies = body->next;
    free(body);
  }
  free(samples);
  printf("a deep stack gives %.15g\n", recurse(1000));
  fputs("done\n", stderr);
  return argc > 1 && strcmp(argv[1], "fail") == 0 ? 42 : 0;
}
