// black-scholes [SIZE [PASSES]]: prices a call and a put on each of an array of options. Most of
// its time goes to glibc's exp, log and erfc.
#include <math.h>

#include "sw/programs/common/workload.h"

struct Option {
  double spot;
  double strike;
  double rate;
  double volatility;
  double years;
  double discount;
  double call;
  double put;
};

static double normal_below(double x) { return erfc(-x * M_SQRT1_2) / 2; }

static void price(struct Option* option) {
  const double spread = option->volatility * sqrt(option->years);
  const double growth = option->rate * option->years;
  const double d1 = (log(option->spot / option->strike) + growth) / spread + spread / 2;
  const double d2 = d1 - spread;
  option->discount = exp(-growth);
  const double present_strike = option->strike * option->discount;
  option->call = option->spot * normal_below(d1) - present_strike * normal_below(d2);
  option->put = present_strike * normal_below(-d2) - option->spot * normal_below(-d1);
}

// Put-call parity, and the bounds that no arbitrage sets.
static bool is_fair(const struct Option* option) {
  const double forward = option->spot - option->strike * option->discount;
  return fabs(option->call - option->put - forward) < 1e-9 && option->call > 0 &&
         option->call < option->spot && option->put > 0 &&
         fabs(log(option->discount) + option->rate * option->years) < 1e-12;
}

int main(int argc, char** argv) {
  const uint64_t count = argument(argc, argv, 1, "SIZE", 64 * KIB, 64) / sizeof(struct Option);
  const uint64_t passes = argument(argc, argv, 2, "PASSES", 100, 1);
  struct Option* options = allocate(count * sizeof *options);
  uint64_t state = RANDOM_SEED;
  for (uint64_t i = 0; i < count; ++i) {
    options[i].spot = 80 + 40 * random_fraction(&state);
    options[i].strike = 80 + 40 * random_fraction(&state);
    options[i].rate = 0.1 * random_fraction(&state);
    options[i].volatility = 0.2 + 0.4 * random_fraction(&state);
    options[i].years = 0.5 + 2 * random_fraction(&state);
  }

  faultline_roi_begin();
  for (uint64_t pass = 0; pass < passes; ++pass) {
    for (uint64_t i = 0; i < count; ++i) price(&options[i]);
  }
  faultline_roi_end();

  bool right = true;
  for (uint64_t i = 0; i < count; ++i) right &= is_fair(&options[i]);
  return verdict(right, passes * count, "options");
}
