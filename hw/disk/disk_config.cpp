#include "hw/disk/disk_config.h"

#include <fmt/core.h>

#include "hw/core/outcome.h"
#include "hw/core/parameters.h"

namespace faultline {
namespace {

constexpr Limits<Time> any_delay{Time{}, seconds(10)};
constexpr Limits<double> probability{0, 1};

void declare_media(Parameters& parameters, DiskConfig& config) {
  parameters.choice("disk.model", config.model, {"fixed", "hdd", "ssd"}, "The disk's medium");
  parameters.time("disk.latency", config.latency, any_delay,
                  "Whole time of one request under the fixed model");
  parameters.size("disk.bandwidth", config.bandwidth, {64 * kib, 256 * gib},
                  "Bytes a second: off a hard disk's platter, or over the link");
  parameters.count("disk.rpm", config.rpm, {300, 100'000}, "turns a minute",
                   "A hard disk's speed of rotation");
  parameters.count("disk.tracks", config.tracks, {3, 100'000'000}, "tracks",
                   "Tracks that a hard disk's arm sweeps");
  parameters.time("disk.seek_min", config.seek_min, any_delay,
                  "A hard disk's seek to the next track");
  parameters.time("disk.seek_max", config.seek_max, any_delay,
                  "A hard disk's seek across all tracks");
  parameters.count("disk.channels", config.channels, {1, 1024}, "channels",
                   "Flash pages that an SSD can read or program at once");
  parameters.size("disk.flash_page_size", config.flash_page_size, {sector_size, mib},
                  "What an SSD's channel reads or programs at a time");
  parameters.time("disk.read_time", config.read_time, any_delay,
                  "An SSD's time to read a flash page");
  parameters.time("disk.program_time", config.program_time, any_delay,
                  "An SSD's time to program a flash page");
}

void declare_failures(Parameters& parameters, DiskConfig& config) {
  parameters.real("disk.error_rate", config.error_rate, probability,
                  "Probability that a read or write fails, drawn anew for each request");
  parameters.list("disk.bad_sectors", config.bad_sectors, {0, UINT64_MAX / sector_size},
                  "Sectors of 512 bytes that fail every request that touches them");
  parameters.real("disk.bad_sector_rate", config.bad_sector_rate, probability,
                  "Share of all sectors that are bad too, chosen by run.seed");
  parameters.real("disk.spike_rate", config.spike_rate, probability,
                  "Probability that a request suffers a latency spike");
  parameters.time("disk.spike_latency", config.spike_latency, any_delay,
                  "What a spike adds to a request's time");
}

}  // namespace

void declare(Parameters& parameters, DiskConfig& config) {
  declare_media(parameters, config);
  parameters.size("disk.burst_size", config.burst_size, {line_size, 64 * kib},
                  "Most bytes in one DMA burst");
  parameters.choice("disk.interlock", config.interlock, {"stall", "stop", "off"},
                    "What becomes of an access that conflicts with a transfer");
  parameters.count("disk.interlock_entries", config.interlock_entries, {1, 1024}, "ranges",
                   "Buffers that the interlock can hold; further requests wait in the queue");
  declare_failures(parameters, config);
}

void validate(const DiskConfig& config) {
  if (config.seek_min > config.seek_max) {
    throw InputError("disk.seek_min must not be more than disk.seek_max");
  }
  if (config.flash_page_size % sector_size != 0) {
    throw InputError(fmt::format("disk.flash_page_size: {} bytes is not a multiple of {}",
                                 config.flash_page_size, sector_size));
  }
  if (config.model == DiskModel::hdd && config.bandwidth * 60 / config.rpm < sector_size) {
    throw InputError("disk.bandwidth is too low for disk.rpm: a track would hold no sector");
  }
}

}  // namespace faultline
