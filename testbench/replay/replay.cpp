#include "testbench/replay/replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "hw/core/text.h"
#include "testbench/replay/tlbs.h"

namespace faultline {

std::vector<PolicyInfo> replay_policies() {
  std::vector<PolicyInfo> all;
  for (const policy::Kind& kind : policy::kinds) all.push_back({kind.name, kind.help});
  all.push_back({"opt", "The page whose next use is farthest away; replay only"});
  return all;
}

namespace replay {
namespace {

// Each model takes this many steps at a time, so that its state is still in the host's caches.
constexpr size_t steps_in_a_turn = 1 << 14;
constexpr size_t longest_unasked_future = 1 << 27;

const policy::Kind& kind_called(const std::string& name) {
  for (const policy::Kind& kind : policy::kinds) {
    if (name != kind.name) continue;
    if ((kind.needs & policy::needs::pager) == 0) return kind;
    throw InputError(fmt::format(
        "--policy: {} needs a running pager, so only `faultline run` has it", quote(name)));
  }
  std::vector<std::string> names;
  for (const PolicyInfo& policy : replay_policies()) names.push_back(policy.name);
  throw InputError(fmt::format("--policy: {} is not one of {}{}", quote(name), join(names, ", "),
                               did_you_mean(name, names)));
}

class Pass {
 public:
  Pass(const Request& request, unsigned page_bits) : request_(request) {
    for (const std::string& name : request.policies) {
      const policy::Kind* kind = name != "opt" ? &kind_called(name) : nullptr;
      needs_future_ = needs_future_ || kind == nullptr;
      for (const uint64_t frames : request.frames) {
        result_.rows.push_back({name, frames});
        if (kind != nullptr) models_.emplace_back(*kind, frames, request.options);
      }
    }
    keeps_future_ = needs_future_ || (request.floor && !request.frames.empty());
    if (request.distances) result_.distances.emplace();
    if (request.working_set) result_.working_set.emplace(request.options.window);
    if (request.tlbs) tlbs_.emplace(*request.tlbs, page_bits, request.options.seed);
  }

  uint64_t references() const { return result_.references; }

  // False at the end of the trace.
  bool advance(Trace& trace) {
    if (pending_.size() >= steps_in_a_turn) run_models();
    if (!tlbs_ && trace.read_steps(pending_, result_.pages)) return true;
    events_.clear();
    trace.read(events_);
    take(events_);
    return !events_.empty();
  }

  Result finish() {
    run_models();
    if (request_.roi && !marked_) {
      throw InputError(
          "--roi: the trace marks no region of interest; only a record of a program "
          "that calls faultline_roi_begin() does");
    }
    if (keeps_future_) run_opt();
    if (tlbs_) result_.tlbs = tlbs_->counts();
    return std::move(result_);
  }

 private:
  struct Stretch {
    size_t steps;
    bool counted;
  };

  bool counting() const { return !request_.roi || regions_ > 0; }

  void take(std::span<const Event> events) {
    while (!events.empty()) {
      const size_t taken = take_until_mark(events);
      if (tlbs_) tlbs_->run(events.first(taken), counting());
      if (taken == events.size()) return;
      run_models();
      regions_ += events[taken].kind == EventKind::roi_begin ? 1 : regions_ > 0 ? -1 : 0;
      marked_ = true;
      events = events.subspan(taken + 1);
    }
  }

  size_t take_until_mark(std::span<const Event> events) {
    static constexpr Step::Kind kinds[] = {Step::read, Step::read, Step::write, Step::free};
    const size_t before = pending_.size();
    pending_.resize(before + events.size());
    Step* next = pending_.data() + before;
    size_t taken = 0;
    for (const Event& event : events) {
      if (event.kind > EventKind::free) break;
      ++taken;
      if (!event.paged) continue;
      if (event.kind == EventKind::free) ++pending_frees_;
      *next++ = {result_.pages.index_of({event.page, event.shared ? 0 : event.space}),
                 kinds[static_cast<size_t>(event.kind)]};
    }
    pending_.resize(next - pending_.data());
    return taken;
  }

  void run_models() {
    const Steps steps{pending_, result_.pages.size(), counting()};
    const auto shown = [](Step step) { return step.kind() != Step::free; };
    if (steps.counted) result_.references += pending_.size() - pending_frees_;
    if (request_.steps && steps.counted) {
      std::ranges::copy_if(pending_, std::back_inserter(result_.shown), shown);
      check_steps_fit();
    }

    auto model = models_.begin();
    for (Row& row : result_.rows) {
      if (row.policy != "opt") run(*model++, steps, row);
    }
    if (result_.distances) result_.distances->run(steps);
    if (result_.working_set) result_.working_set->run(steps);
    if (keeps_future_) keep(steps);
    pending_.clear();
    pending_frees_ = 0;
  }

  void check_steps_fit() const {
    if (result_.shown.size() <= Request::most_shown_steps) return;
    throw InputError(fmt::format("--steps: shows at most {} references, and the trace has more",
                                 Request::most_shown_steps));
  }

  void run(Frames& model, const Steps& steps, Row& row) const {
    if (!request_.steps || !steps.counted) {
      model.run(steps);
      row.counts = model.counts();
      return;
    }
    for (const Step& step : steps.steps) {
      model.run({{&step, 1}, steps.pages});
      if (step.kind() == Step::free) continue;
      row.snapshots.push_back({model.counts().faults != row.counts.faults,
                               model.counts().writebacks != row.counts.writebacks,
                               model.contents()});
      row.counts = model.counts();
    }
  }

  void keep(const Steps& steps) {
    const size_t total = future_.size() + steps.steps.size();
    if (!needs_future_ && total > longest_unasked_future) {
      keeps_future_ = false;
      future_ = std::vector<Step>();
      return;
    }
    if (total >= Opt::never) {
      throw InputError("--policy: opt holds the whole trace, and takes at most 2^32 references");
    }
    future_.insert(future_.end(), steps.steps.begin(), steps.steps.end());
    stretches_.push_back({steps.steps.size(), steps.counted});
  }

  void run_opt() {
    const std::vector<uint32_t> next_uses = Opt::next_uses(future_, result_.pages.size());
    if (!needs_future_) {
      for (const uint64_t frames : request_.frames) result_.floor.push_back({"opt", frames});
    }
    for (Row& row : needs_future_ ? result_.rows : result_.floor) {
      if (row.policy != "opt") continue;
      Frames model(next_uses, row.frames);
      std::span<const Step> rest = future_;
      for (const Stretch& stretch : stretches_) {
        run(model, {rest.first(stretch.steps), result_.pages.size(), stretch.counted}, row);
        rest = rest.subspan(stretch.steps);
      }
    }
  }

  const Request& request_;
  Result result_;
  std::deque<Frames> models_;  // One for each row but those of `opt`.
  std::optional<Tlbs> tlbs_;
  std::vector<Event> events_;
  std::vector<Step> pending_;
  size_t pending_frees_ = 0;
  int64_t regions_ = 0;  // That are open.
  bool marked_ = false;

  bool needs_future_ = false;
  bool keeps_future_ = false;
  std::vector<Step> future_;
  std::vector<Stretch> stretches_;
};

}  // namespace

std::vector<Anomaly> Result::anomalies() const {
  std::vector<const Row*> sorted;
  for (const Row& row : rows) sorted.push_back(&row);
  std::ranges::stable_sort(sorted, [](const Row* a, const Row* b) {
    return a->policy != b->policy ? a->policy < b->policy : a->frames < b->frames;
  });
  std::vector<Anomaly> found;
  for (size_t i = 1; i < sorted.size(); ++i) {
    const Anomaly pair{sorted[i - 1], sorted[i]};
    const bool worse = pair.more->counts.faults > pair.fewer->counts.faults;
    if (worse && pair.more->policy == pair.fewer->policy) found.push_back(pair);
  }
  return found;
}

Result replay(Trace& trace, const Request& request, const std::function<void(uint64_t)>& progress) {
  if (request.policies.size() * request.frames.size() > Request::most_rows) {
    throw InputError(
        fmt::format("--policy and --frames make more than {} pairs; --distances gives "
                    "lru's faults for every number of frames",
                    Request::most_rows));
  }
  Pass pass(request, trace.page_bits());
  while (pass.advance(trace)) {
    if (progress) progress(pass.references());
  }
  return pass.finish();
}

double effective_access_ns(const Counts& counts, Time memory_time, Time fault_time) {
  if (counts.references == 0) return 0;
  const __uint128_t total = __uint128_t{counts.references - counts.faults} * memory_time.value +
                            __uint128_t{counts.faults} * fault_time.value;
  return static_cast<double>(total) / static_cast<double>(counts.references) /
         static_cast<double>(nanoseconds(1).value);
}

}  // namespace replay
}  // namespace faultline
