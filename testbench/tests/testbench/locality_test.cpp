// Stack distances and working sets, against textbook values and their definitions.
#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "testbench/tests/testbench/reference_strings.h"

namespace faultline::replay {
namespace {

TEST(Locality, GivesTheTextbookStackDistances) {
  const Result result =
      run(loads({0, 2, 1, 3, 5, 4, 6, 3, 7, 4, 7, 3, 3, 5, 5, 3, 1, 1, 1, 7, 1, 3, 4, 1}),
          {.policies = {"lru"}, .frames = {1, 2, 3, 4, 5, 6, 7, 8}, .distances = true});
  EXPECT_EQ(result.distances->histogram(), (Numbers64{8, 4, 3, 3, 3, 2, 1}));
  EXPECT_EQ(result.distances->lru_faults(), (Numbers64{24, 20, 17, 14, 11, 9, 8}));
  EXPECT_EQ(faults(result), (Numbers64{20, 17, 14, 11, 9, 8, 8, 8}));
}

TEST(Locality, LruFollowsTheStackDistanceCurveAlsoWhenPagesAreFreed) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    Events string = random_string(seed, 20'000, 300 * seed);
    for (size_t i = 0; seed % 2 == 0 && i < string.size(); i += 17) {
      string[i].kind = EventKind::free;
    }
    const Result result =
        run(string, {.policies = {"lru"}, .frames = {1, 2, 7, 64, 250, 2000}, .distances = true});
    const Numbers64 curve = result.distances->lru_faults();
    for (const Row& row : result.rows) {
      EXPECT_EQ(row.counts.faults, curve[std::min(row.frames, curve.size() - 1)]) << seed;
    }
  }
}

TEST(Locality, WorkingSetIsThePagesOfTheWindow) {
  const Events string = random_string(1, 5000, 200);
  const Result result = run(string, {.options = {.window = 100}, .working_set = true});
  EXPECT_EQ(result.working_set->points().size(), 5000 / 16);
  for (const auto& [reference, pages] : result.working_set->points()) {
    std::set<uint64_t> used;
    for (size_t i = reference - std::min<size_t>(reference, 100); i < reference; ++i) {
      used.insert(string[i].page);
    }
    EXPECT_EQ(pages, used.size()) << reference;
  }
}

}  // namespace
}  // namespace faultline::replay
