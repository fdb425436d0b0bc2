// Picks one major fault and takes it apart into steps, from its TLB miss to its retry.
//
// It prefers a fault that no other overlapped, so that all that the disk did was for it, and then
// one that had to write a page back. Among equals the first wins.
#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "hw/cpu/observers.h"
#include "waves/writer.h"

namespace faultline {

class Anatomy {
 public:
  // What the signals said from one time on.
  struct Sample {
    Time at;
    bool in_kernel = false;
    std::string_view disk;  // Its state, or empty when it is idle.
    bool writing = false;
    uint64_t faults_pending = 0;
  };

  struct Step {
    std::string name;
    std::string part;  // "mmu", "kernel", "disk write", "disk read" or "wait".
    Time from;
    Time to;
  };

  struct Specimen {
    FaultSpan fault;
    std::vector<Step> steps;
    bool alone = true;
    bool wrote = false;

    int rank() const { return (alone ? 2 : 0) + (wrote ? 1 : 0); }
  };

  bool searching() const { return !best_ || best_->rank() < 3; }
  const std::optional<Specimen>& best() const { return best_; }

  void missed(const Reference& miss) { push(misses_, miss); }

  // Faults and misses come in the hart's time, ahead of the samples.
  void fault(const FaultSpan& fault) {
    if (fault.type != FaultType::major && fault.type != FaultType::unknown) return;
    const auto miss = std::find_if(misses_.rbegin(), misses_.rend(), [&](const Reference& one) {
      return one.at <= fault.trap && one.pc == fault.pc;
    });
    const bool is_cause = miss != misses_.rend() && miss->address == fault.address;
    push(candidates_, {fault, is_cause ? miss->at : fault.trap});
  }

  void sample(const Sample& sample) {
    while (!candidates_.empty() && candidates_.front().fault.retry <= sample.at) {
      examine(candidates_.front());
      candidates_.pop_front();
    }
    push(samples_, sample);
  }

 private:
  struct Candidate {
    FaultSpan fault;
    Time miss;
  };

  template <class Item>
  static void push(std::deque<Item>& recent, const Item& item) {
    constexpr size_t most_kept = 1024;
    if (recent.size() == most_kept) recent.pop_front();
    recent.push_back(item);
  }

  static Step step_of(const Sample& sample) {
    if (!sample.disk.empty()) {
      const std::string part = sample.writing ? "disk write" : "disk read";
      const char* what = sample.writing ? "The disk writes a victim: " : "The disk reads: ";
      return {what + std::string(sample.disk), part, {}, {}};
    }
    if (sample.in_kernel) return {"", "kernel", {}, {}};
    return {"Waiting, with the disk idle", "wait", {}, {}};
  }

  // The kernel's steps are known by what lies before and after them.
  static void name_kernel_steps(std::vector<Step>& steps) {
    for (size_t i = 0; i < steps.size(); ++i) {
      if (steps[i].part != "kernel") continue;
      std::string& name = steps[i].name;
      name = i == 0 ? "Trap" : steps[i - 1].part == "wait" ? "Wake-up" : "Interrupt";
      if (i + 1 == steps.size()) {
        name += "; the kernel maps the page and returns";
      } else if (steps[i + 1].part == "disk write") {
        name += "; the kernel picks a victim, starts its write";
      } else {
        name += steps[i + 1].part == "wait" ? "; the kernel runs" : "; the kernel starts the read";
      }
    }
  }

  void examine(const Candidate& candidate) {
    const FaultSpan& fault = candidate.fault;
    auto sample = std::ranges::upper_bound(samples_, fault.trap, {}, &Sample::at);
    if (sample == samples_.begin()) return;

    Specimen specimen{fault, {}};
    bool read = false;
    for (--sample; sample != samples_.end() && sample->at < fault.retry; ++sample) {
      Step step = step_of(*sample);
      step.from = std::max(sample->at, fault.trap);
      step.to = sample + 1 == samples_.end() ? fault.retry : std::min(sample[1].at, fault.retry);
      specimen.alone = specimen.alone && sample->faults_pending <= 1;
      specimen.wrote = specimen.wrote || (step.part == "disk write" && !read);
      read = read || step.part == "disk read";
      const bool goes_on = !specimen.steps.empty() && specimen.steps.back().name == step.name;
      (goes_on ? specimen.steps.back() : specimen.steps.emplace_back(step)).to = step.to;
    }
    constexpr size_t most_steps = 40;
    if (!read || specimen.steps.size() > most_steps) return;
    // A disk that is still busy at the retry was not working for this fault.
    if (specimen.steps.back().part != "kernel") return;
    if (best_ && best_->rank() >= specimen.rank()) return;

    name_kernel_steps(specimen.steps);
    if (candidate.miss < fault.trap) {
      specimen.steps.insert(specimen.steps.begin(), {"TLB miss; the walk finds no valid entry",
                                                     "mmu", candidate.miss, fault.trap});
    }
    best_ = std::move(specimen);
  }

  std::deque<Reference> misses_;
  std::deque<Sample> samples_;
  std::deque<Candidate> candidates_;
  std::optional<Specimen> best_;
};

}  // namespace faultline
