// Host-side shortcuts past a first-level TLB, one for each recently used page. They serve the first
// access to each line of a page, for which the hart has no shortcut yet, and are exact for the same
// reason as the hart's: see hw/core/anchor.h.
#pragma once

#include <algorithm>
#include <array>

#include "hw/mmu/translation.h"

namespace faultline {

class PageShortcuts {
 public:
  // A shortcut spans 2^span_bits bytes, at least 512, and no page may be smaller.
  explicit PageShortcuts(unsigned span_bits) : span_bits_(span_bits), span_mask_(span() - 1) {
    for (Shortcut& shortcut : shortcuts_) shortcut.tie.guard(shortcut.tags);
  }

  uint64_t span() const { return uint64_t{1} << span_bits_; }

  // The translation of the start of the request's span; null if there is no shortcut.
  const Translation* find(const TranslationRequest& request) {
    const Shortcut& shortcut = at(request);
    const bool found = shortcut.tags[request.kind == Access::store] == tag(request);
    return found ? &shortcut.translation : nullptr;
  }
  uint64_t offset(VirtAddr address) const { return address.value & span_mask_; }

  // `translation` is a first-level hit with an anchor, and holds for all of its span.
  void open(const TranslationRequest& request, const Translation& translation) {
    Shortcut& shortcut = at(request);
    shortcut.tags[0] = tag(request);
    shortcut.tags[1] = translation.writable ? tag(request) : Tie::no_tag;
    shortcut.translation = translation;
    shortcut.translation.address.value -= offset(request.address);
    shortcut.tie.hold(*translation.anchor);
  }

  void drop_all() {
    epoch_ = (epoch_ + epoch_step) % epoch_limit;
    if (epoch_ != 0) return;
    for (Shortcut& shortcut : shortcuts_) std::ranges::fill(shortcut.tags, Tie::no_tag);
  }

 private:
  static constexpr size_t for_fetches = 256;  // As many before them are for data.
  // The low bits of a tag hold the privilege and then the epoch.
  static constexpr uint64_t epoch_step = 4;
  static constexpr uint64_t epoch_limit = 256;

  struct Shortcut {
    uint64_t tags[2] = {Tie::no_tag, Tie::no_tag};  // For a load or a fetch, and for a store.
    Translation translation;
    Tie tie;
  };

  Shortcut& at(const TranslationRequest& request) {
    const size_t first = request.kind == Access::fetch ? for_fetches : 0;
    return shortcuts_[first + (request.address.value >> span_bits_) % for_fetches];
  }
  uint64_t tag(const TranslationRequest& request) const {
    return (request.address.value & ~span_mask_) | epoch_ |
           static_cast<uint64_t>(request.requester.privilege);
  }

  unsigned span_bits_;
  uint64_t span_mask_;
  uint64_t epoch_ = 0;
  alignas(64) std::array<Shortcut, 2 * for_fetches> shortcuts_;
};

}  // namespace faultline
