#include "hw/memory/memory_system.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "hw/core/parameters.h"

namespace faultline {
namespace {

constexpr uint64_t line_mask = ~(line_size - 1);
constexpr size_t most_windows = 16;

void declare(Parameters& parameters, const std::string& name, CacheConfig& config) {
  parameters.size(name + ".size", config.size, {0, gib}, "Capacity, in 64-byte lines; 0 is none");
  parameters.count(name + ".ways", config.ways, {0, 1024}, "ways",
                   "Associativity; 0 is fully associative");
  parameters.cycles(name + ".latency", config.latency, {0, 10'000}, "Added by each lookup");
}

void validate(const std::string& name, const CacheConfig& config) {
  const uint64_t set_size = std::max<uint64_t>(config.ways, 1) * line_size;
  if (config.size % set_size == 0) return;
  throw InputError(fmt::format(
      "{0}.size = {1} bytes does not suit {0}.ways = {2}: it must be a multiple of {3} bytes", name,
      config.size, config.ways, set_size));
}

// The usual sizes are spelt out so that each is one move and not a call.
void copy_bytes(void* to, const void* from, unsigned size) {
  switch (size) {
    case 8: std::memcpy(to, from, 8); break;
    case 4: std::memcpy(to, from, 4); break;
    default: std::memcpy(to, from, size);
  }
}

// The whole lines of `window` that lie between the two addresses.
DirectWindow clip(const DirectWindow& window, PhysAddr from, PhysAddr to) {
  const uint64_t first = (std::max(from, window.range.base).value + line_size - 1) & line_mask;
  const uint64_t end = std::min(to, window.range.end()).value & line_mask;
  if (first >= end) return {};
  return {{PhysAddr{first}, end - first}, window.host + (first - window.range.base.value)};
}

}  // namespace

void declare(Parameters& parameters, CachesConfig& config) {
  declare(parameters, "l1i", config.l1i);
  declare(parameters, "l1d", config.l1d);
  declare(parameters, "l2", config.l2);
}

void validate(const CachesConfig& config) {
  validate("l1i", config.l1i);
  validate("l1d", config.l1d);
  validate("l2", config.l2);
}

MemorySystem::MemorySystem(const CachesConfig& config, PhysRange dram, Context& context)
    : context_(context),
      dram_(dram),
      l1i_(config.l1i, context.uses),
      l1d_(config.l1d, context.uses),
      l2_(config.l2, context.uses),
      write_watch_(dram) {}

void MemorySystem::connect(BusPort& bus, MemoryTiming& dram_timing) {
  bus_ = &bus;
  dram_timing_ = &dram_timing;
}

void MemorySystem::declare(Metrics& metrics) {
  l1i_.declare(metrics, "l1i");
  l1d_.declare(metrics, "l1d");
  l2_.declare(metrics, "l2");
}

bool MemorySystem::transport(PhysicalAccess& access, Cycles& now) {
  const bool write = access.kind == Access::store;
  access.line = nullptr;
  access.host = nullptr;
  if (!dram_.contains(access.address)) {
    access.served_by = ServedBy::device;
    return bus_->transport(access, now);
  }
  if (!access.cacheable) {
    access.served_by = ServedBy::dram;
    if (!bus_->transport(access, now)) return false;
  } else if (uint8_t* host = direct(access.address)) {
    // The host's own cache miss then overlaps the work of modelling ours.
    __builtin_prefetch(host);
    time_access(access, now);
    access.host = host;
    if (write) {
      copy_bytes(host, &access.data, access.size);
    } else {
      access.data = 0;
      copy_bytes(&access.data, host, access.size);
    }
  } else {
    if (!bus_->move_bytes(access, now)) return false;
    time_access(access, now);
  }
  if (write) write_watch_.wrote(access.address);
  return true;
}

bool MemorySystem::peek(PhysAddr address, unsigned size, uint64_t& data) {
  return bus_->peek(address, size, data);
}

inline void MemorySystem::time_access(PhysicalAccess& access, Cycles& now) {
  const bool write = access.kind == Access::store;
  Cache& l1 = first_level(access.kind);
  if (!l1.present()) {
    access.served_by = time_l2_access(access.address, write, access.master, now);
    return;
  }
  now += l1.latency();
  access.served_by = ServedBy::l1;
  access.line = l1.look_up(access.address, write);
  if (access.line != nullptr) return;

  access.served_by = time_l2_access(access.address, false, access.master, now);
  const Cache::Fill fill = l1.fill(access.address, write);
  access.line = fill.line;
  if (fill.victim_dirty) write_back_to_l2(fill.victim, access.master, now);
}

ServedBy MemorySystem::time_l2_access(PhysAddr address, bool write, Master master, Cycles& now) {
  if (!l2_.present()) {
    now = context_.clock.cycle_at(transfer_line(address, write, master, now));
    return ServedBy::dram;
  }
  now += l2_.latency();
  if (l2_.look_up(address, write) != nullptr) return ServedBy::l2;
  now = context_.clock.cycle_at(transfer_line(address, false, master, now));
  fill_l2(address, write, master, now);
  return ServedBy::dram;
}

void MemorySystem::write_back_to_l2(PhysAddr line, Master master, Cycles now) {
  if (!l2_.present()) {
    transfer_line(line, true, master, now);
  } else if (l2_.touch(line, true) == nullptr) {
    fill_l2(line, true, master, now);
  }
}

void MemorySystem::fill_l2(PhysAddr address, bool write, Master master, Cycles now) {
  const Cache::Fill fill = l2_.fill(address, write);
  if (fill.victim_dirty) transfer_line(fill.victim, true, master, now);
}

Time MemorySystem::transfer_line(PhysAddr address, bool write, Master master, Cycles now) {
  return dram_timing_->access({PhysAddr{address.value & line_mask}, line_size}, write, master,
                              context_.clock.time_of(now));
}

inline uint8_t* MemorySystem::direct(PhysAddr address) {
  for (const DirectWindow& window : windows_) {
    const uint64_t offset = address - window.range.base;
    if (offset < window.range.size) return window.host + offset;
  }
  return open_window(address);
}

uint8_t* MemorySystem::open_window(PhysAddr address) {
  const std::optional<DirectWindow> granted = bus_->direct_window(address);
  if (!granted) return nullptr;
  const DirectWindow window = clip(*granted, dram_.base, dram_.end());
  if (!window.range.contains(address)) return nullptr;
  std::erase_if(windows_,
                [&](const DirectWindow& old) { return old.range.overlaps(window.range); });
  windows_.insert(windows_.begin(), window);
  return window.host + (address - window.range.base);
}

void MemorySystem::close_windows(PhysRange range) {
  for (size_t index = 0, count = windows_.size(); index < count; ++index) {
    const DirectWindow window = windows_[index];
    if (!window.range.overlaps(range)) continue;
    windows_[index] = clip(window, window.range.base, range.base);
    windows_.push_back(clip(window, range.end(), window.range.end()));
  }
  std::erase_if(windows_, [](const DirectWindow& window) { return window.range.size == 0; });
  if (windows_.size() > most_windows) windows_.clear();
  l1i_.cut_ties(range);
  l1d_.cut_ties(range);
}

void MemorySystem::dma_wrote(PhysRange range) {
  l1i_.invalidate(range);
  l1d_.invalidate(range);
  l2_.invalidate(range);
  bytes_changed(range);
}

void MemorySystem::bytes_changed(PhysRange range) {
  const PhysAddr end = std::min(range.end(), dram_.end());
  for (PhysAddr line{std::max(range.base, dram_.base).value & line_mask}; line < end;
       line = line + line_size) {
    write_watch_.wrote(line);
  }
}

}  // namespace faultline
