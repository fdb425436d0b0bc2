#include "hw/disk/medium.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

namespace faultline {
namespace {

Time transfer_time(uint64_t sectors, uint64_t bandwidth) {
  return scaled(seconds(1), sectors * sector_size, bandwidth);
}

// One request at a time, each in the same time. Its data moves at the end of that time.
class FixedMedium final : public Medium {
 public:
  explicit FixedMedium(const DiskConfig& config)
      : latency_(config.latency), bandwidth_(config.bandwidth) {}

  ServicePlan plan(const MediumRequest& request) override {
    const Time start = std::max(request.arrival, free_);
    free_ = start + request.spike + latency_;
    const Time transfer = free_ - std::min(latency_, transfer_time(request.sectors, bandwidth_));
    return {start, transfer, transfer, free_, free_};
  }

 private:
  Time latency_;
  uint64_t bandwidth_;
  Time free_;
};

// One arm over a platter that has turned since reset. A track holds what passes the head in one
// turn, and running on into the next track costs nothing.
class HardDisk final : public Medium {
 public:
  explicit HardDisk(const DiskConfig& config)
      : turn_(seconds(60).value / config.rpm),
        track_sectors_(config.bandwidth * 60 / config.rpm / sector_size),
        longest_seek_(config.tracks - 1),
        seek_min_(config.seek_min),
        seek_max_(config.seek_max) {}

  ServicePlan plan(const MediumRequest& request) override {
    const uint64_t track = request.sector / track_sectors_;
    const uint64_t first = request.sector % track_sectors_;
    const Time seek = std::max(request.arrival, free_);
    const Time rotate =
        seek + request.spike + seek_time(std::max(track, arm_) - std::min(track, arm_));
    const Time ahead = angle(first) + turn_ - Time{rotate.value % turn_.value};
    const Time transfer = rotate + Time{ahead.value % turn_.value};
    free_ = transfer + angle(first + request.sectors) - angle(first);
    arm_ = (request.sector + request.sectors) / track_sectors_;
    return {seek, rotate, transfer, free_, free_};
  }

 private:
  // How long after the start of a track a sector reaches the head.
  Time angle(uint64_t sector) const { return scaled(turn_, sector, track_sectors_); }

  // The arm speeds up and then brakes, so the time grows as the square root of the distance.
  Time seek_time(uint64_t distance) const {
    if (distance == 0) return Time{};
    const double share = static_cast<double>(std::min(distance, longest_seek_) - 1) /
                         static_cast<double>(longest_seek_ - 1);
    const auto span = static_cast<double>((seek_max_ - seek_min_).value);
    return seek_min_ + Time{static_cast<uint64_t>(span * std::sqrt(share))};
  }

  Time turn_;
  uint64_t track_sectors_;
  uint64_t longest_seek_;
  Time seek_min_;
  Time seek_max_;
  uint64_t arm_ = 0;
  Time free_;
};

// Flash pages are striped over channels that work at once, behind one link. A read has its pages
// read and then takes the link; a write takes the link and then has its pages programmed.
class Ssd final : public Medium {
 public:
  explicit Ssd(const DiskConfig& config)
      : page_sectors_(config.flash_page_size / sector_size),
        bandwidth_(config.bandwidth),
        read_time_(config.read_time),
        program_time_(config.program_time),
        channel_free_(config.channels) {}

  ServicePlan plan(const MediumRequest& request) override {
    while (!link_.empty() && link_.begin()->second <= request.arrival) link_.erase(link_.begin());
    const Time length = transfer_time(request.sectors, bandwidth_);
    Time ready = request.arrival + request.spike;
    if (!request.write) ready = use_channels(request, ready, read_time_);
    const Time transfer = use_link(ready, length);
    const Time moved = transfer + length;
    const Time done = request.write ? use_channels(request, moved, program_time_) : moved;
    return {request.arrival, transfer, transfer, moved, done};
  }

 private:
  // When the last page is done.
  Time use_channels(const MediumRequest& request, Time from, Time each) {
    const uint64_t last = (request.sector + request.sectors - 1) / page_sectors_;
    Time done = from;
    for (uint64_t page = request.sector / page_sectors_; page <= last; ++page) {
      Time& free = channel_free_[page % channel_free_.size()];
      free = std::max(free, from) + each;
      done = std::max(done, free);
    }
    return done;
  }

  // Takes the first gap that is long enough, so a request that waits for flash holds up no other.
  Time use_link(Time from, Time length) {
    for (const auto& [begin, end] : link_) {
      if (from + length <= begin) break;
      from = std::max(from, end);
    }
    link_.emplace(from, from + length);
    return from;
  }

  uint64_t page_sectors_;
  uint64_t bandwidth_;
  Time read_time_;
  Time program_time_;
  std::vector<Time> channel_free_;
  std::map<Time, Time> link_;  // The beginning and end of each planned transfer.
};

}  // namespace

std::unique_ptr<Medium> make_medium(const DiskConfig& config) {
  switch (config.model) {
    case DiskModel::hdd: return std::make_unique<HardDisk>(config);
    case DiskModel::ssd: return std::make_unique<Ssd>(config);
    case DiskModel::fixed: break;
  }
  return std::make_unique<FixedMedium>(config);
}

}  // namespace faultline
