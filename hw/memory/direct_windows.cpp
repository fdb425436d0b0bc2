#include "hw/memory/direct_windows.h"

#include <algorithm>

namespace faultline {
namespace {

constexpr size_t most_windows = 16;
constexpr unsigned searches_until_asking_anew = 256;

// The whole lines of `window` that lie between the two addresses.
DirectWindow clip(const DirectWindow& window, PhysAddr from, PhysAddr to) {
  constexpr uint64_t line_mask = ~(line_size - 1);
  const uint64_t first = (std::max(from, window.range.base).value + line_size - 1) & line_mask;
  const uint64_t end = std::min(to, window.range.end()).value & line_mask;
  if (first >= end) return {};
  return {{PhysAddr{first}, end - first}, window.host + (first - window.range.base.value)};
}

}  // namespace

bool DirectWindows::find(PhysAddr address, BusPort& bus) {
  // The bus does not say when a range comes back, so now and then the windows are asked for anew.
  if (++searches_ % searches_until_asking_anew == 0) granted_.clear();
  for (const DirectWindow& window : granted_) {
    if (!window.range.contains(address)) continue;
    make_latest(window);
    return true;
  }
  const std::optional<DirectWindow> offered = bus.direct_window(address);
  if (!offered) return false;
  const DirectWindow window = clip(*offered, dram_.base, dram_.end());
  if (!window.range.contains(address)) return false;
  std::erase_if(granted_,
                [&](const DirectWindow& old) { return old.range.overlaps(window.range); });
  granted_.push_back(window);
  make_latest(window);
  return true;
}

void DirectWindows::close(PhysRange range) {
  make_latest({});
  for (size_t index = 0, count = granted_.size(); index < count; ++index) {
    const DirectWindow window = granted_[index];
    if (!window.range.overlaps(range)) continue;
    granted_[index] = clip(window, window.range.base, range.base);
    granted_.push_back(clip(window, range.end(), window.range.end()));
  }
  std::erase_if(granted_, [](const DirectWindow& window) { return window.range.size == 0; });
  if (granted_.size() > most_windows) granted_.clear();
}

void DirectWindows::limit_reach(PhysRange limit) {
  if (limit.base == limit_.base && limit.size == limit_.size) return;
  limit_ = limit;
  make_latest(latest_);
}

void DirectWindows::make_latest(DirectWindow window) {
  latest_ = window;
  reach_ = {clip(window, limit_.base, limit_.end()).range,
            reinterpret_cast<uint64_t>(window.host) - window.range.base.value};
}

}  // namespace faultline
