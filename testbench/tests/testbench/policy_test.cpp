// The replacement policies against textbook values, and against naive models of their definitions.
#include <gtest/gtest.h>

#include <algorithm>
#include <bitset>
#include <map>
#include <set>

#include "testbench/tests/testbench/reference_strings.h"

namespace faultline::replay {
namespace {

// Each definition as it is worded, with a search for everything.
class NaiveModel {
 public:
  struct Page {
    uint64_t number, loaded, used = 0, history = 0, stamp = 0, sightings = 0;
    bool r = true, m = false, marked = false, valid = true, active = false;
  };

  NaiveModel(std::string policy, size_t frames, PolicyOptions options, const Events& string)
      : policy_(std::move(policy)), frames_(frames), options_(options), string_(string) {}

  Counts counts;

  // `drawn` is the victim of a policy that draws, of which the model checks only that it may be.
  void step(std::optional<uint64_t> drawn) {
    const Event& event = string_[counts.references++];
    auto page = std::ranges::find(pages_, event.page, &Page::number);
    if (page == pages_.end()) {
      ++counts.faults;
      if (pages_.size() == frames_) evict(drawn ? check_drawn(*drawn) : choose());
      pages_.push_back({.number = event.page, .loaded = now(), .stamp = now()});
      page = pages_.end() - 1;
    }
    page->r = page->valid = true;
    page->m = page->m || event.kind == EventKind::store;
    page->used = now();
    if (now() % options_.tick == 0) tick();
  }

  std::set<uint64_t> resident() const {
    std::set<uint64_t> numbers;
    for (const Page& page : pages_) numbers.insert(page.number);
    return numbers;
  }

 private:
  uint64_t now() const { return counts.references; }

  void evict(size_t index) {
    counts.writebacks += pages_[index].m || pages_[index].marked ? 1 : 0;
    pages_.erase(pages_.begin() + index);
  }

  void tick() {
    for (Page& page : pages_) {
      if (policy_ == "nru") page.r = false;
      if (policy_ == "nur") page.valid = false;
      if (policy_ == "nfu") page.history += std::exchange(page.r, false) ? 1 : 0;
      if (policy_ == "aging") shift(page);
    }
  }

  static void shift(Page& page) {
    page.history = page.history / 2 + (std::exchange(page.r, false) ? 128 : 0);
  }

  size_t lowest(const std::function<int64_t(const Page&)>& key) const {
    const auto rank = [&](const Page& page) { return std::pair(key(page), page.loaded); };
    return std::ranges::min_element(pages_, {}, rank) - pages_.begin();
  }

  size_t check_drawn(uint64_t number) const {
    const auto rank = [](const Page& page) { return 2 * page.r + page.m; };
    const auto page = std::ranges::find(pages_, number, &Page::number);
    EXPECT_TRUE(policy_ == "random" || rank(*page) == rank(pages_[lowest(rank)]));
    return page - pages_.begin();
  }

  // The hand is at the front, and what it passes goes to the back.
  Page& pass(size_t index = 0) {
    std::rotate(pages_.begin() + index, pages_.begin() + index + 1, pages_.end());
    return pages_.back();
  }

  size_t choose() {
    if (policy_ == "fifo") return 0;
    if (policy_ == "lru") return lowest([](const Page& page) { return page.used; });
    if (policy_ == "nur") return lowest([](const Page& page) { return page.valid; });
    if (policy_ == "opt") return lowest([&](const Page& page) { return -next_use(page); });
    if (policy_ == "aging-on-fault") std::ranges::for_each(pages_, shift);
    if (policy_ == "nfu" || policy_.starts_with("aging")) {
      return lowest([](const Page& page) { return page.history; });
    }
    if (policy_ == "working-set") return working_set();
    if (policy_ == "wsclock") return wsclock();
    if (policy_ == "two-list") return two_list();
    while (!hand_takes()) {
    }
    return pages_.size() - 1;
  }

  int64_t next_use(const Page& page) const {
    return std::ranges::find(string_.begin() + now(), string_.end(), page.number, &Event::page) -
           string_.begin();
  }

  bool hand_takes() {
    if (policy_ == "two-handed-clock") {
      const size_t spread = options_.hand_spread != 0 ? options_.hand_spread : frames_ / 2;
      pages_[std::min(spread, frames_ - 1)].r = false;
      return !pass().r;
    }
    Page& page = pass();
    if (std::exchange(page.r, false)) return false;
    if (policy_ == "clock" || policy_ == "second-chance") return true;
    if (policy_ != "third-chance") throw std::logic_error(policy_ + " has no naive model");
    page.marked = page.marked || page.m;
    return !std::exchange(page.m, false);
  }

  bool old(Page& page) const {
    if (!std::exchange(page.r, false)) return now() - page.stamp > options_.window;
    page.stamp = now();
    return false;
  }
  size_t oldest() const {
    return lowest([](const Page& page) { return page.stamp; });
  }

  size_t working_set() {
    std::vector<size_t> outside;
    for (size_t i = 0; i < frames_; ++i) {
      if (old(pages_[i])) outside.push_back(i);
    }
    return outside.empty() ? oldest() : outside.front();
  }

  size_t wsclock() {
    for (size_t steps = 0; steps < 2 * frames_; ++steps) {
      Page& page = pass();
      if (!old(page)) continue;
      if (!std::exchange(page.m, false)) return frames_ - 1;
      ++counts.writebacks;
    }
    return oldest();
  }

  size_t two_list() {
    const auto tail = [&](bool active) -> Page& {
      return pass(std::ranges::find(pages_, active, &Page::active) - pages_.begin());
    };
    for (;;) {
      while (2 * std::ranges::count(pages_, true, &Page::active) > std::ssize(pages_)) {
        Page& page = tail(true);
        page.active = std::exchange(page.r, false);
      }
      Page& page = tail(false);
      if (!std::exchange(page.r, false)) return frames_ - 1;
      page.active = ++page.sightings >= 2;
    }
  }

  std::string policy_;
  size_t frames_;
  PolicyOptions options_;
  const Events& string_;
  std::vector<Page> pages_;
};

std::vector<std::string> replayable() {
  std::vector<std::string> names;
  for (const PolicyInfo& policy : replay_policies()) names.push_back(policy.name);
  std::erase(names, "user");
  return names;
}

void expect_naive_model(const Result& result, const Row& row, PolicyOptions options,
                        const Events& string) {
  NaiveModel model(row.policy, row.frames, options, string);
  for (const Snapshot& snapshot : row.snapshots) {
    std::set<uint64_t> resident;
    for (const auto page : snapshot.frames) resident.insert(result.pages.name(*page).number);
    std::optional<uint64_t> drawn;
    for (const uint64_t page : model.resident()) {
      if (!resident.contains(page) && (row.policy == "random" || row.policy == "nru")) drawn = page;
    }
    model.step(drawn);
    ASSERT_EQ(resident, model.resident()) << "after reference " << model.counts.references;
  }
  EXPECT_EQ(model.counts.references, string.size());
  EXPECT_EQ(row.counts.faults, model.counts.faults);
  EXPECT_EQ(row.counts.writebacks, model.counts.writebacks);
}

TEST(Policies, AgreeWithNaiveModelsAndNoneBeatsOpt) {
  for (uint64_t seed = 1; seed <= 12; ++seed) {
    const Events string = random_string(seed, 400, 6 + 2 * seed);
    const PolicyOptions options{seed, 3 * seed, 4 * (seed - 1), seed % 4};
    const Result result =
        run(string,
            {.policies = replayable(), .frames = {1, 2, 5, 9}, .options = options, .steps = true});
    for (const Row& row : result.rows) {
      SCOPED_TRACE(testing::Message()
                   << row.policy << ", " << row.frames << " frames, seed " << seed);
      expect_naive_model(result, row, options, string);
      const auto opt =
          std::ranges::find(result.rows.rbegin(), result.rows.rend(), row.frames, &Row::frames);
      ASSERT_EQ(opt->policy, "opt");
      EXPECT_GE(row.counts.faults, opt->counts.faults);
    }
  }
}

TEST(Policies, GiveBeladysCountsAndShowHisAnomaly) {
  const Result result = run(loads({1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5}),
                            {.policies = {"fifo", "clock", "lru", "opt"}, .frames = {3, 4}});
  EXPECT_EQ(faults(result), (Numbers64{9, 10, 9, 10, 10, 8, 7, 6}));
  ASSERT_EQ(result.anomalies().size(), 2);
  EXPECT_EQ(result.anomalies()[0].more->policy, "clock");
  EXPECT_EQ(result.anomalies()[1].more->policy, "fifo");
}

TEST(Policies, ThrashOnAnArrayWrittenByColumns) {
  Events stores;
  for (uint64_t i = 0; i < 1024; ++i) {
    for (uint64_t j = i; j < 102'400; j += 1024) {
      stores.push_back({.page = 4 * j / 4096, .kind = EventKind::store});
    }
  }
  const Request request{.policies = {"fifo", "clock", "lru"}, .frames = {1, 32, 99, 100}};
  for (const Row& row : run(stores, request).rows) {
    EXPECT_EQ(row.counts.faults, row.frames < 100 ? 102'400 : 100);
    EXPECT_EQ(row.counts.writebacks, row.frames < 100 ? 102'400 - row.frames : 0);
  }
}

TEST(Policies, EffectiveAccessTimeIsTheTextbooks) {
  const auto time = [](uint64_t references) {
    return effective_access_ns({references, 1}, nanoseconds(100), milliseconds(20));
  };
  EXPECT_DOUBLE_EQ(time(100), 200'099);
  EXPECT_NEAR(time(200'000), 200, 0.01);
}

// A policy as the kernel runs it: with pinned frames, and with stamps in place of calls.
struct Bench final : policy::Memory {
  struct Frame : policy::Page {
    bool r = true, m = false, is_dirty = false, pinned = false;
    uint64_t stamp = 0;
  };

  Bench(std::string_view name, size_t count) : frames(count) {
    const auto named = [&](const policy::Kind& kind) { return name == kind.name; };
    policy = &std::ranges::find_if(policy::kinds, named)->make(slot);
    for (Frame& frame : frames) policy->admit(frame);
  }

  static Frame& of(policy::Page& page) { return static_cast<Frame&>(page); }
  bool evictable(policy::Page& page) override { return !of(page).pinned; }
  bool referenced(policy::Page& page) override { return of(page).r; }
  bool take_referenced(policy::Page& page) override { return std::exchange(of(page).r, false); }
  bool take_modified(policy::Page& page) override { return std::exchange(of(page).m, false); }
  bool dirty(policy::Page& page) override { return of(page).is_dirty; }
  bool start_write(policy::Page& /*page*/) override { return false; }
  void invalidate(policy::Page& page) override { of(page).r = false; }
  bool valid(policy::Page& page) override { return of(page).r; }
  uint64_t virtual_time(policy::Page& /*page*/) override { return now; }
  uint64_t last_use(policy::Page& page) override { return of(page).stamp; }
  policy::Page* advice() override { return std::exchange(advised, nullptr); }

  void use(size_t frame) {
    frames[frame].stamp = ++now;
    frames[frame].r = true;
  }
  // The victim's frame, which gets a new page; -1 if there is none.
  int replace() {
    policy::Page* victim = policy->choose();
    if (victim == nullptr) return -1;
    policy->remove(*victim);
    policy->admit(*victim);
    const auto index = static_cast<int>(&of(*victim) - frames.data());
    use(index);
    return index;
  }

  std::vector<Frame> frames;
  uint64_t now = 0;
  policy::Page* advised = nullptr;
  policy::Tuning tuning;
  policy::Slot slot{*this, tuning};
  policy::Policy* policy;
};

TEST(Policies, NeverPickAPinnedFrameAndAlwaysFindAnother) {
  for (const policy::Kind& kind : policy::kinds) {
    EXPECT_EQ(Bench(kind.name, 0).replace(), -1) << kind.name;
    Bench bench(kind.name, 7);
    Random random(1, kind.name);
    for (int round = 0; round < 1000; ++round) {
      for (auto& frame : bench.frames) {
        frame.pinned = random.below(4) != 0;
        frame.m = frame.is_dirty = random.below(2) != 0;
        bench.use(random.below(7));
      }
      if (round % 5 == 0) bench.policy->tick();
      bench.advised = &bench.frames[random.below(7)];
      const int victim = bench.replace();
      ASSERT_EQ(victim < 0, std::ranges::all_of(bench.frames, &Bench::Frame::pinned)) << kind.name;
      ASSERT_FALSE(victim >= 0 && bench.frames[victim].pinned) << kind.name;
    }
  }
}

TEST(Policies, AgingEndsAtTheTextbookAges) {
  Bench bench("aging", 6);
  for (const char* bits : {"101011", "110010", "110101", "100010", "011000"}) {
    for (size_t page = 0; page < 6; ++page) bench.frames[page].r = bits[page] == '1';
    bench.policy->tick();
  }
  const char* ages[] = {"01111000", "10110000", "10001000", "00100000", "01011000", "00101000"};
  for (size_t page = 0; page < 6; ++page) {
    EXPECT_EQ(std::bitset<8>(bench.frames[page].value).to_string(), ages[page]);
  }
  EXPECT_EQ(bench.replace(), 3);
}

TEST(Policies, LruFromStampsPicksTheLowestRowOfTheMatrix) {
  Bench bench("lru", 4);
  Numbers64 rows(4);
  const auto use = [&](size_t entry) {
    bench.use(entry);
    rows[entry] = 0b1111;
    for (uint64_t& row : rows) row &= ~(0b1000 >> entry);
  };
  for (const size_t entry : {0, 1, 2, 3, 2, 1, 0, 3, 2, 3}) use(entry);
  EXPECT_EQ(rows, (Numbers64{0b0100, 0b0000, 0b1100, 0b1110}));

  Random random(1, "uses");
  for (int round = 0; round < 1000; ++round) {
    const auto lowest = std::ranges::min_element(rows) - rows.begin();
    ASSERT_EQ(bench.replace(), lowest);
    use(lowest);
    for (uint64_t uses = random.below(4); uses > 0; --uses) use(random.below(4));
  }
}

// 2000 draws are expected of each, with a standard deviation of 42.
TEST(Policies, DrawEvenlyAndFromTheSeed) {
  for (const char* name : {"random", "nru"}) {
    Bench bench(name, 10);
    std::map<int, int> drawn;
    for (int round = 0; round < 20'000; ++round) ++drawn[bench.replace()];
    for (int frame = 0; frame < 10; ++frame) EXPECT_NEAR(drawn[frame], 2000, 200) << name;

    const auto with_seed = [&](uint64_t seed) {
      return faults(run(random_string(1, 2000, 50), {{name}, {5, 10, 20}, {.seed = seed}}));
    };
    EXPECT_EQ(with_seed(1), with_seed(1));
    EXPECT_NE(with_seed(1), with_seed(2));
  }
}

}  // namespace
}  // namespace faultline::replay
