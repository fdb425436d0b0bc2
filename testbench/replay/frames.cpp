#include "testbench/replay/frames.h"

#include <algorithm>
#include <utility>

namespace faultline::replay {

std::vector<uint32_t> Opt::next_uses(std::span<const Step> steps, PageIndex pages) {
  const auto is_reference = [](Step step) { return step.kind() != Step::free; };
  std::vector<uint32_t> next(std::ranges::count_if(steps, is_reference));
  std::vector<uint32_t> upcoming(pages, never);
  auto now = static_cast<uint32_t>(next.size());
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    if (is_reference(*step)) next[--now] = upcoming[step->page()];
    upcoming[step->page()] = is_reference(*step) ? now : never;
  }
  return next;
}

void Opt::insert(policy::Page& page) {
  page.value = heap_.size();
  heap_.emplace_back();
  used(page);
}

// Of the pages that are never used again, the one loaded first is the farthest.
void Opt::used(policy::Page& page) {
  const uint32_t next = next_uses_[now_++];
  settle(page.value, {next != never ? next : UINT64_MAX - page.order, &page});
}

void Opt::remove(policy::Page& page) {
  const Entry last = heap_.back();
  heap_.pop_back();
  if (last.page != &page) settle(page.value, last);
}

void Opt::settle(size_t place, Entry entry) {
  const auto fill_from = [&](size_t other) {
    heap_[place] = heap_[other];
    heap_[place].page->value = place;
    place = other;
  };
  while (place > 0 && heap_[(place - 1) / 2].distance < entry.distance) fill_from((place - 1) / 2);
  for (size_t child = 2 * place + 1; child < heap_.size(); child = 2 * place + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1].distance > heap_[child].distance) ++child;
    if (heap_[child].distance < entry.distance) break;
    fill_from(child);
  }
  heap_[place] = entry;
  entry.page->value = place;
}

Frames::Frames(const policy::Kind& kind, uint64_t frames, const PolicyOptions& options)
    : capacity_(frames),
      tuning_{.seed = options.seed,
              .window = options.window,
              .hand_spread = options.hand_spread,
              .told_of_uses = (kind.needs & policy::needs::uses) != 0},
      policy_(&kind.make(slot_)) {
  if ((kind.needs & policy::needs::ticks) != 0) tick_ = options.tick;
}

Frames::Frames(std::span<const uint32_t> next_uses, uint64_t frames)
    : capacity_(frames), tuning_{.told_of_uses = true} {
  policy_ = &opt_.emplace(static_cast<Memory&>(*this), tuning_, next_uses);
}

void Frames::run(const Steps& steps) {
  bits_.resize(steps.pages);
  frame_of_.resize(steps.pages);
  const Counts before = counts_;
  for (std::span<const Step> rest = steps.steps; !rest.empty();) {
    const uint64_t began = now_;
    const auto part = rest.first(std::min<uint64_t>(rest.size(), tick_ - now_ % tick_));
    if (tuning_.told_of_uses) {
      run_between_ticks<true>(part);
    } else {
      run_between_ticks<false>(part);
    }
    rest = rest.subspan(part.size());
    counts_.references += now_ - began;
    if (now_ != began && now_ % tick_ == 0) policy_->tick();
  }
  if (!steps.counted) counts_ = before;
}

template <bool tell_uses>
void Frames::run_between_ticks(std::span<const Step> steps) {
  // The trace says what will be needed, so it can be on its way from the host's memory.
  constexpr size_t look_ahead = 8;
  uint8_t* const bits = bits_.data();
  Frame* const* const frame_of = frame_of_.data();
  for (size_t i = 0; i < steps.size(); ++i) {
    if (i + 2 * look_ahead < steps.size()) {
      const PageIndex far = steps[i + 2 * look_ahead].page();
      __builtin_prefetch(&bits[far]);
      __builtin_prefetch(&frame_of[far]);
      if (tell_uses) __builtin_prefetch(frame_of[steps[i + look_ahead].page()]);
    }
    const Step step = steps[i];
    const PageIndex page = step.page();
    if (step.kind() == Step::free) [[unlikely]] {
      release(page);
      continue;
    }
    ++now_;
    if ((bits[page] & valid_bit) == 0) {
      fault(page);
    } else if (tell_uses) {
      policy_->used(*frame_of[page]);
    }
    bits[page] |=
        resident_bit | valid_bit | referenced_bit | step.kind() * (modified_bit | dirty_bit);
  }
}

void Frames::fault(PageIndex page) {
  if ((bits_[page] & resident_bit) != 0) {
    ++counts_.revalidations;
    return;
  }
  ++counts_.faults;
  Frame& frame = resident_ == capacity_ ? evict() : take_empty_frame();
  frame.page = page;
  frame_of_[page] = &frame;
  policy_->admit(frame);
}

inline Frames::Frame& Frames::evict() {
  auto& victim = static_cast<Frame&>(*policy_->choose());
  counts_.writebacks += (std::exchange(bits_of(victim), 0) & dirty_bit) != 0 ? 1 : 0;
  policy_->remove(victim);
  return victim;
}

Frames::Frame& Frames::take_empty_frame() {
  ++resident_;
  if (empty_frames_.empty()) return frames_.emplace_back();
  Frame& frame = *empty_frames_.back();
  empty_frames_.pop_back();
  return frame;
}

void Frames::release(PageIndex page) {
  if ((std::exchange(bits_[page], 0) & resident_bit) == 0) return;
  Frame& frame = *frame_of_[page];
  policy_->remove(frame);
  frame.page = no_page;
  empty_frames_.push_back(&frame);
  --resident_;
}

bool Frames::take(policy::Page& page, Bits bit) {
  uint8_t& bits = bits_of(page);
  const bool was_set = (bits & bit) != 0;
  bits &= ~bit;
  return was_set;
}

bool Frames::start_write(policy::Page& page) {
  bits_of(page) &= ~(modified_bit | dirty_bit);
  ++counts_.writebacks;
  return true;
}

std::vector<std::optional<PageIndex>> Frames::contents() const {
  std::vector<std::optional<PageIndex>> pages;
  for (const Frame& frame : frames_) {
    pages.push_back(frame.page != no_page ? std::optional(frame.page) : std::nullopt);
  }
  return pages;
}

}  // namespace faultline::replay
