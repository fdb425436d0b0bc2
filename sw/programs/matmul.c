// matmul [SIZE [BLOCK]]: C = A B for the largest square matrices of doubles that fit in SIZE
// together. BLOCK is the side of a tile; 0 is the naive loop, which walks down B's columns.
#include <math.h>

#include "sw/programs/common/workload.h"

struct Matrices {
  uint64_t n;
  double* a;
  double* b;
  double* c;
};

static uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

static void multiply_tile(struct Matrices m, uint64_t row, uint64_t column, uint64_t inner,
                          uint64_t side) {
  for (uint64_t i = row; i < smaller(row + side, m.n); ++i) {
    for (uint64_t j = column; j < smaller(column + side, m.n); ++j) {
      double sum = m.c[i * m.n + j];
      for (uint64_t k = inner; k < smaller(inner + side, m.n); ++k) {
        sum += m.a[i * m.n + k] * m.b[k * m.n + j];
      }
      m.c[i * m.n + j] = sum;
    }
  }
}

static double dot(const double* row, const double* vector, uint64_t n) {
  double sum = 0;
  for (uint64_t i = 0; i < n; ++i) sum += row[i] * vector[i];
  return sum;
}

// Freivalds' check: C v = A (B v) for a random v.
static bool is_product(struct Matrices m, uint64_t* state) {
  double* v = allocate(2 * m.n * sizeof(double));
  double* bv = v + m.n;
  for (uint64_t i = 0; i < m.n; ++i) v[i] = 1 + random_fraction(state);
  for (uint64_t i = 0; i < m.n; ++i) bv[i] = dot(&m.b[i * m.n], v, m.n);
  for (uint64_t i = 0; i < m.n; ++i) {
    const double expected = dot(&m.a[i * m.n], bv, m.n);
    if (!(fabs(dot(&m.c[i * m.n], v, m.n) - expected) <= 1e-11 * expected)) return false;
  }
  return true;
}

int main(int argc, char** argv) {
  const uint64_t cells = argument(argc, argv, 1, "SIZE", 1500 * KIB, 24) / (3 * sizeof(double));
  const uint64_t block = argument(argc, argv, 2, "BLOCK", 0, 0);
  const uint64_t n = (uint64_t)sqrt((double)cells);
  const uint64_t side = block == 0 ? n : block;
  double* all = allocate_touched(3 * n * n * sizeof(double));
  const struct Matrices m = {n, all, all + n * n, all + 2 * n * n};
  uint64_t state = RANDOM_SEED;
  for (uint64_t i = 0; i < 2 * n * n; ++i) all[i] = random_fraction(&state);

  faultline_roi_begin();
  for (uint64_t row = 0; row < n; row += side) {
    for (uint64_t column = 0; column < n; column += side) {
      for (uint64_t inner = 0; inner < n; inner += side) multiply_tile(m, row, column, inner, side);
    }
  }
  faultline_roi_end();
  return verdict(is_product(m, &state), n, "rows");
}
