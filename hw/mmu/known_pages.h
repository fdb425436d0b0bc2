// The host's memory of which 4 KiB pages both levels of the data TLB have held, with no fence or
// change of address space since. A miss on such a page spares each MissClassifier its search.
#pragma once

#include <array>
#include <optional>

#include "hw/mmu/miss_classifier.h"

namespace faultline {

class KnownPages {
 public:
  // What stands for one page at each level.
  struct Pages {
    MissClassifier::Page first;
    MissClassifier::Page second;
  };

  std::optional<Pages> find(VirtAddr address, bool global) const {
    const Run& run = runs_[index(address)];
    if (run.tag != tag(address, global) || (run.known >> member(address) & 1) == 0)
      return std::nullopt;
    return Pages{run.lowest.first + member(address), run.lowest.second + member(address)};
  }

  void add(VirtAddr address, bool global, Pages pages) {
    Run& run = runs_[index(address)];
    if (run.tag != tag(address, global) || run.known == 0) {
      run = {
          tag(address, global), 0, {pages.first - member(address), pages.second - member(address)}};
    }
    run.known |= uint64_t{1} << member(address);
  }

  void forget_all() {
    epoch_ = (epoch_ + 2) % run_size;
    if (epoch_ == 0) runs_.fill({});
  }

 private:
  static constexpr unsigned page_bits = 12;
  static constexpr uint64_t run_size = uint64_t{1} << (page_bits + MissClassifier::group_bits);

  struct alignas(32) Run {
    uint64_t tag = 0;
    uint64_t known = 0;
    Pages lowest{};
  };

  size_t index(VirtAddr address) const { return address.value / run_size % runs_.size(); }
  static uint64_t member(VirtAddr address) { return address.value % run_size >> page_bits; }
  uint64_t tag(VirtAddr address, bool global) const {
    return address.value / run_size * run_size + epoch_ + (global ? 1 : 0);
  }

  uint64_t epoch_ = 0;
  std::array<Run, 2048> runs_{};
};

}  // namespace faultline
